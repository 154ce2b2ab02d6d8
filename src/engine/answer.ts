import type { Ttl } from "../cache/options.js";
import type { Reading } from "../cache/reading.js";
import { SetwiseError } from "../errors.js";
import type { Expr, Query } from "../plan/query.js";
import type { Catalog } from "../planner/context.js";
import { type Op, stopsEarly, type ValuesOp } from "../planner/physical.js";
import { planRoot } from "../planner/plan-root.js";
import { type Branch, branchOf } from "../source/abort.js";
import { OutdatedPlan, withoutArithmetic } from "../source/capabilities.js";
import { WholeAnswer } from "../source/heap.js";
import { Budget, Memory } from "../source/memory.js";
import { WHOLE_WINDOW_BYTES, windowBytes } from "../source/row-size.js";
import { execute } from "./execute.js";
import type { Planned } from "./generic-plan.js";
import { type ValueReader, valueReaderOf } from "./output.js";
import { holdsOperands, ONE_ROW, resolveFirst, rewriteRequest } from "./resolve-first.js";
import { type Attempt, type Batches, type Run, type Stores, topFrame } from "./run.js";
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
  /** The values are keys for a write, not an answer that the caller asked to hold, so their memory is limited. */
  readonly areKeys?: boolean;
  /** If given, the plan's fetches go through the cache. */
  readonly reading?: Reading;
  /** Its plan, if that is known. It counts for as long as the request is the one that it was made for. */
  readonly planned?: Planned | undefined;
}

export interface Observer extends Pick<Run, "figures" | "decisions"> {
  planned(plan: Op): void;
}

export type Mode = "whole" | "stream";

export function catalogOf(stores: Stores): Catalog {
  return (table) => stores.source(table).capabilities(table);
}

/** A plan that has been started. */
interface Running {
  readonly plan: Op;
  readonly batches: Batches;
  readonly values: ValueReader;
  readonly budget: Budget;
}

/** Yields the answer's values in batches. */
export async function* answer(
  request: Request,
  call: AbortSignal,
  mode: Mode,
  observer?: Observer,
): AsyncIterable<unknown[]> {
  // An answer that is held back can still be tried again.
  if (mode === "whole" && !observer) return yield* (await wholeAnswer(request, call)).batches;
  let started = false;
  for (let isRetry = false; ; isRetry = true) {
    const attempt = { isRetry, chose: false };
    const whole = branchOf(call);
    let finished = false;
    try {
      const { plan, batches, values, budget } = await start(request, attempt, whole.signal, whole, mode, observer);
      for await (const batch of batches) {
        whole.signal.throwIfAborted();
        const given = values(batch);
        started ||= given.length > 0;
        yield given;
      }
      finished = !stopsEarly(plan) && !budget.hasStoppedWork;
      return;
    } catch (error) {
      if (started || !mayRetry(error, attempt)) throw error;
    } finally {
      whole.end(finished);
    }
  }
}

export function answerWhole(request: Request, call: AbortSignal): Promise<unknown[]> {
  return wholeAnswer(request, call).then(valuesOf);
}

function valuesOf(whole: WholeAnswer): unknown[] {
  return whole.values();
}

async function wholeAnswer(request: Request, call: AbortSignal, isRetry = false): Promise<WholeAnswer> {
  const attempt = { isRetry, chose: false };
  // A lone statement stops when its reader leaves, so it needs no signal of its own.
  const isLone = !isRetry && !request.reading && plannedFor(request)?.plan.kind === "fetch";
  const whole = isLone ? undefined : branchOf(call);
  const signal = whole?.signal ?? call;
  let finished = false;
  try {
    const { plan, batches, values, budget } = await start(request, attempt, signal, whole, "whole", undefined);
    const memory = request.areKeys ? new Memory(budget, "keys") : undefined;
    const held = new WholeAnswer(budget.limits);
    for await (const batch of batches) {
      signal.throwIfAborted();
      const given = values(batch);
      if (memory) for (const value of given) memory.hold(value);
      held.add(given);
    }
    finished = !stopsEarly(plan) && !budget.hasStoppedWork;
    return held;
  } catch (error) {
    if (!mayRetry(error, attempt)) throw error;
  } finally {
    whole?.end(finished);
  }
  return wholeAnswer(request, call, true);
}

/** A store's numbers have bounds that the engine's do not, and a chosen plan reads rows that the query may not need. */
function mayRetry(error: unknown, { isRetry, chose }: Attempt): boolean {
  if (error instanceof OutdatedPlan) return error.isNew || !isRetry;
  if (isRetry || !(error instanceof SetwiseError)) return false;
  if (error.code === "overflow") return chose || Boolean(error.source);
  return chose && (error.code === "invalid_value" || error.code === "limit_exceeded");
}

function plannedFor({ planned, stores, query, output, beside }: Request): Planned | undefined {
  return planned?.stores === stores && planned.query === query && planned.output === output && !beside
    ? planned
    : undefined;
}

function start(
  request: Request,
  attempt: Attempt,
  signal: AbortSignal,
  whole: Branch | undefined,
  mode: Mode,
  observer: Observer | undefined,
): Running | Promise<Running> {
  const { stores, reading } = request;

  function running(plan: Op, { output, beside }: Request, known?: ValueReader): Running {
    observer?.planned(plan);
    const run: Run = {
      stores,
      signal,
      whole,
      attempt,
      budget: new Budget(stores.limits),
      window: SIZES[mode],
      windowBytes: windowBytes(stores.limits, mode === "whole" ? WHOLE_WINDOW_BYTES : undefined),
      figures: observer?.figures,
      decisions: observer?.decisions,
      reading,
      memo: new Map(),
      execute,
    };
    const values = known ?? valueReaderOf(plan.provides, output, beside);
    signal.throwIfAborted();
    return { plan, values, budget: run.budget, batches: execute(plan, topFrame(run)) };
  }

  const planned = attempt.isRetry ? undefined : plannedFor(request);
  if (planned) return running(planned.plan, request, planned.values);
  const actual = catalogOf(stores);
  const catalog: Catalog = attempt.isRetry ? (table) => withoutArithmetic(actual(table)) : actual;
  const anew = (resolved: Request): Running =>
    running(planRoot(resolved.query, [resolved.output, ...(resolved.beside ?? [])], catalog), resolved);
  if (!holdsOperands(request)) return anew(request);
  const ask = async (output: Expr): Promise<unknown> =>
    (await answerWhole({ ...request, query: ONE_ROW, output, beside: undefined }, signal))[0];
  return resolveFirst(catalog, (rewriter) => rewriteRequest(request, rewriter), ask).then(anew);
}
