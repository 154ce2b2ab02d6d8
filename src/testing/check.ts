import { inspect, isDeepStrictEqual } from "node:util";
import { SetwiseError } from "../errors.js";
import type { Strategy } from "../plan/nodes.js";
import type { Db } from "./sample.js";

/** A query that must have the same answer on the adapter as in the engine alone. */
export type NamedQuery = readonly [name: string, ask: (db: Db) => PromiseLike<unknown>, using?: Strategy];

/** Something that throws if the adapter does not do it. */
export type Check = readonly [name: string, run: () => Promise<void>];

const shown = (value: unknown): string =>
  inspect(value, { depth: 4, breakLength: Number.POSITIVE_INFINITY, compact: true }).slice(0, 400);

export function expectSame(got: unknown, wanted: unknown): void {
  if (!isDeepStrictEqual(got, wanted)) throw new Error(`expected ${shown(wanted)}, but got ${shown(got)}`);
}

export async function expectError(work: PromiseLike<unknown>, code: string): Promise<SetwiseError> {
  const outcome = await work.then(undefined, (error: unknown) => error);
  if (outcome instanceof SetwiseError && outcome.code === code) return outcome;
  throw new Error(`expected the error "${code}", but got ${outcome instanceof Error ? outcome : shown(outcome)}`);
}

/** Rows whose order is unspecified, in one that can be compared. Asking for an order would hide what is being checked. */
export async function anyOrder<T>(rows: PromiseLike<readonly T[]>): Promise<T[]> {
  const keyed = (await rows).map((row) => ({ row, key: inspect(row, { depth: null, sorted: true }) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key))).map(({ row }) => row);
}
