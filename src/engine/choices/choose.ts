import type { Row } from "../../plan/evaluate.js";
import { baseQuery, baseTable } from "../../plan/query.js";
import { tablesOf } from "../../plan/tables.js";
import { readCost } from "../../planner/choices/costs.js";
import { assuming, type Count, type Facts } from "../../planner/choices/estimate.js";
import { type FirstRead, firstRead } from "../../planner/choices/offer-choice.js";
import { type Decision, MISLED, weigh } from "../../planner/choices/weigh.js";
import { type ChoiceOp, type Op, stopsEarly } from "../../planner/physical.js";
import { branchOf } from "../../source/abort.js";
import { batchesOf } from "../../source/row-size.js";
import { type Batches, type Frame, noteDecision, type Run } from "../run.js";
import { SIZES, WAITS } from "../sizes.js";
import { FACTS, learn, noteMisled, remember } from "./facts.js";
import { executeAs, Head, rowsIfFit } from "./head.js";
import { probesFor } from "./probes.js";
import { waitAtMost } from "./wait.js";

/** A read that is expected to cost this many microseconds is not even started before other plans are weighed. */
const DEAR = 10_000;

/** Starts the plan as written, so that a small question pays nothing for the choice, and leaves it if another wins. */
export async function* choose(op: ChoiceOp, frame: Frame): Batches {
  const { run } = frame;
  const first = firstRead(op.input) as FirstRead;
  const branch = branchOf(run.signal);
  const head = new Head(first.op, { ...frame, run: { ...run, signal: branch.signal } });
  const seen = FACTS.seen(first.rows);
  const isLarge = seen !== undefined && seen.rows > SIZES.few;
  const leave = (): Promise<void> => {
    branch.end(head.ended);
    return head.close();
  };
  try {
    const weighed = await (isLarge ? consider(op, first, head, run) : decide(op, first, head, run));
    const tried = weighed?.needs === undefined ? undefined : await attempt(op, weighed, frame);
    const decision = weighed?.needs !== undefined && !tried ? MISLED : weighed;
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
  return table !== undefined && FACTS.statistics(table) !== undefined && readCost(first.rows, 0, atBest(first)) > DEAR;
}

/** Until its rows are known to be many, the plan as written is given the benefit of the doubt. */
function atBest({ rows }: FirstRead): Facts {
  const none = { rows: 0, exact: true };
  return assuming(assuming(FACTS, baseQuery(rows), none), rows, none);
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
  const weighing = learnAndWeigh(op, first, head, run, probing.signal);
  const settled = isFew?.then((few) => (few ? undefined : weighing));
  return Promise.race([weighing, settled ?? weighing]).finally(() => probing.end(false));
}

async function learnAndWeigh(
  op: ChoiceOp,
  first: FirstRead,
  head: Head,
  run: Run,
  signal: AbortSignal,
): Promise<Decision | undefined> {
  await learn(tablesOf(op.query), run.stores, run.signal);
  signal.throwIfAborted();
  const seen = FACTS.seen(first.rows)?.rows ?? 0;
  const facts = (): Facts => {
    if (head.ended || head.rows > Math.max(seen, SIZES.few)) return assuming(FACTS, first.rows, countOf(head));
    return seen > SIZES.few ? FACTS : atBest(first);
  };
  return weigh(op, first, { facts, ...probesFor(op, { ...run, signal }) }, SIZES.shipped);
}

function countOf({ rows, ended }: Head): Count {
  return { rows, exact: ended };
}
