import { invalidQuery } from "../../errors.js";
import { isName, type TableName } from "../../plan/table.js";
import { show } from "../../values/write.js";
import { type Draft, draft, type Piece, separated } from "./draft.js";

export function checkedName(name: unknown, method: string): string {
  if (isName(name)) return name as string;
  throw invalidQuery(`${method}() needs a name that is text, not empty and without U+0000, not ${show(name)}.`);
}

export function identifier(name: unknown, method: string): Piece {
  return { kind: "name", name: checkedName(name, method) };
}

/** A column, as in "name" or "client.name", or all of them, as in "*" or "client.*". */
export function reference(path: unknown, method: string): Draft {
  const steps = checkedName(path, method).split(".");
  const last = steps.length - 1;
  return draft(
    separated(
      steps.map((step, i) => (step === "*" && i === last ? "*" : identifier(step, method))),
      ".",
    ),
  );
}

/** As in a model, "billing.invoice" names a schema too. */
export function tableName(name: unknown, method: string): TableName {
  return { name: checkedName(name, method), schema: undefined };
}

/** Splits "client as c". */
export function withAlias(text: string): [name: string, alias: string | undefined] {
  const at = text.lastIndexOf(" as ");
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + " as ".length)];
}

export function oneOrMany<T>(given: T | readonly T[]): readonly T[] {
  return Array.isArray(given) ? given : [given as T];
}
