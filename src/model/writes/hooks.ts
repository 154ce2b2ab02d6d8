import type { FetchOptions } from "../../engine/run.js";
import { atomically, checkWritable, type Job, runJob } from "../../engine/writes/job.js";
import { SetwiseError } from "../../errors.js";
import type { Extension, PendingWrite, WriteOutcome } from "../extension.js";
import { extendedTable } from "../extension-access.js";
import { setOf } from "../row-set.js";
import type { Entity, State } from "../state.js";

/** A call that writes through one set. */
export interface Call {
  readonly job: Job;
  readonly state: State;
  readonly entity: Entity;
}

export function extensionsOf({ entity, state }: Call): readonly Extension<unknown, string>[] {
  return entity.extensions.filter((extension) => !state.unhooked?.includes(extension));
}

export function hasHook(call: Call, hook: "beforeWrite" | "afterWrite"): boolean {
  return extensionsOf(call).some((extension) => extension[hook]);
}

/** Starts a write. One that has hooks to follow it is atomic with them. */
export async function writeThrough<T>(
  state: State,
  options: FetchOptions,
  work: (call: Call) => Promise<T>,
): Promise<T> {
  const entity = state.entity as Entity;
  if (!entity.stored)
    throw new SetwiseError("read_only", `"${entity.name}" is embedded in another table's rows, and cannot be written.`);
  // With joins, the tables that a write reaches are known only from its changes.
  if (entity.tables.length === 1) checkWritable(state.stores, entity.tables);
  return runJob(state.stores, options, (job) => {
    const call = { job, state, entity };
    return hasHook(call, "afterWrite") ? atomicCall(call, work) : work(call);
  });
}

export function atomicCall<T>(call: Call, work: (call: Call) => Promise<T>): Promise<T> {
  const { confinedTo } = call.job.stores;
  const tables = call.entity.tables.filter(({ location }) => !confinedTo || confinedTo.location === location);
  return atomically(call.job, tables, (job) => work({ ...call, job, state: { ...call.state, stores: job.stores } }));
}

export function hookContext({ entity, state }: Call): Pick<PendingWrite, "table" | "setOf"> {
  return {
    table: extendedTable(state),
    setOf: (model) => setOf({ ...entity.entityOf(model).all(), stores: state.stores, ttl: false }),
  };
}

/** Runs the hooks in order. Gives the first that turned a delete into an update, if one did. */
export async function runBefore(
  call: Call,
  write: PendingWrite,
): Promise<{ by: object; update: Record<string, unknown> } | undefined> {
  let instead: Awaited<ReturnType<typeof runBefore>>;
  for (const extension of extensionsOf(call)) {
    const result = await extension.beforeWrite?.(write);
    if (write.kind === "delete" && result?.update) instead ??= { by: extension, update: result.update };
  }
  return instead;
}

export async function runAfter(call: Call, write: PendingWrite, outcome: WriteOutcome): Promise<void> {
  for (const extension of extensionsOf(call)) await extension.afterWrite?.(write, outcome);
}
