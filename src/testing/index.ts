import { AssertionError } from "node:assert";
import { messageOf, SetwiseError } from "../errors.js";
import { federation } from "../model/federation.js";
import { stateOf } from "../model/sets/state.js";
import { untyped } from "../model/sets/untyped.js";
import type { FieldDescription } from "../model/tables/describe.js";
import type { Table } from "../plan/table.js";
import { untilAborted } from "../source/abort.js";
import { rowReader, tableOf } from "../source/row-reader.js";
import type { Source } from "../source/source.js";
import { copy } from "../values/copy.js";
import { type Check, expectSame, type NamedQuery } from "./check.js";
import { columnQueries } from "./column-queries.js";
import { type Db, KINDS, type Model, modelOf, ROWS } from "./sample.js";
import { SET_QUERIES } from "./set-queries.js";
import { statementChecks } from "./statement-checks.js";
import { transactionChecks } from "./transaction-checks.js";
import { writeChecks } from "./write-checks.js";

export { checkRoundTrips, type StoredValue } from "./round-trips.js";

/** A table for the suite's store to hold. Every name is the stored one. */
export interface SampleTable {
  /** The name under which the source must find it. */
  readonly name: string;
  /** The types to create it with. The store must refuse repeats in one that is `unique`. */
  readonly columns: readonly FieldDescription[];
  /** The names of the id's columns. */
  readonly id: readonly string[];
  /** Whether the store must make the id of a row that is inserted without one. Such a table starts empty. */
  readonly generatesId: boolean;
  /** Values as an answer has them. */
  readonly rows: readonly Record<string, unknown>[];
}

/** Fits the conformance suite to a store that lacks some types, or is slow. */
export interface CheckOptions {
  /** Column types that the store cannot hold. */
  readonly without?: readonly Exclude<FieldDescription["type"], "int" | "text" | "object">[];
  /** Milliseconds for each check. The default is 30,000. */
  readonly timeout?: number;
}

const SHOWN_FAULTS = 20;

/**
 * Holds an adapter to the capabilities that it declares. `load` puts the tables into a new store and gives its source,
 * which the suite closes. Gives the names of the checks, or throws an `AssertionError` whose `actual` lists the faults.
 */
export async function checkAdapter(
  load: (tables: readonly SampleTable[]) => Source | Promise<Source>,
  { without = [], timeout = 30_000 }: CheckOptions = {},
): Promise<string[]> {
  const kinds = KINDS.filter((kind) => !(without as readonly string[]).includes(kind));
  const model = modelOf(kinds);
  const tables = sampleTables(model);
  const source = await load(copy(tables) as SampleTable[]);
  const statements: string[] = [];
  const reference = federation({ sources: { store: plainSource(tables) }, tables: model });
  const db = federation({ sources: { store: source }, tables: model, onQuery: ({ text }) => statements.push(text) });
  const tableIn = (set: Db["samples" | "entries"]): Table => stateOf(set).entity?.table as Table;

  const checks = [
    ...statementChecks(source, tableIn(db.samples)),
    ...[...columnQueries(kinds), ...SET_QUERIES].map((query) => compared(query, db, reference)),
    ...writeChecks(db, source.capabilities(tableIn(db.entries)).writes),
    ...(await transactionChecks(db, source)),
    ["closes", () => db.close()] as const,
  ];

  const faults: string[] = [];
  for (const [name, run] of checks) {
    statements.length = 0;
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error(`it did not finish within ${timeout} ms`)), timeout);
    await untilAborted(run(), late.signal).catch((error: unknown) => {
      const last = statements.at(-1)?.replace(/\s+/g, " ").slice(0, 400);
      faults.push(`${name}: ${messageOf(error)}${last ? `\n    last statement: ${last}` : ""}`);
    });
    clearTimeout(timer);
    if (!late.signal.aborted) continue;
    // What hangs still holds the store, so the other checks would say nothing new.
    db.close().catch(() => {});
    break;
  }
  if (faults.length === 0) return checks.map(([name]) => name);
  const message = [
    `Adapter "${source.kind}" fails ${faults.length} of ${checks.length} checks:`,
    ...faults.slice(0, SHOWN_FAULTS),
  ];
  throw new AssertionError({ message: message.join("\n  "), actual: faults, expected: [] });
}

function compared([name, ask, using]: NamedQuery, db: Db, reference: Db): Check {
  async function run(): Promise<void> {
    const wanted = await ask(reference);
    if (!using) return expectSame(await ask(db), wanted);
    const steered = { ...db, samples: db.samples.using(using), groups: db.groups.using(using) };
    const got = await ask(steered).then(undefined, (error: unknown) => {
      // The planner refuses a strategy that the capabilities do not allow. The query must still have its answer.
      if (error instanceof SetwiseError && error.message.startsWith(`using("${using}") cannot`)) return ask(db);
      throw error;
    });
    expectSame(got, wanted);
  }
  return [using ? `${name}, using("${using}")` : name, run];
}

function sampleTables(model: Model): SampleTable[] {
  const sets = untyped(federation({ sources: { store: plainSource([]) }, tables: model }));
  return [...sets].map(([key, set]) => {
    const { table, columns, id } = set.describe();
    const stored = new Map(columns.map(({ name, stored = name }) => [name, stored]));
    return {
      name: table?.stored as string,
      // A column that keeps its `stored` is never taken for MongoDB's `_id`.
      columns: columns.map((column) => ({ ...column, name: column.stored ?? column.name })),
      id: id.map((name) => stored.get(name) as string),
      generatesId: key === "tickets",
      rows: ROWS[key].map((row) => Object.fromEntries([...stored].map(([name, as]) => [as, row[name]]))),
    };
  });
}

/** It declares nothing, so its answers are the engine's own. */
function plainSource(tables: readonly SampleTable[]): Source {
  return {
    kind: "reference",
    location: "reference",
    capabilities: () => ({}),
    prepare: (fragment) => ({
      text: "scan",
      async *run() {
        const read = rowReader(fragment);
        const rows = tables.find(({ name }) => name === tableOf(fragment).name)?.rows ?? [];
        yield rows.map((record) => read(record)).filter((row) => row !== undefined);
      },
    }),
    close: async () => {},
  };
}
