import type { Expr } from "../../plan/query.js";
import type { Writer } from "../../source/dialect.js";

/** The bare name of `column`, if it is stored and an index on it could look `other` up: a value, or another row's column. */
export function indexable(column: Expr, other: Expr, writer: Writer): string | undefined {
  if (column.kind !== "column") return undefined;
  const isKnown = other.kind === "literal" ? !other.nullable : other.kind === "column" && other.row !== column.row;
  return isKnown ? writer.stored(column) : undefined;
}
