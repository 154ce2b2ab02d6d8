import type { Cache } from "../cache/cache.js";
import type { Reading } from "../cache/reading.js";
import type { LimitValues } from "../limits.js";
import type { Row } from "../plan/evaluate.js";
import type { Table } from "../plan/table.js";
import type { Decision } from "../planner/cost/choose-by-cost.js";
import type { StepFigures } from "../planner/explain.js";
import type { Op } from "../planner/physical.js";
import type { Branch } from "../source/abort.js";
import { type Budget, OverBudget } from "../source/memory.js";
import type { Source } from "../source/source.js";
import type { Caller } from "./calls.js";

export { type FetchOptions, startDeadline } from "./deadline.js";

import type { Logged } from "./writes/applied.js";

/** One statement that an adapter ran. */
export interface QueryEvent {
  /** The source's name in `federation({ sources })`. */
  readonly source: string;
  /** It never holds a credential. SQL has placeholders, but other stores' statements show their values. */
  readonly text: string;
  /** How many it read or wrote. */
  readonly rows: number;
  /** Milliseconds spent waiting for its source. */
  readonly ms: number;
}

/** A table, or just its source. */
export type Place = Pick<Table, "source" | "location"> & Partial<Pick<Table, "name">>;

/** What a query needs from its federation. */
export interface Stores extends Caller {
  readonly limits: LimitValues;
  source(place: Place): Source;
  /** Inside a user's transaction, the one source that may be written. */
  readonly confinedTo?: Place;
  /** Inside a user's transaction, hears of each write that its commit will apply. */
  readonly written?: (write: Logged) => void;
  /** The locations in which the running call has already made itself atomic. */
  readonly atomicIn?: readonly string[];
  readonly onQuery: ((event: QueryEvent) => void) | undefined;
  /** Undefined inside a transaction. */
  readonly cache: Cache | undefined;
  /** Invalidates what is cached of these tables; inside a transaction, once that has ended. It never fails. */
  changed(tables: readonly Table[]): Promise<void>;
}

export type Batches = AsyncIterable<Row[]>;

/** A query is tried once more, as written and without its stores' arithmetic, if either may be why it failed. */
export interface Attempt {
  readonly isRetry: boolean;
  /** Whether a plan that was chosen by cost has run. */
  chose: boolean;
}

/** One execution of one plan. */
export interface Run {
  readonly stores: Stores;
  readonly signal: AbortSignal;
  /** The whole execution. A part that may fail alone, such as a probe, has another signal. */
  readonly whole: Pick<Branch, "signal" | "stop"> | undefined;
  readonly budget: Budget;
  readonly attempt: Attempt;
  /** How many rows a look-up gathers before it asks for their related rows. */
  readonly window: number;
  /** The wide bytes at which it stops gathering sooner. */
  readonly windowBytes: number;
  /** These two are kept only for `explain({ analyze: true })`. */
  readonly figures: Map<Op, StepFigures> | undefined;
  readonly decisions: Map<Op, Decision> | undefined;
  readonly reading: Reading | undefined;
  /** What all windows share. */
  readonly memo: Map<object, Promise<unknown>>;
  readonly execute: (op: Op, frame: Frame) => Batches;
}

/** One execution of an operator, for some bindings. */
export interface Frame {
  readonly run: Run;
  readonly bindings: readonly Row[];
  /** Whether the operator may run again for other bindings. */
  readonly repeats: boolean;
  /** Whether a limit above may need only its first rows. */
  readonly limited?: boolean;
}

export function topFrame(run: Run): Frame {
  return { run, bindings: [[]], repeats: false };
}

/** Stops all of a run at once, without waiting for the failure to reach its reader. */
export function fail({ signal, whole }: Run, error: unknown): void {
  if (signal === whole?.signal && !(error instanceof OverBudget)) whole.stop(error);
}

export function withBudget(run: Run, budget: Budget): Run {
  return { ...run, budget };
}

/** Makes what all windows share. It outlives the window that asks first, so it is made in the whole query's budget. */
export function once<T>(run: Run, key: object, make: (run: Run) => Promise<T>): Promise<T> {
  if (!run.memo.has(key)) run.memo.set(key, make(withBudget(run, run.budget.root)));
  return run.memo.get(key) as Promise<T>;
}

export function noteDecision({ decisions, attempt }: Run, op: Op, decision: Decision): void {
  attempt.chose ||= decision.plan !== undefined;
  decisions?.set(op, decision);
}

export function count(run: Run, op: Op, figure: keyof StepFigures, amount: number): void {
  if (!run.figures) return;
  const figures = run.figures.get(op) ?? { rows: 0, ms: 0 };
  figures[figure] = (figures[figure] ?? 0) + amount;
  run.figures.set(op, figures);
}
