import type { FetchOptions } from "../../engine/run.js";
import { atomically, checkWritable, type Job, runJob, storesWithin } from "../../engine/writes/job.js";
import { invalidQuery, SetwiseError, warnOfCallback } from "../../errors.js";
import { untilAborted } from "../../source/abort.js";
import { show } from "../../values/write.js";
import { setOf } from "../sets/row-set.js";
import { type Entity, evaluatedForWrite, type State } from "../sets/state.js";
import type { Extension, PendingWrite, WriteOutcome } from "../tables/extension.js";
import { extendedTable } from "../tables/extension-access.js";

/** For the writes that go in batches: `insertMany`, `insertFrom` and `map`. */
export interface BulkOptions extends FetchOptions {
  /** Called after each batch, with the number of rows written so far. */
  readonly onProgress?: ((rows: number) => void) | undefined;
}

/** A call that writes through one set. */
export interface Call {
  readonly job: Job;
  readonly state: State;
  readonly entity: Entity;
  /** Whether it is a write by id, which must not reach a second row. */
  readonly single?: boolean;
}

function extensionsOf({ entity, state }: Call): readonly Extension<unknown, string>[] {
  return entity.extensions.filter((extension) => !state.unhooked?.includes(extension));
}

export function hasHook(call: Call, hook: "beforeWrite" | "afterWrite"): boolean {
  return extensionsOf(call).some((extension) => extension[hook]);
}

/** Whether a hook may write or throw where only a transaction could undo the rest. */
export function needsAtomicHooks(call: Call): boolean {
  return extensionsOf(call).some(({ beforeWrite, afterWrite, pure }) => afterWrite ?? (beforeWrite && !pure));
}

/** Starts a write, which is atomic with its hooks. */
export function writeThrough<T>(state: State, options: FetchOptions, work: (call: Call) => Promise<T>): Promise<T> {
  return startCall(state, options, (call) => (needsAtomicHooks(call) ? atomicCall(call, work) : work(call)));
}

/** Starts a write in batches, which makes itself atomic once it has read what it must. */
export function writeInBulk<T>(state: State, options: BulkOptions, work: (call: Call) => Promise<T>): Promise<T> {
  return startCall(state, options, (call) => {
    const { onProgress } = options;
    if (onProgress === undefined || typeof onProgress === "function") return work(call);
    throw invalidQuery(`onProgress must be a function, not ${show(onProgress)}.`);
  });
}

/** It is not waited for, so a failure that comes later can only be a warning. */
export function tellProgress(onProgress: BulkOptions["onProgress"], rows: number): void {
  const result: unknown = onProgress?.(rows);
  if (result instanceof Promise) result.catch((error) => warnOfCallback("onProgress", error));
}

async function startCall<T>(set: State, options: FetchOptions, work: (call: Call) => Promise<T>): Promise<T> {
  const entity = set.entity as Entity;
  if (!entity.stored)
    throw new SetwiseError("read_only", `"${entity.name}" is embedded in another table's rows, and cannot be written.`);
  const state = evaluatedForWrite(set);
  // With joins, the tables that a write reaches are known only from its changes.
  if (entity.tables.length === 1) checkWritable(state.stores, entity.tables);
  return runJob(state.stores, options, (job) => work({ job, state, entity }));
}

export function atomicCall<T>(call: Call, work: (call: Call) => Promise<T>): Promise<T> {
  const { confinedTo } = call.job.stores;
  const tables = call.entity.tables.filter(({ location }) => !confinedTo || confinedTo.location === location);
  return atomically(call.job, tables, (job) => work({ ...call, job, state: { ...call.state, stores: job.stores } }));
}

export function hookContext({ job, entity, state }: Call): Pick<PendingWrite, "table" | "setOf"> {
  return {
    table: extendedTable(state),
    setOf: (model) => setOf({ ...entity.entityOf(model).all(), stores: storesWithin(job), ttl: false }),
  };
}

/** Runs the hooks in order. Gives the first that turned a delete into an update, if one did. */
export async function runBefore(
  call: Call,
  write: PendingWrite,
): Promise<{ by: object; update: Record<string, unknown> } | undefined> {
  let instead: Awaited<ReturnType<typeof runBefore>>;
  for (const extension of extensionsOf(call)) {
    const result = await untilAborted(Promise.resolve(extension.beforeWrite?.(write)), call.job.signal);
    if (write.kind === "delete" && result?.update) instead ??= { by: extension, update: result.update };
  }
  return instead;
}

export async function runAfter(call: Call, write: PendingWrite, outcome: WriteOutcome): Promise<void> {
  for (const extension of extensionsOf(call))
    await untilAborted(Promise.resolve(extension.afterWrite?.(write, outcome)), call.job.signal);
}
