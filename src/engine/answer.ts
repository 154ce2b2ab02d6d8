import { setMaxListeners } from "node:events";
import type { Ttl } from "../cache/options.js";
import type { Reading } from "../cache/reading.js";
import { SetwiseError } from "../errors.js";
import { Layout } from "../plan/evaluate.js";
import { type Op, stopsEarly, type ValuesOp } from "../plan/physical.js";
import type { Expr, Query } from "../plan/query.js";
import type { Catalog } from "../planner/context.js";
import { planQuestion } from "../planner/plan-question.js";
import { withoutArithmetic } from "../source/capabilities.js";
import { execute } from "./execute.js";
import { outputCheck } from "./output.js";
import { holdsOperands, ONE_ROW, resolveFirst, rewriteRequest } from "./resolve-first.js";
import { type FetchOptions, type Run, type Stores, startDeadline, topFrame } from "./run.js";
import { SIZES } from "./sizes.js";

export interface Request {
  readonly stores: Stores;
  /** Or rows that are already at hand. */
  readonly query: Query | ValuesOp;
  readonly output: Expr;
  /** If given, each value of the answer is an array: the output, then these. */
  readonly beside?: readonly Expr[] | undefined;
  /** What the caller asked of the cache. Only `read` heeds it. */
  readonly ttl?: Ttl | undefined;
  /** If given, the plan's fetches go through the cache. */
  readonly reading?: Reading;
}

export interface Observer {
  readonly figures: Run["figures"];
  planned(plan: Op): void;
}

export type Mode = "whole" | "stream";

export function catalogOf(stores: Stores): Catalog {
  return (table) => stores.source(table).capabilities(table);
}

/** Yields the answer's values in batches. */
export async function* answer(
  request: Request,
  options: FetchOptions,
  mode: Mode,
  observer?: Observer,
): AsyncIterable<unknown[]> {
  const catalog = catalogOf(request.stores);
  const deadline = startDeadline(options);
  const { signal } = deadline;
  // Every running statement listens.
  setMaxListeners(0, signal);
  let [started, finished] = [false, false];

  async function* attempt(using: Catalog): AsyncIterable<unknown[]> {
    const ask = async (output: Expr): Promise<unknown> =>
      (await answerWhole({ ...request, query: ONE_ROW, output, beside: undefined }, { signal }))[0];
    const { query, output, beside } = holdsOperands(request)
      ? await resolveFirst(using, (rewriter) => rewriteRequest(request, rewriter), ask)
      : request;
    const plan = planQuestion(query, [output, ...(beside ?? [])], using);
    observer?.planned(plan);
    const run: Run = {
      stores: request.stores,
      signal,
      window: SIZES[mode],
      figures: observer?.figures,
      reading: request.reading,
      memo: new Map(),
      execute,
    };
    const layout = new Layout(plan.provides);
    const valueFor = beside ? layout.tuple([output, ...beside]) : layout.compile(output);
    const check = outputCheck(output);
    const held: unknown[][] = [];
    signal.throwIfAborted();
    for await (const batch of execute(plan, topFrame(run))) {
      signal.throwIfAborted();
      const values = batch.map((row) => valueFor(row));
      if (check) for (const value of values) check(beside ? (value as unknown[])[0] : value);
      // An answer that is held back can still be tried again.
      if (mode === "whole" && !observer) held.push(values);
      else {
        started ||= values.length > 0;
        yield values;
      }
    }
    yield* held;
    finished = !stopsEarly(plan);
  }

  try {
    yield* attempt(catalog);
  } catch (error) {
    // A store's numbers have bounds that the engine's do not.
    if (started || !(error instanceof SetwiseError && error.code === "overflow" && error.source)) throw error;
    yield* attempt((table) => withoutArithmetic(catalog(table)));
  } finally {
    deadline.end(finished);
  }
}

export function answerWhole(request: Request, options: FetchOptions): Promise<unknown[]> {
  return collect(answer(request, options, "whole"));
}

export async function collect(batches: AsyncIterable<unknown[]>): Promise<unknown[]> {
  const values: unknown[] = [];
  for await (const batch of batches) for (const value of batch) values.push(value);
  return values;
}
