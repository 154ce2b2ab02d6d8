import type { FieldPacket, PoolConnection, QueryError, ResultSetHeader } from "mysql2";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { plainInteger, type SqlColumn } from "../../src/source/sql-text.js";
import type { Driver } from "../../src/sql/connection/connection.js";
import { isBroken } from "../../src/sql/connection/pool.js";
import type { Reader } from "../../src/values/read.js";
import { type Cell, reader } from "./values.js";

export interface Client {
  readonly connection: PoolConnection;
  /** MariaDB has INSERT … RETURNING and simultaneous assignment, and MySQL has neither. */
  isMariaDb: boolean;
  /** What the server calls the connection, and which server that is. */
  thread?: { readonly id: bigint; readonly server: string };
}

/** A shutdown, a connection that was killed, and one that was idle for too long. */
const ENDS_SESSION = [1053, 1927, 4031];
/** A packet that is too large ends the session too. A read-only server may be a primary that has been replaced. */
const SPOILS_SESSION = [...ENDS_SESSION, 1153, 1290, 1836];
/** A statement with more values than this is unlikely to come again, and large for the server to keep. */
const KEPT_VALUES = 100;
const OUT_OF_SORT_MEMORY = 1038;
/** MySQL sorts JSON values along with their keys, and fails if they outgrow its buffer. These sizes are tried in turn. */
const SORT_BUFFERS = [2 ** 24, 2 ** 28, 2 ** 32 - 1];
/** A statement that fails is undone, but the earlier ones of a procedure or a block stay. */
const COMPOUND = /(?<!`)\b(CALL|BEGIN)\b/i;

export const driver: Driver<Client> = {
  start({ connection }, statement, { described, row, done }) {
    const lost = (error: unknown): void => done(error);
    const setSortBuffer = (size: number | "DEFAULT"): void =>
      void query(connection, `SET sort_buffer_size = ${size}`).catch(() => {});

    function run(tries: number): void {
      let [failure, count]: [QueryError | undefined, number] = [undefined, 0];
      connection
        .execute(optionsOf(statement))
        .on("fields", (fields?: FieldPacket[]) => fields && described?.(fields.map(columnOf)))
        .on("result", (result: unknown[] | ResultSetHeader) => {
          if (!Array.isArray(result)) count = result.affectedRows;
          else {
            count++;
            row(result);
          }
        })
        .on("error", (error) => (failure = error))
        .once("end", () => {
          const mayRepeat = count === 0 && !COMPOUND.test(statement.text);
          if (failure?.errno === OUT_OF_SORT_MEMORY && mayRepeat && tries < SORT_BUFFERS.length) {
            setSortBuffer(SORT_BUFFERS[tries]);
            return run(tries + 1);
          }
          if (tries > 0) setSortBuffer("DEFAULT");
          connection.off("error", lost);
          forget(connection, statement);
          done(failure, count);
        });
    }

    connection.once("error", lost);
    run(0);
    return connection;
  },
  async control({ connection }, statements) {
    for (const text of statements) await query(connection, text);
  },
  begin: (isolation) => [...(isolation ? [`SET TRANSACTION ISOLATION LEVEL ${isolation}`] : []), "BEGIN"],
  isRefusal(error) {
    const { sqlState, fatal, errno = 0 } = (error ?? {}) as QueryError;
    return sqlState !== undefined && !fatal && !SPOILS_SESSION.includes(errno);
  },
  isLost(error) {
    const { code, errno = 0, message = "" } = (error ?? {}) as QueryError;
    const isClosed = code === "PROTOCOL_CONNECTION_LOST" || message.endsWith("in closed state");
    return isClosed || isBroken(error) || ENDS_SESSION.includes(errno);
  },
};

/** Runs text that has no values. */
export function query(connection: Pick<PoolConnection, "query">, sql: string): Promise<unknown[][]> {
  return new Promise((resolve, reject) =>
    connection.query({ sql, rowsAsArray: true }, (error, rows) =>
      error ? reject(error) : resolve(rows as unknown[][]),
    ),
  );
}

/** Runs a statement to its end. */
export function execute({ connection }: Client, statement: SqlStatement): Promise<unknown[][] | ResultSetHeader> {
  return new Promise((resolve, reject) =>
    connection.execute(optionsOf(statement), (error, result) => {
      if (!error?.fatal) forget(connection, statement);
      if (error) reject(error);
      else resolve(result as unknown[][] | ResultSetHeader);
    }),
  );
}

function optionsOf({ text, values }: SqlStatement): { sql: string; values: never[]; rowsAsArray: true } {
  return { sql: text, values: values as never[], rowsAsArray: true };
}

/** The server rewrites subqueries for their first values, so those are prepared anew each time too. */
function forget(connection: PoolConnection, statement: SqlStatement): void {
  if (statement.values.length > KEPT_VALUES || statement.text.includes("(SELECT"))
    connection.unprepare(optionsOf(statement) as unknown as string);
}

const LONGLONG = 8;
const JSON_TYPE = 245;
const MOMENTS = [7, 12];

function columnOf(field: FieldPacket): SqlColumn {
  return { name: field.name, reader: (declared) => (declared ? reader(declared) : plainReader(field)) };
}

function plainReader({ columnType = 0, extendedFormat }: FieldPacket & { extendedFormat?: string }): Reader<Cell> {
  if (columnType === LONGLONG) return (cell) => plainInteger(cell as string);
  if (columnType === JSON_TYPE || extendedFormat === "json") return reader({ kind: "json" });
  if (MOMENTS.includes(columnType)) return reader({ kind: "timestamp" });
  return (cell) => (typeof cell === "object" ? new Uint8Array(cell) : cell);
}
