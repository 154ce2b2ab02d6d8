import { SetwiseError } from "../../errors.js";
import type { Row } from "../../plan/evaluate.js";
import { TRUE } from "../../plan/nodes.js";
import type { Expr } from "../../plan/query.js";
import { type Table, tableDetails } from "../../plan/table.js";
import type { Write, WriteResult } from "../../plan/write.js";
import { setLimits } from "../../source/memory.js";
import type { Source, WriteStatement } from "../../source/source.js";
import { PartialWrite } from "../../source/write-errors.js";
import { answerWhole, type Request } from "../answer.js";
import { inCall } from "../calls.js";
import { sourceFailure } from "../fetch.js";
import type { FetchOptions, Place, Stores } from "../run.js";
import { inDoubt, type Logged, withApplied } from "./applied.js";
import { changedLate } from "./invalidation.js";
import { transact } from "./transaction.js";

/** One call that writes. It may take several statements, in several stores. */
export interface Job {
  readonly stores: Stores;
  readonly signal: AbortSignal;
  /** The statements that took effect and have not been rolled back. */
  readonly log: Set<Logged>;
  /** The writes of its hooks that are under way. */
  readonly nested: Set<Promise<unknown>>;
}

/** For the stores that a hook was given, the call that it is part of. */
const enclosing = new WeakMap<Stores, Job>();
/** For an error that says what was applied, the one that it tells of. */
const originals = new WeakMap<object, unknown>();

/** Stores for calls that a job's hooks make. Each is atomic by itself, and what it applies counts for the job too. */
export function storesWithin(job: Job): Stores {
  const inner: Stores = {
    ...job.stores,
    atomicIn: [],
    source(place) {
      const source = job.stores.source(place);
      // A hook may outlive a job that has failed, whose error has already said what stays written.
      job.signal.throwIfAborted();
      return source;
    },
  };
  enclosing.set(inner, job);
  return inner;
}

/** Another set's stores, but in the job's own transactions, which may hold the only connection there is. */
export function storesBeside({ stores }: Job, other: Stores): Stores {
  const isHeld = ({ location }: Place): boolean =>
    !other.confinedTo && (stores.confinedTo?.location === location || stores.atomicIn?.includes(location) === true);
  const { within } = stores;
  return { ...other, ...(within && { within }), source: (place) => (isHeld(place) ? stores : other).source(place) };
}

/** Refuses a call before it reads or writes anything, unless it can write every one of these tables. */
export function checkWritable(stores: Stores, tables: readonly Table[]): void {
  for (const table of tables) {
    const source = stores.source(table);
    if (table.query || !source.prepareWrite || !source.capabilities(table).writes) {
      throw new SetwiseError(
        "read_only",
        `Table "${table.name}" in source "${table.source}" (${source.kind}) is read-only${table.query ? ", as it stands on a query" : ""}.`,
        tableDetails(table),
      );
    }
    const { confinedTo } = stores;
    if (confinedTo && confinedTo.location !== table.location) {
      const message = `A transaction on source "${confinedTo.source}" cannot write table "${table.name}" in source "${table.source}": no write is atomic across stores.`;
      throw new SetwiseError("invalid_transaction", message, tableDetails(table));
    }
  }
}

/** Runs a call. If it fails after something took effect, the error says what. */
export function runJob<T>(stores: Stores, options: FetchOptions, work: (job: Job) => Promise<T>): Promise<T> {
  const outer = enclosing.get(stores);
  if (!outer) return runLogged(stores, options, work, undefined);
  const running: Promise<T> = runLogged(stores, options, work, outer).finally(() => outer.nested.delete(running));
  outer.nested.add(running);
  return running;
}

async function runLogged<T>(
  stores: Stores,
  options: FetchOptions,
  work: (job: Job) => Promise<T>,
  outer: Job | undefined,
): Promise<T> {
  const log = new Set<Logged>();
  const nested = new Set<Promise<unknown>>();
  try {
    return await inCall(stores, options, (within) =>
      work({ stores: { ...stores, within }, signal: within.signal, log, nested }),
    );
  } catch (error) {
    // They have been stopped with this call, and say what they applied only as they end.
    if (nested.size > 0) await Promise.allSettled(nested);
    const original = originals.get(error as object) ?? error;
    if (log.size === 0) throw original;
    const reported = withApplied(original, log);
    if (outer) originals.set(reported, original);
    throw reported;
  } finally {
    for (const entry of log) {
      const isUndone = outer?.stores.within?.ended && outer.stores.atomicIn?.includes(entry.location);
      if (!isUndone) outer?.log.add(entry);
      stores.written?.(entry);
    }
  }
}

/** Runs statements as one, in each of these tables' stores that has implicit transactions or is in an explicit one. */
export function atomically<T>(job: Job, tables: readonly Table[], work: (job: Job) => Promise<T>): Promise<T> {
  const [table, ...others] = tables;
  if (!table) return work(job);
  const rest = others.filter(({ location }) => location !== table.location);
  const { begin, implicitTransactions = true } = job.stores.source(table);
  const canBegin = begin && (implicitTransactions || job.stores.confinedTo?.location === table.location);
  if (!canBegin || job.stores.atomicIn?.includes(table.location)) return atomically(job, rest, work);
  const earlier = new Set(job.log);
  const undone = (uncertain: boolean): void => {
    for (const entry of [...job.log].filter((each) => !earlier.has(each) && each.location === table.location)) {
      job.log.delete(entry);
      if (uncertain) job.log.add(inDoubt(entry));
    }
  };
  return transact(job.stores, table, { signal: job.signal, undone }, (stores) => {
    const atomicIn = [...(stores.atomicIn ?? []), table.location];
    return atomically({ ...job, stores: { ...stores, atomicIn } }, rest, work);
  });
}

export function prepareWrite({ stores }: Pick<Job, "stores">, write: Write): WriteStatement {
  return (stores.source(write.table) as Required<Source>).prepareWrite(write);
}

/** A statement may be `prepared` ahead, while the store is busy with another. */
export async function runWrite(
  { stores, signal, log }: Job,
  write: Write,
  prepared?: WriteStatement,
): Promise<WriteResult> {
  const { table } = write;
  signal.throwIfAborted();
  setLimits(signal, stores.limits);
  const statement = prepared ?? prepareWrite({ stores }, write);
  const entry = { location: table.location, source: table.source, table: table.name, kind: write.kind };
  const start = performance.now();
  let rows = 0;
  try {
    const result = await statement.run(signal);
    rows = result.count;
    if (rows > 0) log.add({ ...entry, rows, uncertain: false });
    return result;
  } catch (error) {
    if (!(error instanceof PartialWrite)) throw sourceFailure(error, table, signal);
    rows = error.count;
    log.add({ ...entry, rows, uncertain: error.uncertain });
    if (error.uncertain) changedLate(stores, [table]);
    throw sourceFailure(error.cause, table, signal);
  } finally {
    const ms = performance.now() - start;
    await stores.changed([table]);
    stores.onQuery?.({ source: table.source, text: statement.text, rows, ms });
  }
}

/** The values of some expressions for each row of a query. */
export async function readRows(
  { stores, signal }: Job,
  query: Request["query"],
  exprs: readonly Expr[],
): Promise<Row[]> {
  const rows = (await answerWhole({ stores, query, output: TRUE, beside: exprs, areKeys: true }, signal)) as Row[];
  for (const row of rows) row.shift();
  return rows;
}
