import { messageOf, SetwiseError } from "../errors.js";
import { isSliced, type Query, queryOf, storedColumn } from "../plan/query.js";
import { type Column, type Table, tableDetails } from "../plan/table.js";
import { estimatesFrom } from "../planner/cost/estimate.js";
import type { FetchOp } from "../planner/physical.js";
import { setLimits } from "../source/memory.js";
import { pause } from "../source/pace.js";
import type { Fragment } from "../source/source.js";
import { unlocated } from "../source/type-mismatch.js";
import { learn, STATISTICS_CACHE } from "./adaptive/statistics-cache.js";
import { timed } from "./batches.js";
import { type Batches, count, type Run } from "./run.js";

/** How far the engine looks for a row that does not fit, when the statement that met it could not name it. */
const SEARCH_ROWS = 100_000;

/** A statement of one batch is short, but a call may make many. One in so many is paced like a long one. */
const PACED_EVERY = 32;
let statements = 0;

const ESTIMATES = estimatesFrom(STATISTICS_CACHE);

export function fetchRows(op: FetchOp, fragment: Fragment, run: Run): Batches {
  const { reading } = run;
  if (!reading) return fromSource(op, fragment, run);
  const load = (signal: AbortSignal): Batches => fromSource(op, fragment, { ...run, signal });
  return reading.through(reading.keyOf(fragment), run.signal, load, (hit) => count(run, op, hit, 1));
}

function fromSource(op: FetchOp, fragment: Fragment, run: Run): Batches {
  return runStatement(op.table, withEstimates(op, fragment), run, op);
}

export function withEstimates(op: FetchOp, fragment: Fragment): Fragment {
  return op.joins ? { estimates: ESTIMATES, ...fragment } : fragment;
}

/** Without `op`, it only looks for the row that made another statement fail. */
async function* runStatement(table: Table, fragment: Fragment, run: Run, op?: FetchOp): Batches {
  const { stores, signal } = run;
  if (op) count(run, op, "statements", 1);
  const learning = op?.joins && learn([table, ...op.joins], stores, signal);
  if (learning) await learning;
  signal.throwIfAborted();
  const source = stores.source(table);
  // What a write, a transaction or the cache reads must include every write so far.
  const primary = (stores.within ?? run.reading) !== undefined && source.capabilities(table).replicas;
  const statement = source.prepare(primary ? { ...fragment, primary } : fragment);
  const spent = { rows: 0, ms: 0 };
  const record = (ms: number, rows: number): void => {
    spent.ms += ms;
    spent.rows += rows;
  };
  setLimits(signal, stores.limits);
  let failure: unknown;
  let mayBeLong = ++statements % PACED_EVERY === 0;
  try {
    for await (const batch of stores.onQuery ? timed(statement.run(signal), record) : statement.run(signal)) {
      const turn = mayBeLong && pause(signal);
      if (turn) await turn;
      mayBeLong = true;
      signal.throwIfAborted();
      yield batch;
    }
    return;
  } catch (error) {
    failure = sourceFailure(error, table, signal);
  } finally {
    stores.onQuery?.({ source: table.source, text: statement.text, ...spent });
  }
  const column = op && unlocated.get(failure as Error);
  throw (column && (await locate(column, fragment.query, run))) ?? failure;
}

/** What an adapter threw, as a `SetwiseError`. */
export function sourceFailure(error: unknown, table: Table, signal: AbortSignal): unknown {
  if (signal.aborted) return signal.reason;
  if (error instanceof SetwiseError) return error;
  const message = `Source "${table.source}" failed on table "${table.name}": ${messageOf(error)}`;
  return new SetwiseError("source_failed", message, { ...tableDetails(table), cause: error });
}

/** Reads the column again beside the id. Fetching ids only after a failure keeps every good read lean. */
async function locate(column: Column, failed: Query, run: Run): Promise<SetwiseError | undefined> {
  const { table } = column;
  if (table.id.length === 0) return undefined;
  const { from } = failed;
  const select = (row: number): Fragment["select"] => [...table.id, column].map((each) => storedColumn(row, each));
  const limit = run.stores.source(table).capabilities(table).slice ? SEARCH_ROWS : undefined;
  const whole: Fragment = { query: { ...queryOf({ kind: "table", row: 0, table }), limit }, select: select(0) };
  const attempts = [whole];
  const base = from.kind === "group" ? from.input : failed;
  if (base.from.kind === "table" && base.from.table === table) {
    attempts.unshift({ query: isSliced(base) ? base : { ...base, order: [] }, select: select(base.from.row) });
  }
  for (const attempt of attempts) {
    try {
      let left = attempt === whole ? SEARCH_ROWS : Number.POSITIVE_INFINITY;
      for await (const batch of runStatement(table, attempt, run)) {
        left -= batch.length;
        if (left <= 0) break;
      }
    } catch (error) {
      if (error instanceof SetwiseError && error.row !== undefined) return error;
    }
  }
  return undefined;
}
