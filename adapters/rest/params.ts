import type { ColumnRef, Expr, Ordering } from "../../src/plan/query.js";
import { type Column, storedName } from "../../src/plan/table.js";
import { columnFilter } from "../../src/source/capabilities.js";
import { filterParam, type KeyParam, keyParams } from "./capabilities.js";
import { isExact, type Resource } from "./resource.js";
import { parameter } from "./template.js";
import { urlText } from "./values.js";

// The query parameters of a list, encoded.

export interface Filter {
  readonly condition: Expr;
  readonly text: string;
  readonly exact: boolean;
}

export interface Batch {
  readonly text: string;
  readonly keys: readonly unknown[];
}

/**
 * The conditions that can be sent, within `room`. A repeated parameter could mean either or both,
 * so each is sent once, and none that is `taken`.
 */
export function filtersFor(
  resource: Resource,
  where: readonly Expr[],
  taken: readonly string[],
  room: number,
): Filter[] {
  const names = new Set(taken.map(nameOf));
  const filters: Filter[] = [];
  let left = room;
  for (const condition of where) {
    const filter = filterOf(resource, condition);
    if (!filter || names.has(nameOf(filter.text)) || filter.text.length >= left) continue;
    names.add(nameOf(filter.text));
    left -= filter.text.length + 1;
    filters.push(filter);
  }
  return filters;
}

function filterOf(resource: Resource, condition: Expr): Filter | undefined {
  const { ref, op, value } = columnFilter(condition) ?? {};
  if (!ref?.column || !op || urlText(value) === "") return undefined;
  const found = filterParam(resource, ref.column, op);
  if (found) return { condition, text: parameter(found.param, encoded(value)), exact: found.exact };
  const [many] = op === "eq" ? keyParams(resource, ref.column) : [];
  const [batch] = (many && batchesOf([value], many, Number.POSITIVE_INFINITY)) ?? [];
  return batch && { condition, text: batch.text, exact: isExact(resource, ref.column) };
}

/** Packs keys into as few requests as `room` allows. Gives undefined if one of them cannot be sent this way. */
export function batchesOf(
  keys: readonly unknown[],
  { param, separator, max }: KeyParam,
  room: number,
): Batch[] | undefined {
  const frame = parameter(param, "").length;
  // A comma stays as it is, for servers that split a value before they decode it.
  const joint = separator && encodeURIComponent(separator).replaceAll("%2C", ",");
  const groups: unknown[][] = [];
  let length = Number.POSITIVE_INFINITY;
  for (const key of keys) {
    const size = encoded(key).length;
    // Servers tend to take an empty value as no filter at all.
    if (size === 0 || frame + size > room || (separator && urlText(key).includes(separator))) return undefined;
    length += size + (joint ? joint.length : frame + 1);
    if (length > room || length === Number.POSITIVE_INFINITY || groups[groups.length - 1].length === max) {
      groups.push([]);
      length = frame + size;
    }
    groups[groups.length - 1].push(key);
  }
  const textOf = (values: readonly string[]): string =>
    joint ? parameter(param, values.join(joint)) : values.map((value) => parameter(param, value)).join("&");
  return groups.map((group) => ({ text: textOf(group.map(encoded)), keys: group }));
}

/** None if the order is the one that lists have anyway. */
export function orderParams({ declared: { order: declared } }: Resource, order: readonly Ordering[]): string[] {
  const names = order.map(({ by }) => storedName((by as ColumnRef).column as Column));
  if (!declared?.by.includes(names[0])) return [];
  const { param, direction, asc = "{field}", desc = direction ? "{field}" : "-{field}" } = declared;
  const fields = order.map(({ descending }, i) => (descending ? desc : asc).split("{field}").join(names[i]));
  const directions = order.map(({ descending }) => (descending ? "desc" : "asc"));
  return [listed(param, fields), ...(direction ? [listed(direction, directions)] : [])];
}

export function fieldParams({ declared: { fields } }: Resource, columns: readonly Column[] | undefined): string[] {
  const names = [...new Set(columns?.map(storedName))];
  return fields && names.length > 0 && !names.some((name) => name.includes(",")) ? [listed(fields, names)] : [];
}

function listed(param: string, values: readonly string[]): string {
  return parameter(param, values.map(encoded).join(","));
}

function encoded(value: unknown): string {
  // A URL would encode the apostrophe later, after its length has been counted.
  return encodeURIComponent(urlText(value)).replaceAll("'", "%27");
}

function nameOf(text: string): string {
  return text.split("=")[0];
}
