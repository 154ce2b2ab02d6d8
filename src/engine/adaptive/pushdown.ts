import { choosePushdown } from "../../planner/cost/offer-pushdown.js";
import type { PushdownOp } from "../../planner/physical.js";
import { type Batches, type Frame, noteDecision } from "../run.js";
import { executeAs } from "./head.js";
import { learn, STATISTICS_CACHE } from "./statistics-cache.js";

export async function* pushdown(op: PushdownOp, frame: Frame): Batches {
  const { run } = frame;
  await learn(op.plan.joins ?? [], run.stores, run.signal);
  const decision = choosePushdown(op, STATISTICS_CACHE);
  if (decision) noteDecision(run, op, decision);
  yield* executeAs(decision?.plan ?? op.input, op.provides, frame);
}
