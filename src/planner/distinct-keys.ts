import { among } from "../plan/fingerprint.js";
import { type Expr, type From, groupColumns, groupOver, type Query, queryOf, storedColumn } from "../plan/query.js";

/** Keys are made distinct where they lie, unless they already tell the rows apart. */
export function distinctKeys(query: Query, keys: readonly Expr[]): { query: Query; keys: readonly Expr[] } {
  if (uniqueKey(query.from)?.every(among(keys))) return { query, keys };
  const group = groupOver(query, keys, []);
  return { query: queryOf(group), keys: groupColumns(group) };
}

function uniqueKey(from: From): Expr[] | undefined {
  if (from.kind === "query") return uniqueKey(from.input.from);
  if (from.kind === "group") return groupColumns(from).slice(0, from.keys.length);
  const hasId = from.kind === "table" && from.table.id.length > 0;
  return hasId ? from.table.id.map((column) => storedColumn(from.row, column)) : undefined;
}
