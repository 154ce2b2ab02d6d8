import type { Row } from "../plan/evaluate.js";
import type { Expr, Query } from "../plan/query.js";
import type { Table } from "../plan/table.js";
import type { Capabilities } from "./capabilities.js";

/** The part of a question that one source answers. It asks only for what the source's capabilities allow. */
export interface Fragment {
  readonly query: Query;
  /** Columns and subqueries: one for each value of a row. */
  readonly select: readonly Expr[];
}

export interface Statement {
  /** What plans and `onQuery` show. It never holds a credential. */
  readonly text: string;
  /**
   * Yields batches of new rows, whose values have their declared types.
   * It stops the work and frees what it holds when the reader leaves early or `signal` aborts.
   */
  run(signal: AbortSignal): AsyncIterable<Row[]>;
}

/** A store, as an adapter presents it. It connects when the first statement runs. */
export interface Source {
  /** The kind of store, such as "postgres". */
  readonly kind: string;
  /** Equal for sources that reach the same data in the same way. It never holds a credential. */
  readonly location: string;
  capabilities(table: Table): Capabilities;
  /** Does no I/O. */
  prepare(fragment: Fragment): Statement;
  /** Ends what the source itself opened. */
  close(): Promise<void>;
}
