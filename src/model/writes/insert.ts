import { answer, answerWhole } from "../../engine/answer.js";
import { type Window, windows } from "../../engine/batches.js";
import { checkWritable, prepareWrite, runWrite } from "../../engine/writes/job.js";
import { invalidQuery } from "../../errors.js";
import type { Row } from "../../plan/evaluate.js";
import type { Query } from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import { sameTable, tablesOf } from "../../plan/tables.js";
import type { Insert } from "../../plan/write.js";
import { untilAborted } from "../../source/abort.js";
import { Batch, sizeOfUnchecked, windowBytes } from "../../source/row-size.js";
import { copy } from "../../values/copy.js";
import { show } from "../../values/write.js";
import { requestFor } from "../sets/request.js";
import { type Entity, type State, stateIn } from "../sets/state.js";
import type { UntypedRow } from "../sets/untyped.js";
import { isDeferred } from "./cells.js";
import { refuseLosingEmbedded } from "./embedded.js";
import { atomicCall, type BulkOptions, type Call, hasHook, needsAtomicHooks, runAfter, tellProgress } from "./hooks.js";
import { type NewRows, rowPreparer } from "./new-rows.js";
import { notReturned } from "./refusals.js";

/** For `insertMany` and `insertFrom`. */
export interface InsertOptions extends BulkOptions {
  /**
   * If false, the store may take each batch's rows in any order, which is far faster in a hash-sharded MongoDB
   * collection. A refused row still fails the call, but later rows of its batch may then be stored.
   */
  readonly ordered?: boolean | undefined;
}

interface Ready {
  readonly rows: number;
  store(): Promise<unknown>;
}

export async function insertOne(call: Call, given: unknown, method = "insert"): Promise<UntypedRow> {
  checkWritable(call.job.stores, call.entity.tables);
  const batch = await rowPreparer(call, method)([given]);
  const [row] = await (call.entity.tables.length > 1
    ? atomicCall(call, (inner) => storing(inner, batch, true)())
    : storing(call, batch, true)());
  return row;
}

export function insertMany(call: Call, rows: unknown, options: InsertOptions): Promise<number> {
  if (typeof rows !== "object" || rows === null || !(Symbol.iterator in rows || Symbol.asyncIterator in rows)) {
    const hint = stateIn(rows) ? " For a set, use insertFrom()." : "";
    throw invalidQuery(`insertMany() needs an array or another iterable of rows, not ${show(rows)}.${hint}`);
  }
  return insertBatches(
    call,
    "insertMany",
    (maxRows, maxBytes) => batchesOf(rows as Iterable<unknown>, new Batch(maxRows, maxBytes), call.job.signal),
    options,
  );
}

export function insertFrom(call: Call, set: unknown, options: InsertOptions): Promise<number> {
  const state = stateIn(set);
  if (!state) throw invalidQuery(`insertFrom() needs a set, not ${show(set)}.`);
  const request = requestFor(state, "all");
  const read = tablesOf(request.query as Query, [request.output]);
  async function* batches(maxRows: number, maxBytes: number): AsyncIterable<Window<unknown>> {
    await refuseLosingEmbedded(call, state as State, "insertFrom");
    // A stream of the table that is being written could meet the new rows.
    if (read.some((table) => call.entity.tables.some((own) => sameTable(own, table))))
      yield* windows([await answerWhole(request, call.job.signal)], maxRows, maxBytes);
    else yield* windows(answer(request, call.job.signal, "stream"), maxRows, maxBytes);
  }
  return insertBatches(call, "insertFrom", batches, options);
}

