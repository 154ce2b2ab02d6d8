import { type Column, storedName, type Table } from "../../src/plan/table.js";
import type { Write } from "../../src/plan/write.js";
import type { Dialect } from "../../src/source/dialect.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import { readRows } from "../../src/sql/connection/read-rows.js";
import { itemType } from "../../src/values/types.js";
import type { Client } from "./connection.js";

// The server rounds a timestamp to its column's precision, which can carry it into the next day. Writes cut it first.

/** The digits after the point of the timestamp columns that have fewer than three. */
export type Precisions = ReadonlyMap<Column, number>;

export const FULL_PRECISION: Precisions = new Map();

/** Each column's precision, looking through domains and arrays; negative if it has none. */
const ASK_PRECISIONS = `WITH RECURSIVE typed(name, type, modifier) AS (
  SELECT attname, atttypid, atttypmod FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0
  UNION ALL
  SELECT name, CASE WHEN typtype = 'd' THEN typbasetype ELSE typelem END, greatest(modifier, typtypmod)
  FROM typed JOIN pg_type ON oid = type WHERE typtype = 'd' OR typcategory = 'A'
) SELECT name::text, CASE WHEN type IN ('timestamp'::regtype, 'timestamptz'::regtype) THEN modifier ELSE -1 END FROM typed`;

/** Only this answer is remembered. Any other could cut digits that a column has gained since. */
const keepsMilliseconds = new WeakSet<Table>();

const holdsTimestamps = ({ type }: Column): boolean => itemType(type).kind === "timestamp";

export async function precisionsFor(
  write: Write,
  connection: Connection<Client>,
  dialect: Dialect,
  signal: AbortSignal,
): Promise<Precisions> {
  const { table } = write;
  if (write.kind === "delete" || keepsMilliseconds.has(table)) return FULL_PRECISION;
  const written = write.kind === "insert" ? table.columns : write.set.map(({ column }) => column);
  if (!written.some(holdsTimestamps)) return FULL_PRECISION;
  const precisions = new Map<Column, number>();
  let exists = false;
  const asking = { text: ASK_PRECISIONS, values: [dialect.table(table)], repeatable: true };
  for await (const rows of readRows(connection, asking, signal))
    for (const [name, modifier] of rows) {
      exists = true;
      const digits = Number(modifier);
      for (const column of digits >= 0 && digits < 3 ? table.columns : [])
        if (holdsTimestamps(column) && storedName(column) === name) precisions.set(column, digits);
    }
  if (exists && precisions.size === 0) keepsMilliseconds.add(table);
  return precisions.size === 0 ? FULL_PRECISION : precisions;
}
