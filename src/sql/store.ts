import { messageOf, SetwiseError } from "../errors.js";
import { storedName, type Table } from "../plan/table.js";
import type { Write } from "../plan/write.js";
import type { Encoding } from "../source/decode.js";
import type { Dialect } from "../source/dialect.js";
import { redact } from "../source/redact.js";
import type { WriteStatement } from "../source/source.js";
import { collision, duplicate, type Violation, violation } from "../source/write-errors.js";
import type { Connection } from "./connection/connection.js";

/** What a driver's error means. */
export type Failure =
  | { readonly kind: "overflow"; readonly reason?: string | undefined; readonly column?: string | undefined }
  | { readonly kind: "collision" }
  /** With the stored names of the table and the key's columns, as far as the error gives them. */
  | ({ readonly kind: "duplicate"; readonly columns: readonly string[] } & Pick<Violation, "table" | "constraint">)
  | ({ readonly kind: "violation" } & Omit<Violation, "reason">);

/** All that the shared code needs to make a source of a SQL database. */
export interface SqlStore<Client> {
  readonly dialect: Dialect;
  /** For fragments, if they can bind values in forms that only the driver need understand. */
  readonly readsIn?: Dialect;
  readonly encoding: Encoding;
  /** To keep out of errors. */
  readonly url?: string | undefined;
  /** The most values that one statement takes. */
  readonly maxParameters: number;
  readonly reading: Connection<Client>;
  /** For writes and transactions. */
  readonly writing: Connection<Client>;
  diagnose(error: unknown): Failure | undefined;
  /** A dialect in which this error will not recur, and in which the statement is tried once more. */
  retryIn?(error: unknown): Dialect | undefined;
  /** A better error for a statement on these tables, which may take further statements to find. */
  explain?(error: unknown, tables: readonly Table[], on: Connection<Client>, signal: AbortSignal): Promise<unknown>;
  prepareWrite(write: Write, connection: Connection<Client>): WriteStatement;
}

/**
 * Gives conflicts and broken constraints the error that they have on every store. Servers use the same errors for a value
 * that a column cannot hold as for a failed cast, so those count only for a statement that `storesValues`.
 */
export function translate<Client>(
  error: unknown,
  place: Table | Pick<Table, "source">,
  store: SqlStore<Client>,
  storesValues = false,
): unknown {
  if (error instanceof SetwiseError) return error;
  const failure = store.diagnose(error);
  const cause = redact(error, store.url);
  const reason = messageOf(cause);
  switch (failure?.kind) {
    case "collision":
      return collision(place, reason, cause);
    case "overflow":
      return storesValues ? violation(place, { rule: "range", column: failure.column, reason }, cause) : cause;
    case "violation":
      return storesValues || failure.rule !== "type" ? violation(place, { ...failure, reason }, cause) : cause;
    case "duplicate": {
      if (!("columns" in place)) return violation(place, { ...failure, rule: "unique", reason }, cause);
      const columns = place.columns.filter((column) => failure.columns.includes(storedName(column)));
      return duplicate(place, columns, undefined, cause, failure.constraint);
    }
    default:
      return cause;
  }
}
