import type { Query } from "../plan/query.js";
import type { Table } from "../plan/table.js";

/** What a store knows of a table without reading it. All of it is a guess: it chooses plans, never answers. */
export interface TableStatistics {
  /** About how many the table has. */
  readonly rows: number;
  /** The stored names of each index's columns, in order. Only indexes that serve every row count. */
  readonly indexes: readonly (readonly string[])[];
  /**
   * The first columns of the indexes that do not count, such as partial ones. A store in which users can make indexes
   * gives this, even if empty, and `explain` then warns of those that are missing.
   */
  readonly otherIndexes?: readonly string[] | undefined;
  /** How many different values a column has, by stored name, where the store knows. */
  readonly distinct?: ReadonlyMap<string, number> | undefined;
  /** Columns that are converted before they are compared, which hides them from an index, with their stored types. */
  readonly converted?: ReadonlyMap<string, string> | undefined;
  /** Whether the table has more pages than one search of an index can keep track of in memory. */
  readonly spills?: boolean | undefined;
  /** What a statement, a key and a row take in this store, in microseconds. */
  readonly costs: Costs;
}

/** What work takes in one store, in microseconds. Only the ratios matter. */
export interface Costs {
  /** A statement, however small. */
  readonly statement: number;
  /** Sending one key and finding its place in an index. */
  readonly key: number;
  /** Reaching one row through an index. */
  readonly seek: number;
  /** Passing one row in a scan. */
  readonly scan: number;
  /** Bringing one row into this process. */
  readonly row: number;
}

/** What is known when a statement is about to run, for a source that can write it in several ways. */
export interface Estimates {
  statistics(table: Table): TableStatistics | undefined;
  /** The rows that a query gives; if it is correlated, for one outer row. */
  rows(query: Query): number | undefined;
}

/** With fewer rows than these, a scan costs little, and a server may prefer it to an index. */
export const LARGE_TABLE = 10_000;

/** Whether an index starts with one of these columns. */
export function isIndexed({ indexes }: TableStatistics, storedNames: readonly string[]): boolean {
  return indexes.some(([first]) => storedNames.includes(first));
}
