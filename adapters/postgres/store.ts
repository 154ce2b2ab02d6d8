import type pg from "pg";
import type { Violation } from "../../src/source/write-errors.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import type { Failure, SqlStore } from "../../src/sql/store.js";
import { refusesBareTest } from "./bare-columns.js";
import type { Client } from "./connection.js";
import { postgresDialect } from "./dialect.js";
import { UnsupportedStatement } from "./features.js";
import { MAX_PARAMETERS } from "./insert.js";
import { list } from "./lists.js";
import { isStale } from "./prepared.js";
import { encoding } from "./values.js";
import { prepareWrite } from "./write.js";

const NUMBER_OUT_OF_RANGE = "22003";
const UNIQUE_VIOLATION = "23505";
const COLLISIONS = ["40001", "40P01"];
const RULES: Readonly<Record<string, Violation["rule"]>> = {
  "22001": "length",
  "22026": "length",
  "23001": "foreignKey",
  "23502": "notNull",
  "23503": "foreignKey",
  "23514": "check",
  "23P01": "exclusion",
  "44000": "check",
};
/** Text that a type does not read, such as a label that an enum lacks, or a character that the database's encoding does. */
const NOT_OF_TYPE = ["22007", "22008", "22021", "22P02", "22P05"];

export function postgresStore(
  pooled: Connection<Client>,
  schema: string | undefined,
  url: string | undefined,
): SqlStore<Client> {
  const dialect = postgresDialect(schema, false);
  const wide = postgresDialect(schema, true);
  const store: SqlStore<Client> = {
    dialect,
    readsIn: { ...dialect, list: (expr, writer) => list(expr, writer, false, true) },
    encoding,
    url,
    maxParameters: MAX_PARAMETERS,
    reading: pooled,
    writing: pooled,
    diagnose,
    retryIn(error) {
      if (isStale(error)) return dialect;
      if (error instanceof UnsupportedStatement) return undefined;
      return diagnose(error)?.kind === "overflow" || refusesBareTest(error) ? wide : undefined;
    },
    prepareWrite: (write, connection) => prepareWrite(write, connection, store),
  };
  return store;
}

function diagnose(error: unknown): Failure | undefined {
  // The engine plans a read again after an overflow.
  if (error instanceof UnsupportedStatement && error.isRead) return { kind: "overflow", reason: error.message };
  const { code = "", detail = "", table, column, constraint } = (error ?? {}) as pg.DatabaseError;
  if (code === NUMBER_OUT_OF_RANGE) return { kind: "overflow" };
  if (COLLISIONS.includes(code)) return { kind: "collision" };
  const rule = NOT_OF_TYPE.includes(code) ? "type" : RULES[code];
  if (rule) return { kind: "violation", rule, table, column, constraint };
  if (code !== UNIQUE_VIOLATION) return undefined;
  const names = /\((.*?)\)=\(/.exec(detail)?.[1].split(", ") ?? [];
  return {
    kind: "duplicate",
    table,
    constraint,
    columns: names.map((name) => name.replace(/^"(.*)"$/, "$1").replaceAll('""', '"')),
  };
}
