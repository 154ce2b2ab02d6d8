import type { Hit } from "../cache/cache.js";
import { print } from "../plan/print.js";
import type { Expr } from "../plan/query.js";
import { tablesIn, tablesOf } from "../plan/tables.js";
import type { Decision } from "../planner/cost/choose-by-cost.js";
import { expectedRows, predict } from "../planner/cost/predict.js";
import { explainOp, type PlanStep, type StepFigures } from "../planner/explain.js";
import { Explanation } from "../planner/explanation.js";
import type { Op } from "../planner/physical.js";
import { planRoot } from "../planner/plan-root.js";
import { learn, STATISTICS_CACHE } from "./adaptive/statistics-cache.js";
import { catalogOf, type Request } from "./answer.js";
import { inCall } from "./calls.js";
import { withEstimates } from "./fetch.js";
import { read } from "./read.js";
import { ONE_ROW, resolveFirst, rewriteRequest } from "./resolve-first.js";
import type { FetchOptions, Run } from "./run.js";
import { SIZES } from "./sizes.js";

/** Whether to give the plan that is expected, or to run it and measure. */
export interface ExplainOptions extends FetchOptions {
  /** Runs the query, and adds each step's rows, keys, cache hits and time. */
  readonly analyze?: boolean | undefined;
}

export function explain(request: Request, options: ExplainOptions): Promise<Explanation> {
  return inCall(request.stores, options, ({ signal }) => explained(request, options.analyze, signal));
}

async function explained(request: Request, analyze: boolean | undefined, signal: AbortSignal): Promise<Explanation> {
  const { stores } = request;
  const first: PlanStep[] = [];
  const sketch = async (output: Expr, reason: string): Promise<unknown> => {
    const { root } = await explained({ stores, query: ONE_ROW, output }, false, signal);
    first.push({ step: "resolve first", detail: print(output), reason, inputs: root.inputs.at(-1)?.inputs ?? [] });
    return output.type.kind === "array" ? [] : null;
  };
  const shown = await resolveFirst(catalogOf(stores), (rewriter) => rewriteRequest(request, rewriter), sketch);
  let plan = planRoot(shown.query, [shown.output], catalogOf(stores));
  const { query, output } = shown;
  await learn("from" in query ? tablesOf(query, [output]) : tablesIn(output), stores, signal);
  const figures: Run["figures"] = analyze ? new Map() : undefined;
  const decisions = new Map<Op, Decision>();
  const whole: StepFigures = { rows: 0, ms: 0 };
  let cached = false;
  if (figures) {
    const hit = (tier: Hit): void => {
      whole[tier] = 1;
      cached = true;
    };
    const start = performance.now();
    for await (const batch of read(request, signal, "whole", {
      figures,
      decisions,
      hit,
      planned: (ran) => (plan = ran),
    }))
      whole.rows += batch.length;
    whole.ms = performance.now() - start;
  }
  if (!figures) await predict(plan, STATISTICS_CACHE, SIZES, decisions);
  const main = explainOp(plan, {
    statement: (op, fragment) => stores.source(op.table).prepare(withEstimates(op, fragment)),
    statistics: STATISTICS_CACHE.statistics,
    estimate: (op) => expectedRows(op, STATISTICS_CACHE),
    decision: (op) => decisions.get(op),
    figures: (op) => figures && { rows: 0, ms: 0, ...(op.kind === "fetch" && { statements: 0 }), ...figures.get(op) },
  });
  const root = { ...main, inputs: [...first, ...main.inputs] };
  return new Explanation(cached ? { step: "cache", detail: "the whole result", figures: whole, inputs: [root] } : root);
}
