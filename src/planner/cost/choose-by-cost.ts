import type { Row } from "../../plan/evaluate.js";
import { printCount } from "../../plan/print.js";
import { baseTable, type Query } from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import type { ChoiceOp, Op } from "../physical.js";
import { planChosen } from "../plan-query.js";
import { type Broadcast, withBroadcasts } from "./broadcasts.js";
import { largest, readCost, rowCost, rowsOf } from "./costs.js";
import { assuming, type StatisticsCache, valuesOf } from "./estimate.js";
import { type JoinOrder, joinOrdersOf } from "./join-orders.js";
import type { FirstRead } from "./offer-choice.js";
import { reachCost, type Side } from "./reach.js";
import { topKOf } from "./top-k.js";

/** Why a plan was kept, or the one that takes its place. */
export interface Decision {
  readonly reason: string;
  readonly plan?: Op;
  /** The plan is right only if it gives so many rows. Otherwise the one that was written must run after all. */
  readonly needs?: number | undefined;
}

export const MISLED: Decision = { reason: "the leading keys led to too few rows" };

/** How a choice learns what statistics cannot tell. Each gives undefined for more than `most` rows. */
export interface Probes {
  /** What is known by now. */
  stats(): StatisticsCache;
  /** Its counts are only estimates. */
  readonly guesses?: boolean;
  /** Whether following the leading keys has lately failed for this query. */
  readonly misled?: boolean;
  count(rows: Query, most: number): Promise<number | undefined>;
  read(broadcast: Broadcast, most: number): Promise<readonly Row[] | undefined>;
}

/** Another plan must promise this much, as the one that was written is already under way. */
const GAIN = 2;
/** A broadcast that is expected to be too large is tried only if failing costs little. */
const GAMBLE = 3;

/** Looks for a plan that is clearly cheaper than the one that was written. `most` bounds a broadcast's rows. */
export async function chooseByCost(
  op: ChoiceOp,
  first: FirstRead,
  probes: Probes,
  most: number,
): Promise<Decision | undefined> {
  const [written, ...others] = joinOrdersOf(op, first);
  if (!written || Number.isNaN(written.cost(probes.stats()))) return undefined;
  const size = (start: JoinOrder, stats: StatisticsCache): string =>
    `"${tableOf(start.rows).name}" (${amount(start.rows, stats)})`;

  const costs = new Map(others.map((start) => [start, start.cost(probes.stats())]));
  for (const start of others.sort((a, b) => (costs.get(a) as number) - (costs.get(b) as number))) {
    const given = (rows: number): StatisticsCache => assuming(probes.stats(), start.rows, { rows, exact: true });
    const pays = (rows: number): boolean => start.cost(given(rows)) * GAIN <= written.cost(given(rows));
    const all = probes.stats().statistics(tableOf(start.rows))?.rows ?? 0;
    const limit = largest(all, pays);
    if (limit < 0) continue;
    const rows = limit >= Math.floor(all) && pays(all) ? undefined : await probes.count(start.rows, limit);
    if (rows === undefined ? !pays(all) : !pays(rows)) continue;
    const stats = rows === undefined || probes.guesses ? probes.stats() : given(rows);
    const reason = `starting from ${size(start, stats)} costs less than from ${size(written, stats)}`;
    return { reason, plan: planChosen(op, start.query(stats), true) };
  }
  const kept = others.length > 0 ? { reason: `no other start beats ${size(written, probes.stats())}` } : undefined;
  return (await ship(op, written, probes, most)) ?? (await lead(op, written, probes, most)) ?? kept;
}

async function ship(op: ChoiceOp, written: JoinOrder, probes: Probes, most: number): Promise<Decision | undefined> {
  const stats = probes.stats();
  const pays = ({ rows, side }: Broadcast): boolean => {
    if (!rows) return true;
    const expected = rowsOf(rows, stats);
    const cost = readCost(rows, Math.min(expected, most), stats) * (expected > most ? GAMBLE : 1);
    return cost * GAIN < costWithout(rows, side, op, written, stats);
  };
  const wanted: Broadcast[] = [];
  withBroadcasts(op, (broadcast) => void wanted.push(broadcast), written.lead);
  const read = async (broadcast: Broadcast): Promise<readonly Row[] | undefined> => {
    const rows = pays(broadcast) ? await probes.read(broadcast, most) : undefined;
    return rows && broadcast.fits?.(rows) !== false ? rows : undefined;
  };
  const found = await Promise.all(wanted.map(read));
  const names = wanted.flatMap(({ rows, outputs }, i) => {
    const from = rows ?? (outputs[0].kind === "subquery" ? outputs[0].query : undefined);
    return found[i] ? [`${printCount(found[i].length, "row")} from "${(from && baseTable(from.from))?.name}"`] : [];
  });
  if (names.length === 0) return undefined;
  let next = 0;
  const query = withBroadcasts(op, () => found[next++], written.lead);
  const reason = `shipping ${names.join(" and ")} lets source "${tableOf(op.query).source}" do the rest`;
  return { reason, plan: planChosen(op, query, false) };
}

async function lead(op: ChoiceOp, written: JoinOrder, probes: Probes, most: number): Promise<Decision | undefined> {
  const stats = probes.stats();
  const topK = probes.misled ? undefined : topKOf(op, most, stats);
  if (!topK) return undefined;
  const { rows, side } = topK;
  // Both plans pay for the other store's own work, which is most of the cost, so no great gain can be asked.
  if (!(readCost(rows, rowsOf(rows, stats), stats) < costWithout(rows, side, op, written, stats))) return undefined;
  const reason = `"${tableOf(rows).name}" is ordered in its own store, and only its leading keys are followed`;
  if (probes.guesses) return { reason: `${reason}, if they lead to enough rows` };
  const found = await probes.read(topK, most);
  const query = found && topK.narrowed(found);
  return query ? { reason, plan: planChosen(op, query, true), needs: query.limit } : found && MISLED;
}

/** What the plan as written spends on bringing its rows here, and on the other store's rows for them. */
function costWithout(
  rows: Query,
  side: Side | undefined,
  op: ChoiceOp,
  written: JoinOrder,
  stats: StatisticsCache,
): number {
  const brought = written.brings(stats);
  const keys = Math.min(brought, (side && valuesOf(side.others[0], stats)) ?? brought);
  const theirs = side ? reachCost(side, keys, "groups", op.catalog, stats) : readCost(rows, rowsOf(rows, stats), stats);
  return theirs + brought * rowCost(tableOf(op.query), stats);
}

function tableOf(query: Query): Table {
  return baseTable(query.from) as Table;
}

function amount(rows: Query, stats: StatisticsCache): string {
  const { rows: seen, exact } = stats.seen(rows) ?? {};
  return exact && seen === 0
    ? "even if no row matches"
    : `${exact ? "" : "about "}${printCount(rowsOf(rows, stats), "row")}`;
}
