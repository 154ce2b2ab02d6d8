import type { Row } from "../../plan/evaluate.js";
import { aggregateOf, type Expr, groupColumns, groupOver, type Query, queryOf, unsliced } from "../../plan/query.js";
import type { Probes } from "../../planner/cost/choose-by-cost.js";
import type { ChoiceOp } from "../../planner/physical.js";
import { planRoot } from "../../planner/plan-root.js";
import { windowBytes } from "../../source/row-size.js";
import { ONE_ROW } from "../resolve-first.js";
import { type Run, topFrame } from "../run.js";
import { rowsIfFit } from "./head.js";
import { remember, STATISTICS_CACHE, wasMisled } from "./statistics-cache.js";

/** Asks the stores, unless they were asked lately. */
export function probesFor({ catalog, query: asked }: ChoiceOp, outer: Run): Omit<Probes, "stats"> {
  const run = { ...outer, figures: undefined, decisions: undefined };

  /** A probe reads rows that the query may never need, so its failure decides nothing. */
  async function attempt(query: Query | undefined, outputs: readonly Expr[]): Promise<Row[] | undefined> {
    try {
      const plan = planRoot(query ?? ONE_ROW, outputs, catalog);
      return await rowsIfFit(plan, outputs, topFrame(run), windowBytes(run.stores.limits));
    } catch {
      run.signal.throwIfAborted();
      return undefined;
    }
  }

  const exceeds = (rows: Query, most: number): boolean => (STATISTICS_CACHE.seen(rows)?.rows ?? 0) > most;
  const bounded = (rows: Query, most: number): Query => ({ ...unsliced(rows), order: [], limit: most + 1 });
  const fits = (rows: Query, found: number, most: number): boolean => {
    remember(rows, { rows: found, exact: found <= most });
    return found <= most;
  };

  return {
    misled: wasMisled(asked),
    async count(rows, most) {
      const seen = STATISTICS_CACHE.seen(rows);
      if (exceeds(rows, most)) return undefined;
      if (seen?.exact) return seen.rows;
      const group = groupOver(bounded(rows, most), [], [aggregateOf("count", undefined)]);
      const found = (await attempt(queryOf(group), groupColumns(group)))?.[0][0] as number | undefined;
      return found !== undefined && fits(rows, found, most) ? found : undefined;
    },
    async read({ rows, outputs }, most) {
      if (rows && exceeds(rows, most)) return undefined;
      const found = await attempt(rows && bounded(rows, most), outputs);
      if (!found || (rows && !fits(rows, found.length, most))) return undefined;
      // An int that a calculation took past the safe range has no literal.
      const isWide = (row: Row): boolean =>
        outputs.some(({ type }, i) => type.kind === "int" && typeof row[i] === "bigint");
      return found.some(isWide) ? undefined : found;
    },
  };
}
