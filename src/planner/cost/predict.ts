import { printCount } from "../../plan/print.js";
import { baseQuery, baseTable } from "../../plan/query.js";
import type { BridgeJoin, ChoiceOp, Op } from "../physical.js";
import { asScan, breakEven, bridgeTarget, WINDOWS_HELD } from "./bridge-or-scan.js";
import { chooseByCost, type Decision, type Probes } from "./choose-by-cost.js";
import { coverage, rowsOf } from "./costs.js";
import { estimateRows, type StatisticsCache } from "./estimate.js";
import { type FirstRead, firstRead } from "./offer-choice.js";
import { choosePushdown } from "./offer-pushdown.js";

// What a plan is expected to do, by estimates alone. Counts that are taken while it runs have the last word.

export interface Bounds {
  readonly few: number;
  readonly broadcast: number;
  readonly whole: number;
}

/** The rows that an operator is expected to give, if that can be told. */
export function expectedRows(op: Op, stats: StatisticsCache): number | undefined {
  if (op.kind === "fetch") return estimateRows(op.fragment.query, stats);
  if (op.kind === "lookup" || op.kind === "script") return expectedRows(op.input, stats);
  if (op.kind !== "join" || op.strategy !== "bridge" || !op.originRows) return undefined;
  const target = bridgeTarget(op);
  const rows = rowsOf(op.target.fragment.query, stats) * coverage(target, rowsOf(op.originRows, stats), stats);
  return target.gives === "rows" && !Number.isNaN(rows) ? rows : undefined;
}

/** Adds the decisions that are expected of a plan, and of the plans that they lead to. */
export async function predict(op: Op, stats: StatisticsCache, bounds: Bounds, found: Map<Op, Decision>): Promise<void> {
  const decision = await decisionOf(op, stats, bounds);
  if (decision) found.set(op, decision);
  for (const input of decision?.plan ? [decision.plan] : inputsOf(op)) await predict(input, stats, bounds, found);
}

async function decisionOf(op: Op, stats: StatisticsCache, bounds: Bounds): Promise<Decision | undefined> {
  if (op.kind === "choice") return ofChoice(op, stats, bounds);
  if (op.kind === "pushdown") return choosePushdown(op, stats);
  return op.kind === "join" && op.strategy === "bridge" ? ofBridge(op, stats, bounds) : undefined;
}

async function ofChoice(op: ChoiceOp, stats: StatisticsCache, bounds: Bounds): Promise<Decision | undefined> {
  const first = firstRead(op.input) as FirstRead;
  if (!(rowsOf(baseQuery(first.rows), stats) > bounds.few)) return undefined;
  const shipped: string[] = [];
  const probes: Probes = {
    stats: () => stats,
    count: async (rows, most) => (rowsOf(rows, stats) <= most ? rowsOf(rows, stats) : undefined),
    read: async ({ rows }) => void shipped.push(rows ? `"${baseTable(rows.from)?.name}"` : "a value"),
  };
  const decision = await chooseByCost(op, first, { ...probes, guesses: true }, bounds.broadcast);
  if (shipped.length === 0) return decision;
  const source = baseTable(op.query.from)?.source;
  const most = printCount(bounds.broadcast, "row");
  return { reason: `${shipped.join(" and ")} will be shipped to source "${source}" instead, if within ${most}` };
}

function ofBridge(op: BridgeJoin, stats: StatisticsCache, bounds: Bounds): Decision | undefined {
  const most = breakEven(op, bounds.whole * WINDOWS_HELD, 0, stats);
  if (most === undefined || (stats.statistics(op.target.table)?.rows ?? 0) <= bounds.few) return undefined;
  const keys = op.originRows ? rowsOf(op.originRows, stats) : Number.NaN;
  const limit = Math.max(most, bounds.few);
  if (!(keys > limit)) return { reason: `past ${printCount(limit, "key")} it is read whole instead` };
  const plan = asScan(op, keys, stats);
  return { reason: plan.reason, plan };
}

function inputsOf(op: Op): readonly Op[] {
  if (op.kind === "join") return [op.origin, op.target];
  if (op.kind === "lookup") return [op.input, ...op.branches.map(({ plan }) => plan)];
  return "input" in op ? [op.input] : [];
}
