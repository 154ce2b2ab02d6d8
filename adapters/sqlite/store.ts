import { SetwiseError } from "../../src/errors.js";
import { storedName, type Table } from "../../src/plan/table.js";
import { typeMismatch } from "../../src/source/type-mismatch.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import { readRows } from "../../src/sql/connection/read-rows.js";
import type { Failure, SqlStore } from "../../src/sql/store.js";
import { brokenRule } from "./constraints.js";
import { dialect } from "./dialect.js";
import type { Client } from "./driver.js";
import { isBusy } from "./file.js";
import { TypeMismatch } from "./functions.js";
import type { Pool } from "./pool.js";
import { encoding } from "./values.js";
import { prepareWrite } from "./write.js";

export function sqliteStore(pool: () => Pool): SqlStore<Client> {
  const store: SqlStore<Client> = {
    dialect,
    encoding,
    maxParameters: 32_766,
    reading: (signal) => pool().lease(false, signal),
    writing: (signal) => pool().lease(true, signal),
    diagnose,
    explain,
    prepareWrite: (write, connection) => prepareWrite(write, connection, store),
  };
  return store;
}

function diagnose(error: unknown): Failure | undefined {
  return isBusy(error) ? { kind: "collision" } : brokenRule(error);
}

/** A function that meets a type mismatch knows only its value. This finds a column that holds it. */
async function explain(
  error: unknown,
  tables: readonly Table[],
  connection: Connection<Client>,
  signal: AbortSignal,
): Promise<unknown> {
  if (!(error instanceof TypeMismatch)) return undefined;
  const suspects = [...new Set(tables)].flatMap(({ columns }) =>
    columns.filter(({ type }) => type.kind === error.kind),
  );
  if (suspects.length === 1) return typeMismatch(suspects[0], { raw: error.cell });
  for (const column of suspects.filter(({ table }) => !table.query)) {
    const text = `SELECT 1 FROM ${dialect.table(column.table)} WHERE +${dialect.quote(storedName(column))} = ? LIMIT 1`;
    try {
      for await (const _ of readRows(connection, { text, values: [error.cell] }, signal))
        return typeMismatch(column, { raw: error.cell });
    } catch {
      // The model may name a column that the table lacks.
    }
  }
  return new SetwiseError("invalid_value", error.message, { source: tables[0]?.source, cause: error });
}