async function insertBatches(
  outer: Call,
  method: string,
  batchesFor: (maxRows: number, maxBytes: number) => AsyncIterable<Window<unknown>>,
  { onProgress, ordered = true }: InsertOptions,
): Promise<number> {
  const { job, entity } = outer;
  checkWritable(job.stores, entity.tables);
  if (typeof ordered !== "boolean") throw invalidQuery(`ordered must be true or false, not ${show(ordered)}.`);
  const size = Math.min(
    ...entity.tables.map((table) => job.stores.source(table).capabilities(table).writes?.batch ?? 1),
  );
  const batches = batchesFor(size, windowBytes(job.stores.limits))[Symbol.asyncIterator]();

  async function run(call: Call, first: readonly unknown[]): Promise<number> {
    const prepare = rowPreparer(call, method);
    const ready = async (given: readonly unknown[]): Promise<Ready> => ({
      rows: given.length,
      store: storing(call, await prepare(given), false, ordered),
    });
    const next = async (): Promise<Ready | undefined> => {
      const { done, value } = await batches.next();
      return done ? undefined : ready(value.rows);
    };
    let count = 0;
    for (let batch: Ready | undefined = await ready(first); batch; ) {
      // The next batch is read, checked and encoded while the store takes this one.
      const stored = batch.store();
      const following: Promise<Ready | undefined> = new Promise((resolve) => setImmediate(resolve)).then(next);
      following.catch(() => {});
      await stored;
      count += batch.rows;
      tellProgress(onProgress, count);
      batch = await following;
    }
    return count;
  }

  try {
    // Read before the transaction begins, so that a pool of one can serve both.
    const first = await batches.next();
    if (first.done) return 0;
    const { rows, isFull } = first.value;
    const isOneStatement = !isFull && entity.tables.length === 1 && !needsAtomicHooks(outer);
    return await (isOneStatement ? run(outer, rows) : atomicCall(outer, (call) => run(call, rows)));
  } finally {
    batches.return?.().catch(() => {});
  }
}

async function* batchesOf(
  rows: Iterable<unknown> | AsyncIterable<unknown>,
  batch: Batch<unknown>,
  signal: AbortSignal,
): AsyncIterable<Window<unknown>> {
  const iterator = Symbol.asyncIterator in rows ? rows[Symbol.asyncIterator]() : rows[Symbol.iterator]();
  async function fill(): Promise<void> {
    while (!batch.isFull && !signal.aborted) {
      const step = iterator.next();
      const { done, value } = "then" in step ? await step : step;
      if (done) break;
      // A generator may fill and yield the same object again.
      const row =
        typeof value === "object" && value !== null && !Array.isArray(value) && !Array.isArray(rows)
          ? snapshot(value)
          : value;
      batch.add(row, sizeOfUnchecked(row));
    }
  }
  try {
    for (let isFull = true; isFull; ) {
      await untilAborted(fill(), signal);
      isFull = batch.isFull;
      if (batch.rows.length > 0) yield { rows: batch.take(), isFull };
    }
  } finally {
    Promise.resolve(iterator.return?.()).catch(() => {});
  }
}

function snapshot(row: object): UntypedRow {
  const own: UntypedRow = { ...row };
  for (const name in own) if (typeof own[name] === "object" && !isDeferred(own[name])) own[name] = copy(own[name]);
  return own;
}

/** Gives the function that inserts into the entity's own table, then into those joined to it, which need its ids. */
function storing(call: Call, { rows, write }: NewRows, wanted: boolean, ordered = true): () => Promise<UntypedRow[]> {
  const { job, entity } = call;
  const [table, ...joined] = entity.tables;
  const returning = wanted || joined.length > 0 || hasHook(call, "afterWrite");
  const own = joined.length === 0 ? rows : rows.map((row) => row.slice(0, table.columns.length));
  const unordered = !ordered && job.stores.source(table).capabilities(table).writes?.unordered;
  const insert: Insert = { kind: "insert", table, rows: own, returning, ...(unordered && { unordered }) };
  const statement = prepareWrite(job, insert);
  return async () => {
    const stored = [...((await runWrite(job, insert, statement)).rows ?? [])];
    if ((wanted || joined.length > 0) && stored.length < rows.length) throw notReturned(table, "new");
    for (const part of joined) {
      const parts = rows.map((row, i) => partOf(entity, part, stored[i], row));
      const result = await runWrite(job, { kind: "insert", table: part, rows: parts, returning });
      if (wanted && !result.rows?.length) throw notReturned(part, "new");
      result.rows?.forEach((row, i) => void stored[i].push(...row.slice(part.id.length)));
    }
    const objects = stored.map((row) => rowObject(entity, row));
    if (write) await runAfter(call, write, { count: rows.length, rows: objects });
    return objects;
  };
}

function partOf({ table, columns }: Entity, part: Table, stored: Row, given: Row): Row {
  const id = table.id.map((column) => stored[columns.indexOf(column)]);
  return [...id, ...part.columns.slice(id.length).map((column) => given[columns.indexOf(column)])];
}

export function rowObject({ columns }: Entity, row: Row): UntypedRow {
  return Object.fromEntries(columns.map(({ name }, i) => [name, row[i]]));
}
