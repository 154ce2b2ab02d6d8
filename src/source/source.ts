import type { Row } from "../plan/evaluate.js";
import type { Expr, Query } from "../plan/query.js";
import type { Table } from "../plan/table.js";
import type { Write, WriteResult } from "../plan/write.js";
import type { Capabilities } from "./capabilities.js";
import type { Dialect } from "./dialect.js";
import type { SourceIdentity } from "./identity.js";
import type { SchemaSupport } from "./schema.js";
import type { RunSql } from "./sql-text.js";
import type { Estimates, TableStatistics } from "./statistics.js";

/** The part of a query that one source answers. It asks only for what the source's capabilities allow. */
export interface Fragment {
  /** Which rows to give, and in what order. */
  readonly query: Query;
  /** Columns and subqueries: one for each value of a row. */
  readonly select: readonly Expr[];
  /** The user asked that its keys be looked up, even if reading the whole table would cost less. */
  readonly byKeys?: boolean;
  /** Given with subqueries, if the source's are "preferred", and where it `wantsEstimates`. */
  readonly estimates?: Estimates;
  /** A write or the cache depends on these rows, so no replica may give them. Only for a source that has `replicas`. */
  readonly primary?: boolean;
}

/** A read that is ready to run. Making one does no I/O. */
export interface Statement {
  /** What plans and `onQuery` show. It never holds a credential. */
  readonly text: string;
  /** Why it has this shape, where the source chose among several. `explain` shows it. */
  readonly reason?: string | undefined;
  /**
   * Yields batches of new rows, whose values have their declared types.
   * It stops the work and frees what it holds when the reader leaves early or `signal` aborts.
   */
  run(signal: AbortSignal): AsyncIterable<Row[]>;
}

/** A write that is ready to run. Making one does no I/O. */
export interface WriteStatement {
  /** What `onQuery` shows. It never holds a credential. */
  readonly text: string;
  /** If it fails and may have changed something, it throws a `PartialWrite`. */
  run(signal: AbortSignal): Promise<WriteResult>;
}

export type Isolation = "read committed" | "repeatable read" | "serializable";

export interface BeginOptions {
  /** The source's name, for errors. */
  readonly source: string;
  readonly isolation: Isolation | undefined;
}

/** Its statements see its writes. One that fails changes nothing, and leaves it usable if the source has savepoints. */
export interface Transaction {
  /** Like the source's, for a read inside this transaction. */
  readonly prepare: Source["prepare"];
  /** Like the source's, for a write inside this transaction. */
  readonly prepareWrite: NonNullable<Source["prepareWrite"]>;
  /** Present if the source has it. */
  readonly runSql?: RunSql;
  /** Starts a savepoint. No write is sent to this transaction until that ends. */
  readonly begin: NonNullable<Source["begin"]>;
  /** Throws a `PartialWrite` if it cannot tell whether it committed. */
  readonly commit: () => Promise<void>;
  /** Never throws: a store rolls back a transaction that it has lost. */
  readonly rollback: () => Promise<void>;
  /** Asked after it has failed and was not committed. If true, its work runs again in a new transaction. */
  readonly shouldRetry?: () => boolean;
}

/** A store, as an adapter presents it. It connects when the first statement runs. */
export interface Source {
  /** The kind of store, such as "postgres". */
  readonly kind: string;
  /** Equal for sources that reach the same data in the same way. It never holds a credential. */
  readonly location: string;
  /** What it can do with this table. With `{}` it only scans, and the engine does the rest. */
  capabilities(table: Table): Capabilities;
  /** Gives the statement that answers a fragment. Does no I/O. */
  prepare(fragment: Fragment): Statement;
  /** Asked once a minute at most, when a plan has a choice. It must be cheap. Undefined if the store cannot tell. */
  statistics?(table: Table, signal: AbortSignal): Promise<TableStatistics | undefined>;
  /** Present if some table has `Capabilities.writes`. Does no I/O. */
  prepareWrite?(write: Write): WriteStatement;
  /** How to write users' SQL for it. Present if the source has `Capabilities.sql`. */
  readonly dialect?: Dialect;
  /** Runs a statement that a user wrote. Present if the source has `Capabilities.sql`. */
  readonly runSql?: RunSql;
  /** Starts a transaction. Without this, `db.transaction` is refused as `unsupported`. */
  begin?(options: BeginOptions, signal: AbortSignal): Promise<Transaction>;
  /** If false, only `db.transaction` starts one. By default a write of several statements or with hooks does too. */
  readonly implicitTransactions?: boolean;
  /**
   * If false, `tx.transaction` is refused as `unsupported`. `Transaction.begin` still marks the start of a write of
   * several statements, and rolling that back may end the whole transaction.
   */
  readonly savepoints?: boolean;
  /** For `createSchema` and `checkSchema`. Without it, a check only reads some rows. */
  readonly schema?: SchemaSupport;
  /** Asked when the cache first needs it. Does no I/O. */
  identity?(): SourceIdentity;
  /**
   * Text that differs once a table has changed by itself, as a file's size and times do. It is asked before each
   * cached read. If it gives undefined or fails, the source cannot tell just now, and the table is read uncached.
   */
  revision?(table: Table): Promise<string | undefined>;
  /** Reports the stored names of tables that others have changed, until the function that it gives is called. */
  watch?(changed: (table: string) => void): () => void;
  /** Ends what the source itself opened. */
  close(): Promise<void>;
}
