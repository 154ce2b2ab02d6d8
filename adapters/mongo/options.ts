import type { AggregateOptions, ClientSession, CollationOptions } from "mongodb";
import type { Column } from "../../src/plan/table.js";
import { timeLeft } from "../../src/source/deadline.js";
import { itemType, type Type } from "../../src/values/types.js";

export const COLLATION = { locale: "simple" };

/** Whether a collation changes how values of this type compare. Dates may be stored as text. */
export function isCollated(type: Type): boolean {
  return ["text", "date"].includes(itemType(type).kind);
}

/** Queries ignore collations, so an index that has one cannot find such values. */
export function hidesValues(collation: CollationOptions | undefined, { type }: Column): boolean {
  return (collation ?? COLLATION).locale !== COLLATION.locale && isCollated(type);
}

export const DECODING = { useBigInt64: true, promoteLongs: true, promoteValues: true, promoteBuffers: false };

/** Set in full, so that neither a collection's collation nor a client's own options change an answer. */
export const READING = {
  ...DECODING,
  collation: COLLATION,
  allowDiskUse: true,
  batchSize: 10_000,
  raw: false,
} satisfies AggregateOptions;

/** What differs from one command to the next. */
export interface CommandOptions {
  readonly signal?: AbortSignal;
  readonly maxTimeMS?: number | undefined;
  readonly session?: ClientSession;
  readonly readPreference?: "primary";
  readonly readConcern?: { readonly level: "local" };
  readonly comment?: string;
}

/** Lets the call's own timer be the first to fire. */
const GRACE_MS = 20;
const LONGEST_MS = 2 ** 31 - 1;

/**
 * Makes the server stop a command when the call's time is up. The driver heeds the signal in every command: one that
 * still waits for a server is then never sent, and one that has stalled gives up its connection.
 */
export function timeLimit(signal: AbortSignal): { signal: AbortSignal; maxTimeMS?: number } {
  const left = timeLeft(signal);
  return left === undefined ? { signal } : { signal, maxTimeMS: Math.min(Math.ceil(left) + GRACE_MS, LONGEST_MS) };
}

/** Whether the call's time is as good as up, so that the server stops its commands unasked. */
export function stopsItself(signal: AbortSignal): boolean {
  return (timeLeft(signal) ?? LONGEST_MS) <= GRACE_MS;
}
