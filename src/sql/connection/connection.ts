import type { Isolation } from "../../source/source.js";
import type { SqlColumn, SqlStatement } from "../../source/sql-text.js";
import type { Kind } from "../../values/types.js";
import type { Stalls } from "./stalls.js";

export interface HintedStatement extends SqlStatement {
  /** Present if it reads a fragment. A driver may ignore it. */
  readonly read?: ReadHints;
  /** Whether it may be sent again if its connection dies before the first row. By default, if it reads a fragment. */
  readonly repeatable?: boolean;
  /** It may change the settings of its connection. */
  readonly unsettles?: boolean;
}

export interface ReadHints {
  /** The declared kind of each value of a row. */
  readonly kinds: readonly Kind[];
  /** One plan suits all its values. */
  readonly suitsGenericPlan: boolean;
  /** It gives one row at most. */
  readonly single: boolean;
  /** It is being tried again, so nothing that the store has kept of it is to be used. */
  readonly once?: boolean;
}

/** Hears what a running statement says. */
export interface Sink {
  /** Present only for SQL that a user wrote, which must be one statement. */
  readonly described?: ((columns: readonly SqlColumn[]) => void) | undefined;
  row(values: unknown[]): void;
  /** `count` is the number of rows that a write matched. */
  done(error: unknown, count?: number): void;
}

/** Steers a running statement. */
export interface Flow {
  pause(): void;
  resume(): void;
  /** Ends it early and tells the sink so, if that does not cost the connection. */
  stop?(): void;
}

/** How to talk to one driver's connections. */
export interface Driver<Client> {
  /** The sink hears nothing until this has returned. */
  start(client: Client, statement: HintedStatement, sink: Sink): Flow;
  /** Runs statements that have no values and no rows, in order. */
  control(client: Client, statements: readonly string[]): Promise<unknown>;
  /** The statements that begin a transaction. */
  begin(isolation: Isolation | undefined): readonly string[];
  /** Whether the store refused a statement, and the connection is still good. */
  isRefusal(error: unknown): boolean;
  /** Whether the connection broke or the server ended it, so that another might do. */
  isLost(error: unknown): boolean;
}

/** The use of a client for one statement. It ends with `end` or `drop`. */
export interface Lease<Client> {
  readonly client: Client;
  readonly driver: Driver<Client>;
  readonly stalls: Pick<Stalls, "add" | "remove"> & Partial<Pick<Stalls, "pin">>;
  /** In a transaction, a statement that is no longer wanted must not cost the connection. */
  readonly inTransaction: boolean;
  /** The store has finished the statement. */
  end(failed: boolean): void;
  /** Stops the statement, at the cost of the connection. `error` is why, if it failed. */
  drop(error?: unknown): void;
  /** Asks a server to stop the statement, which ends as usual. After that, the request can reach no other. */
  readonly interrupt?: () => Promise<void>;
  /** Has the connection checked before it is next leased. */
  readonly doubt?: (() => void) | undefined;
}

/** Where statements run: a pool, or one transaction. */
export type Connection<Client> = (signal: AbortSignal) => Promise<Lease<Client>>;
