import type { Row } from "../../plan/evaluate.js";
import { baseQuery, baseTable } from "../../plan/query.js";
import { tablesOf } from "../../plan/tables.js";
import { chooseByCost, type Decision, MISLED } from "../../planner/cost/choose-by-cost.js";
import { readCost } from "../../planner/cost/costs.js";
import { assuming, type Count, type StatisticsCache } from "../../planner/cost/estimate.js";
import { type FirstRead, firstRead } from "../../planner/cost/offer-choice.js";
import { type ChoiceOp, type Op, stopsEarly } from "../../planner/physical.js";
import { branchOf } from "../../source/abort.js";
import { batchesOf } from "../../source/row-size.js";
import { type Batches, type Frame, noteDecision, type Run } from "../run.js";
import { SIZES, WAITS } from "../sizes.js";
import { executeAs, Head, rowsIfFit } from "./head.js";
import { probesFor } from "./probes.js";
import { learn, noteMisled, remember, STATISTICS_CACHE } from "./statistics-cache.js";
import { waitAtMost } from "./wait.js";

/** A read that is expected to cost this many microseconds is not even started before other plans are costed. */
const DEAR = 10_000;

/** Starts the plan as written, so that a small query pays nothing for the choice, and leaves it if another wins. */
export async function* choose(op: ChoiceOp, frame: Frame): Batches {
  const { run } = frame;
  const first = firstRead(op.input) as FirstRead;
  const branch = branchOf(run.signal);
  const head = new Head(first.op, { ...frame, run: { ...run, signal: branch.signal } });
  const seen = STATISTICS_CACHE.seen(first.rows);
  const isLarge = seen !== undefined && seen.rows > SIZES.few;
  const leave = (): Promise<void> => {
    branch.end(head.ended);
    return head.close();
  };
  try {
    const chosen = await (isLarge ? consider(op, first, head, run) : decide(op, first, head, run));
    const tried = chosen?.needs === undefined ? undefined : await attempt(op, chosen, frame);
    const decision = chosen?.needs !== undefined && !tried ? MISLED : chosen;
    if (decision === MISLED) noteMisled(op.query);
    if (decision) noteDecision(run, op, decision);
    if (!decision?.plan) return yield* executeAs(op.input, op.provides, head.resumedIn(frame));
    await leave();
    yield* tried ?? executeAs(decision.plan, op.provides, frame);
  } finally {
    const isNews = head.ended ? seen !== undefined || head.rows > SIZES.few : head.rows > (seen?.rows ?? SIZES.few);
    if (isNews) remember(first.rows, countOf(head));
    await leave();
  }
}

/** The rows of a plan that is right only if they are enough. */
async function attempt(op: ChoiceOp, { plan, needs }: Decision, frame: Frame): Promise<Iterable<Row[]> | undefined> {
  const rows = await rowsIfFit(plan as Op, op.provides, frame, frame.run.budget.share);
  return rows && rows.length === needs ? batchesOf(rows, SIZES.batch) : undefined;
}

/** A delay proves nothing, as it may be the network's or this process's. It only prompts a look at the statistics. */
async function decide(op: ChoiceOp, first: FirstRead, head: Head, run: Run): Promise<Decision | undefined> {
  const wasDear = isDear(first);
  const early = wasDear ? await consider(op, first, head, run) : undefined;
  if (early?.plan) return early;

  const isFew = head.endsWithin(SIZES.few);
  if ((await waitAtMost(WAITS.firstRows, isFew)) === undefined && !wasDear) {
    await Promise.race([isFew, learnOf(first, run)]);
    const decision = head.rows === 0 && isDear(first) ? await consider(op, first, head, run, isFew) : undefined;
    if (decision?.plan) return decision;
  }
  if (await isFew) return early;
  // More rows make for a better guess, and with no limit the plan as written needs them anyway.
  if (!stopsEarly(op.input)) head.endsWithin(run.window).catch(() => {});
  return consider(op, first, head, run);
}

/** Whether the first rows need a long scan, however few they are. */
function isDear(first: FirstRead): boolean {
  const table = baseTable(first.rows.from);
  return (
    table !== undefined &&
    STATISTICS_CACHE.statistics(table) !== undefined &&
    readCost(first.rows, 0, atBest(first)) > DEAR
  );
}

/** Until its rows are known to be many, the plan as written is given the benefit of the doubt. */
function atBest({ rows }: FirstRead): StatisticsCache {
  const none = { rows: 0, exact: true };
  return assuming(assuming(STATISTICS_CACHE, baseQuery(rows), none), rows, none);
}

function learnOf({ rows }: FirstRead, run: Run): Promise<unknown> | undefined {
  const table = baseTable(rows.from);
  return table && learn([table], run.stores, run.signal);
}

/** It gives up as soon as the first rows prove to be few. */
function consider(
  op: ChoiceOp,
  first: FirstRead,
  head: Head,
  run: Run,
  isFew?: Promise<boolean>,
): Promise<Decision | undefined> {
  const probing = branchOf(run.signal);
  const choosing = chooseWithStatistics(op, first, head, run, probing.signal);
  const settled = isFew?.then((few) => (few ? undefined : choosing));
  return Promise.race([choosing, settled ?? choosing]).finally(() => probing.end(false));
}

async function chooseWithStatistics(
  op: ChoiceOp,
  first: FirstRead,
  head: Head,
  run: Run,
  signal: AbortSignal,
): Promise<Decision | undefined> {
  await learn(tablesOf(op.query), run.stores, run.signal);
  signal.throwIfAborted();
  const seen = STATISTICS_CACHE.seen(first.rows)?.rows ?? 0;
  const stats = (): StatisticsCache => {
    if (head.ended || head.rows > Math.max(seen, SIZES.few))
      return assuming(STATISTICS_CACHE, first.rows, countOf(head));
    return seen > SIZES.few ? STATISTICS_CACHE : atBest(first);
  };
  return chooseByCost(op, first, { stats, ...probesFor(op, { ...run, signal }) }, SIZES.broadcast);
}

function countOf({ rows, ended }: Head): Count {
  return { rows, exact: ended };
}
