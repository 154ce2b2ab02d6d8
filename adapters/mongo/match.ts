import type { Document } from "mongodb";
import type { Expr } from "../../src/plan/query.js";
import type { Column, Table } from "../../src/plan/table.js";
import type { Assignment } from "../../src/plan/write.js";
import { columnsFragment } from "../../src/source/columns-fragment.js";
import { allOf, filter } from "./conditions.js";
import { stored } from "./documents.js";
import { value } from "./expressions.js";
import { Guards } from "./guards.js";
import { pathOf } from "./paths.js";
import { Pipeline } from "./pipeline.js";
import type { Scope } from "./scope.js";

// A write's conditions and assignments, as the update and delete commands take them.

export function scopeOf(table: Table): Scope {
  const fragment = columnsFragment(table, []);
  return new Pipeline(fragment.query, new Guards(fragment));
}

export function matchFilter(table: Table, where: readonly Expr[], scope = scopeOf(table)): Document {
  return where.length > 0 ? allOf(where.map((condition) => filter(condition, true, scope))) : {};
}

/** A pipeline if a value is computed, or lies beneath a field that may be null, where the `$set` operator fails. */
export function updateOf(set: readonly Assignment[], scope: Scope): Document | Document[] {
  const isPlain = set.every(({ column, value: expr }) => expr.kind === "literal" && !pathOf(column).includes("."));
  const fields = set.map(({ column, value: expr }) => {
    if (expr.kind !== "literal") return [pathOf(column), inStoredType(value(expr, scope), column, scope)];
    return [pathOf(column), isPlain ? stored(expr.value, column) : { $literal: stored(expr.value, column) }];
  });
  return isPlain ? { $set: Object.fromEntries(fields) } : [{ $set: Object.fromEntries(fields) }];
}

/** Exact calculations are made in decimals. A result goes back to the narrowest type that an insert would give it. */
function inStoredType(result: unknown, column: Column, { guards }: Scope): unknown {
  const { kind } = column.type;
  const input = kind === "int" ? guards.safe(result, column) : result;
  const long = { $convert: { input: "$$n", to: "long", onError: "$$n" } };
  const forms: Record<string, unknown> = {
    int: { $convert: { input: "$$n", to: "int", onError: long } },
    bigint: long,
    decimal: { $toDecimal: "$$n" },
  };
  return kind in forms ? { $let: { vars: { n: input }, in: forms[kind] } } : input;
}
