import { SetwiseError } from "../../src/errors.js";
import { type Column, storedName, type Table, tableDetails } from "../../src/plan/table.js";
import { show } from "../../src/values/write.js";
import { urlText } from "./values.js";

const HOLE = /\{([^{}]+)\}/g;
/** A URL drops these segments, or the one before them, however they are encoded. */
const MOVES = /^(\.|%2e){0,2}$/i;

/** A path under the base URL, which may hold the values of columns and end in a fixed query. */
export class Template {
  readonly text: string;
  readonly columns: readonly Column[];

  constructor(text: string, table: Table) {
    this.text = text.replace(/^\//, "");
    const names = new Set([...text.matchAll(HOLE)].map(([, name]) => name));
    this.columns = [...names].map((name) => {
      const column = table.columns.find((each) => storedName(each) === name);
      if (column) return column;
      const message = `The path ${show(text)} holds {${name}}, but table "${table.name}" has no column stored as that.`;
      throw new SetwiseError("invalid_model", message, tableDetails(table));
    });
  }

  /** Takes a value for each of `columns`. Gives undefined if one would lead to another path. */
  fill(values: readonly unknown[]): string | undefined {
    if (values.some((value) => value === null || value === undefined || urlText(value) === "")) return undefined;
    const names = this.columns.map(storedName);
    const filled = (segment: string): string =>
      segment.replace(HOLE, (_, name: string) => encodeURIComponent(urlText(values[names.indexOf(name)])));
    const segments = this.text.split("/");
    const moves = segments.some((segment) => segment.includes("{") && MOVES.test(filled(segment).split("?")[0]));
    return moves ? undefined : segments.map(filled).join("/");
  }
}

export function pathProblem(path: string, at: string): string | undefined {
  const [route, query = ""] = path.split("?");
  const segments = route.replace(/^\/|\/$/g, "").split("/");
  if (/[#\\\p{Cc}]/u.test(path) || (route !== "/" && segments.some((segment) => MOVES.test(segment.trim()))))
    return `${at} must be a path under the base URL`;
  return /[{}]/.test(route.replace(HOLE, "") + query) ? `${at} may hold a {field} only before its query` : undefined;
}

/** A path, with further parameters. */
export function withQuery(path: string, params: readonly string[]): string {
  return params.length === 0 ? path : `${path}${path.includes("?") ? "&" : "?"}${params.join("&")}`;
}

/** A parameter whose `value` is already encoded. `param` is a name, or a pattern such as "price=gte.{value}". */
export function parameter(param: string, value: string): string {
  const [name, pattern = "{value}"] = param.split(/=(.*)/s);
  return `${encodeURIComponent(name)}=${pattern.split("{value}").map(encodeURIComponent).join(value)}`;
}
