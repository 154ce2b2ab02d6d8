import type { Row } from "../../plan/evaluate.js";
import { call, literal } from "../../plan/nodes.js";
import { type Expr, queryOf, type Subquery, storedColumn } from "../../plan/query.js";
import type { Column, Table } from "../../plan/table.js";
import { keyBytes } from "../../source/capabilities.js";
import { orderComparator } from "../../values/compare.js";
import { type Field, INT, type Type } from "../../values/types.js";
import type { Site } from "../context.js";
import { hasNul } from "../support.js";
import type { KeyedValue } from "./keyed-value.js";

/** The rows travel as one value, which may be as large as so many chunks of keys. */
const MOST_CHUNKS = 4;

/** Whether one statement can hold the keys of these rows. */
export function canBroadcast({ args }: KeyedValue, rows: readonly Row[], { can }: Site): boolean {
  const keys = rows.map((row) => row.slice(0, -1));
  const isDeclined = (key: Row): boolean => args.some(({ type }, i) => can.declines?.(literal(key[i], type)));
  return keyBytes(keys) <= (can.keys?.chunk.maxBytes ?? 0) * MOST_CHUNKS && !keys.some(isDeclined);
}

/**
 * An expression that a SQL source orders as the engine would order a value from elsewhere. Each of `rows` is a key,
 * then its value. Only the values' ranks are broadcast, so neither their type nor a collation matters.
 */
export function broadcastRank(
  { args, value, absent, rows: query }: KeyedValue,
  rows: readonly Row[],
  site: Site,
): Expr {
  const compare = orderComparator(value.type, false);
  const missing = [absent];
  const sorted = [...rows, missing].sort((a, b) => compare(a.at(-1), b.at(-1)));
  const ranks = new Map<Row, number>();
  sorted.forEach((row, i) => {
    const ties = i > 0 && compare(sorted[i - 1].at(-1), row.at(-1)) === 0;
    ranks.set(row, ties ? (ranks.get(sorted[i - 1]) as number) : i);
  });
  const otherwise = ranks.get(missing) as number;
  const fields: Field[] = [...args.map(({ type }, i) => ({ name: `k${i}`, type })), { name: "rank", type: INT }].map(
    (field) => ({ ...field, nullable: false }),
  );
  const items = rows
    .filter((row) => ranks.get(row) !== otherwise && !(site.can.rejectsNul && hasNul(row.slice(0, -1))))
    .map((row) => Object.fromEntries(fields.map(({ name }, i) => [name, i < args.length ? row[i] : ranks.get(row)])));

  const table = tableOf(items, fields, site);
  const row = Math.abs(query.from.row);
  const columns = table.columns.map((column) => storedColumn(row, column));
  const ties = args.map((arg, i) => call<Expr>("eq", [columns[i], arg]));
  const rank: Subquery = {
    kind: "subquery",
    mode: "first",
    query: queryOf({ kind: "table", row, table }, ties),
    args: [],
    outputs: columns.slice(-1),
    strategy: undefined,
    type: INT,
    nullable: true,
  };
  return call<Expr>("coalesce", [rank, literal(otherwise, INT)], INT);
}

/** A table in the site's source that is made of these rows. All its fields but the last are its id. */
function tableOf(items: readonly object[], fields: readonly Field[], site: Site): Table {
  const type: Type = { kind: "array", item: { type: { kind: "object", fields }, nullable: false } };
  const [columns, id]: Column[][] = [[], []];
  const { source, location } = site.table;
  const parts = ["SELECT * FROM ", { kind: "rows", index: 0 }, " shipped"] as const;
  const query = { kind: "sql", parts, args: [literal(items, type)], reads: [], type, nullable: false } as const;
  const table: Table = { source, location, name: "shipped", schema: undefined, columns, id, query };
  columns.push(...fields.map((field) => ({ ...field, table, storeOrder: false })));
  id.push(...columns.slice(0, -1));
  return table;
}
