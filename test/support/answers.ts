import { type PlanStep, SetwiseError } from "setwise";
import { expect } from "vitest";

/** A set's ids, in the order that it gives them. */
export async function ordered(set) {
  return (await set.select("id").list()).map(({ id }) => id);
}

/** A set's ids, sorted here so that the question stays as written. */
export async function ids(set) {
  return (await ordered(set)).sort((a, b) => (a < b ? -1 : 1));
}

/** An expression's value for each row, by id. */
export async function column(set, of) {
  const rows = await set
    .orderBy((row) => row.id)
    .select((row) => ({ value: of(row) }))
    .list();
  return rows.map(({ value }) => value);
}

/** The SetwiseError that an action throws or rejects with. */
export async function failure(action: () => unknown) {
  const outcome = await (async () => action())().catch((error) => error);
  expect(outcome).toBeInstanceOf(SetwiseError);
  return outcome as SetwiseError;
}

export function steps(step: PlanStep): PlanStep[] {
  return [step, ...step.inputs.flatMap(steps)];
}

export function range<T = number>(length: number, make = (n: number) => n as T) {
  return Array.from({ length }, (_, i) => make(i + 1));
}

/** Rows from a header and tuples. */
export function rows(header: string, ...tuples: unknown[][]) {
  return tuples.map((tuple) => Object.fromEntries(header.split(" ").map((name, i) => [name, tuple[i]])));
}
