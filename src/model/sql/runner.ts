import { reading } from "../../engine/calls.js";
import type { FetchOptions, Place, Stores } from "../../engine/run.js";
import { streaming } from "../../engine/streaming.js";
import { invalidQuery } from "../../errors.js";
import { guardMethods } from "../../source/arguments.js";
import { WholeAnswer } from "../../source/heap.js";
import type { Source } from "../../source/source.js";
import { show } from "../../values/write.js";
import { optionsAfter } from "../arguments/options.js";
import { inThisContext } from "../sets/async-context.js";
import { bindSql } from "./bind-sql.js";
import { contentOf, type Sql } from "./fragment.js";
import { mayWrite, runSql, type SqlJob, type SqlRows } from "./run-sql.js";
import { SelectQuery } from "./select-query.js";

/** Runs queries and SQL on one source. It comes from `db.sql(source)`. */
export class SqlRunner {
  readonly #stores: Stores;
  readonly #place: Place;

  /** @internal */
  constructor(name: string, sources: ReadonlyMap<string, Source>, stores: Stores) {
    const location = sources.get(name)?.location;
    if (!location) {
      const message = `sql() names the source ${show(name)}, but the sources are: ${[...sources.keys()].join(", ")}.`;
      throw invalidQuery(message);
    }
    this.#stores = stores;
    this.#place = { source: name, location };
  }

  /** All the rows. */
  async list<Row>(query: Sql<Row>, options: FetchOptions = {}): Promise<Row[]> {
    return this.#all(query, "list", options, objects) as Promise<Row[]>;
  }

  /** The first row; undefined if there is none. */
  async first<Row>(query: Sql<Row>, options: FetchOptions = {}): Promise<Row | undefined> {
    return this.#first(query, "first", options, objects) as Promise<Row | undefined>;
  }

  /** The values of a query's one column. */
  async column<Row>(query: Sql<Row>, options: FetchOptions = {}): Promise<Row[keyof Row][]> {
    return this.#all(query, "column", options, onlyColumn) as Promise<Row[keyof Row][]>;
  }

  /** The value of a query's one column in its first row; null if there is no row. */
  async value<Row>(query: Sql<Row>, options: FetchOptions = {}): Promise<Row[keyof Row] | null> {
    return ((await this.#first(query, "value", options, onlyColumn)) ?? null) as Row[keyof Row] | null;
  }

  /** The rows one by one, read from the store no faster than the loop takes them. */
  stream<Row>(query: Sql<Row>, options: FetchOptions = {}): AsyncGenerator<Row, void, undefined> {
    const open = (signal: AbortSignal): AsyncIterable<unknown[]> => this.#batches(this.#job(query, "stream"), signal);
    return streaming(this.#stores, options, inThisContext(open)) as AsyncGenerator<Row, void, undefined>;
  }

  /** Runs a statement for its effect, and gives the number of rows that the store counted. */
  async run(statement: Sql<unknown>, options: FetchOptions = {}): Promise<number> {
    return reading(this.#stores, options, async (signal) => {
      let count = 0;
      for await (const _ of runSql(this.#job(statement, "run"), signal, (rows) => (count = rows)));
      return count;
    });
  }

  #job(query: unknown, method: string): SqlJob {
    const { draft, types } = contentOf(query, method);
    const writes = draft.unchecked ? undefined : draft.writes;
    return {
      stores: this.#stores,
      place: this.#place,
      node: bindSql(draft, false, this.#stores.limits),
      writes,
      types,
    };
  }

  async *#batches(job: SqlJob, signal: AbortSignal): AsyncIterable<unknown[]> {
    for await (const batch of runSql(job, signal)) yield objects(batch);
  }

  #all(query: unknown, method: string, options: FetchOptions, take: Take): Promise<unknown[]> {
    return reading(this.#stores, options, async (signal) => {
      const all = new WholeAnswer(this.#stores.limits);
      for await (const batch of runSql({ ...this.#job(query, method), check: take }, signal)) all.add(take(batch));
      return all.values();
    });
  }

  #first(query: unknown, method: string, options: FetchOptions, take: Take): Promise<unknown> {
    const job = this.#job(query instanceof SelectQuery ? query.firstOnly() : query, method);
    return reading(this.#stores, options, async (signal) => {
      const found: unknown[] = [];
      for await (const { names, rows } of runSql({ ...job, check: take }, signal)) {
        if (found.length === 0) found.push(...take({ names, rows: rows.slice(0, 1) }));
        // Leaving early stops a statement, and one that writes must finish.
        if (rows.length > 1 && !mayWrite(job)) break;
      }
      return found[0];
    });
  }
}

guardMethods(SqlRunner.prototype, {
  signatures: Object.fromEntries(
    ["list", "first", "column", "value", "stream", "run"].map((name) => [name, optionsAfter(1)]),
  ),
});

type Take = (batch: SqlRows) => unknown[];

function objects({ names, rows }: SqlRows): unknown[] {
  const lost = names.find((name, i) => names.indexOf(name) < i || name === "__proto__");
  if (lost !== undefined) {
    const message = `The result has ${lost === "__proto__" ? "a column" : "two columns"} named "${lost}". Rename one in the query.`;
    throw invalidQuery(message, { column: lost });
  }
  return rows.map((row) => {
    const object: Record<string, unknown> = {};
    for (let i = 0; i < names.length; i++) object[names[i]] = row[i];
    return object;
  });
}

function onlyColumn({ names, rows }: SqlRows): unknown[] {
  if (names.length === 1) return rows.map(([value]) => value);
  throw invalidQuery(`column() and value() need a query of one column, and this has ${names.join(", ")}.`);
}
