import { AsyncLocalStorage } from "node:async_hooks";
import { messageOf, SetwiseError } from "../../errors.js";
import { untilAborted } from "../../source/abort.js";
import { Backoff } from "../../source/backoff.js";
import { timeLeft } from "../../source/deadline.js";
import type { Isolation, Source, Transaction } from "../../source/source.js";
import type { RunSql, SqlBatch } from "../../source/sql-text.js";
import { Turns } from "../../source/turns.js";
import { PartialWrite } from "../../source/write-errors.js";
import type { Place, Stores } from "../run.js";
import { holdChanges } from "./invalidation.js";

export interface TransactOptions {
  readonly signal: AbortSignal;
  readonly isolation?: Isolation | undefined;
  /** Called if the work is not known to be committed; `uncertain` if it may have been. */
  readonly undone?: (uncertain: boolean) => void;
}

interface Scope {
  readonly source: Source;
  readonly parent: Scope | undefined;
  ended: boolean;
}

const scopes = new WeakMap<Source, Scope>();

/**
 * The savepoint that the running code is inside. Code there may still hold the outer `tx`,
 * whose writes would wait for the savepoint for ever; they join it instead.
 */
const innermost = new AsyncLocalStorage<Scope>();

/**
 * Runs `work` with stores whose statements at `place` belong to one transaction, or to a savepoint in an open one.
 * If the transaction fails and asks for it, `work` runs again in a new one.
 */
export async function transact<T>(
  stores: Stores,
  place: Place,
  options: TransactOptions,
  work: (stores: Stores) => Promise<T>,
): Promise<T> {
  const outer = stores.source(place);
  if (!outer.begin)
    throw new SetwiseError("unsupported", `Source "${place.source}" (${outer.kind}) has no transactions.`, {
      source: place.source,
    });
  const { signal, isolation } = options;
  const backoff = new Backoff(signal);
  let retried: unknown;
  for (;;) {
    const beginning = outer.begin({ source: place.source, isolation }, signal);
    const transaction = await untilAborted(beginning, signal, (late) => late.rollback()).catch((error: unknown) => {
      throw withRetried(failure(place, error, "begin a transaction"), retried, signal);
    });
    try {
      return await runAndCommit({ stores, place, outer, transaction }, options, work);
    } catch (error) {
      if (!transaction.shouldRetry?.()) throw withRetried(error, retried, signal);
      if (error !== signal.reason) retried = error;
      if (await backoff.wait()) continue;
      throw signal.aborted ? withRetried(signal.reason, retried, signal) : error;
    }
  }
}

/** A transaction that ran out of time after it was run again says why the earlier attempt failed. */
function withRetried(error: unknown, retried: unknown, signal: AbortSignal): unknown {
  const isTimeout = error instanceof SetwiseError && error.code === "timeout";
  if (retried === undefined || !isTimeout || !(signal.aborted || timeLeft(signal) === 0)) return error;
  const message = `${error.message} The transaction was being run again after this failure: ${messageOf(retried)}`;
  return new SetwiseError("timeout", message, { ...error, cause: retried });
}

function failure({ source }: Place, error: unknown, step: string): unknown {
  if (error instanceof SetwiseError) return error;
  const message = `Source "${source}" failed to ${step}: ${messageOf(error)}`;
  return new SetwiseError("source_failed", message, { source, cause: error });
}

async function runAndCommit<T>(
  { stores, place, outer, transaction }: { stores: Stores; place: Place; outer: Source; transaction: Transaction },
  options: TransactOptions,
  work: (stores: Stores) => Promise<T>,
): Promise<T> {
  const turns = new Turns();
  const check = (): void => checkOpen(scope, place);
  const source = inTransaction(outer, transaction, turns, check);
  const scope: Scope = { source, parent: scopes.get(outer), ended: false };
  scopes.set(scope.source, scope);
  const changes = holdChanges(stores, place);
  const inner: Stores = {
    ...stores,
    cache: undefined,
    changed: changes.changed,
    source(wanted) {
      check();
      return wanted.location === place.location ? current(scope).source : stores.source(wanted);
    },
  };

  let result: T;
  try {
    result = await (scope.parent ? innermost.run(scope, work, inner) : work(inner));
    check();
    options.signal.throwIfAborted();
  } catch (error) {
    scope.ended = true;
    // A write that is under way must not slip past the end of its savepoint, into the transaction around it.
    await (scope.parent ? turns.run(transaction.rollback) : transaction.rollback());
    options.undone?.(false);
    await changes.release();
    throw error;
  }
  scope.ended = true;
  await turns.run(transaction.commit).catch(async (error: unknown) => {
    const uncertain = error instanceof PartialWrite;
    await changes.release(uncertain);
    options.undone?.(uncertain);
    throw failure(
      place,
      uncertain ? error.cause : error,
      uncertain ? "confirm a commit, which may or may not have happened" : "commit",
    );
  });
  await changes.release();
  return result;
}

function checkOpen(scope: Scope | undefined, { source }: Place): void {
  for (let at = scope; at; at = at.parent) if (at.ended) throw hasEnded(source);
}

export function hasEnded(source: string): SetwiseError {
  const message = `The transaction on source "${source}" has ended. Await everything that uses it inside its callback.`;
  return new SetwiseError("invalid_transaction", message, { source });
}

function current(scope: Scope): Scope {
  let open: Scope | undefined;
  for (let at = innermost.getStore(); at; at = at.parent) {
    if (!at.ended) open ??= at;
    if (at === scope) return open ?? scope;
  }
  return scope;
}

/** Writes and savepoints take turns, so that rolling one savepoint back never undoes a write made beside it. */
function inTransaction(outer: Source, transaction: Transaction, turns: Turns, check: () => void): Source {
  const ifOpen = async <T>(work: () => Promise<T>): Promise<T> => {
    check();
    return work();
  };
  return {
    ...outer,
    prepare: (fragment) => transaction.prepare(fragment),
    prepareWrite(write) {
      const statement = transaction.prepareWrite(write);
      return {
        get text() {
          return statement.text;
        },
        run: (signal) => turns.run(() => ifOpen(() => statement.run(signal)), signal),
      };
    },
    async *runSql(request, signal) {
      const batches = (transaction.runSql as RunSql)(request, signal);
      if (!request.writes) return yield* batches;
      // Its turn must end before its reader, who may write too, gets any row.
      yield* await turns.run(async () => {
        const all: SqlBatch[] = [];
        for await (const batch of batches) all.push(batch);
        return all;
      }, signal);
    },
    async begin(options, signal) {
      const done = await turns.take();
      const nested = await ifOpen(() => transaction.begin(options, signal)).catch((error: unknown) => {
        done();
        throw error;
      });
      return {
        ...nested,
        commit: () => nested.commit().finally(done),
        rollback: () => nested.rollback().finally(done),
      };
    },
  };
}
