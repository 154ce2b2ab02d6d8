import type { QueryError } from "mysql2";
import { messageOf } from "../../src/errors.js";
import { storedName, type Table } from "../../src/plan/table.js";
import { duplicate } from "../../src/source/write-errors.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import { readRows } from "../../src/sql/connection/read-rows.js";
import type { Failure, SqlStore } from "../../src/sql/store.js";
import { brokenRule, columnIn, indexIn } from "./constraints.js";
import { mysqlDialect } from "./dialect.js";
import type { Client } from "./driver.js";
import { isGuardError } from "./guards.js";
import { MAX_PARAMETERS } from "./insert.js";
import { encoding } from "./values.js";
import { prepareWrite } from "./write.js";

const DUPLICATE_ENTRY = 1062;
const OUT_OF_RANGE = [1264, 1690, 1916];
/** A deadlock, a lock that was not had in time, and a row that changed since the snapshot. */
const COLLISIONS = [1213, 1205, 1020];
/** Two collations that cannot be compared, or a value that a column's character set lacks. */
const MIXED_COLLATIONS = [1267, 1270, 1271, 1300, 3854, 3988];

export function mysqlStore(pooled: Connection<Client>, url: string): SqlStore<Client> {
  const unindexed = mysqlDialect(false);
  const store: SqlStore<Client> = {
    dialect: mysqlDialect(true),
    encoding,
    url,
    maxParameters: MAX_PARAMETERS,
    reading: pooled,
    writing: pooled,
    diagnose,
    retryIn: (error) => (MIXED_COLLATIONS.includes(numberOf(error)) ? unindexed : undefined),
    explain: (error, [table], connection, signal) => nameKey(error, table, store, connection, signal),
    prepareWrite: (write, connection) => prepareWrite(write, connection, store),
  };
  return store;
}

function numberOf(error: unknown): number {
  return (error as QueryError | undefined)?.errno ?? 0;
}

function diagnose(error: unknown): Failure | undefined {
  const [number, message] = [numberOf(error), messageOf(error)];
  if (OUT_OF_RANGE.includes(number)) {
    return {
      kind: "overflow",
      reason: isGuardError(error as Error) ? "a number is too large, or a sort key too long" : undefined,
      column: columnIn(message),
    };
  }
  if (COLLISIONS.includes(number)) return { kind: "collision" };
  return number === DUPLICATE_ENTRY
    ? { kind: "duplicate", columns: [], constraint: indexIn(message) }
    : brokenRule(error);
}

/** The error for a repeated value names only the index. MySQL puts the table's name before it. */
async function nameKey(
  error: unknown,
  table: Table,
  { dialect }: SqlStore<Client>,
  connection: Connection<Client>,
  signal: AbortSignal,
): Promise<unknown> {
  if (numberOf(error) !== DUPLICATE_ENTRY) return undefined;
  const { message } = error as Error;
  const names: string[] = [];
  try {
    for await (const rows of readRows(
      connection,
      { text: `SHOW INDEX FROM ${dialect.table(table)}`, values: [] },
      signal,
    ))
      for (const [owner, , index, , column] of rows)
        if (message.endsWith(`'${index}'`) || message.endsWith(`'${owner}.${index}'`))
          names.push(String(column).toLowerCase());
  } catch {
    // The conflict stands without the names.
  }
  return duplicate(
    table,
    table.columns.filter((column) => names.includes(storedName(column).toLowerCase())),
    undefined,
    error,
    indexIn(message),
  );
}
