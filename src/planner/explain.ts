import { list, type Strategy } from "../plan/nodes.js";
import { print, printAggregate, printAll } from "../plan/print.js";
import { baseTable, type Expr, type Query, withBaseCondition } from "../plan/query.js";
import type { Table } from "../plan/table.js";
import { inputExpressions, ownExpressions, someNode } from "../plan/walk.js";
import type { Fragment, Statement } from "../source/source.js";
import type { TableStatistics } from "../source/statistics.js";
import type { Decision } from "./cost/choose-by-cost.js";
import { missingIndexes } from "./explain-indexes.js";
import type { Branch, FetchOp, JoinOp, Op } from "./physical.js";

/** What one step did. Only `explain({ analyze: true })` has these. */
export interface StepFigures {
  /** Rows that it gave. */
  rows: number;
  /** Time in which its reader waited for it, the steps beneath included. */
  ms: number;
  /** Statements that a fetch ran. */
  statements?: number;
  /** Distinct keys that a join carried. */
  keys?: number;
  /** Results that came from the cache in this process. */
  localHits?: number;
  /** Results that came from the shared cache. */
  sharedHits?: number;
  /** Results that came from another caller's identical fetch. */
  joined?: number;
}

/** One step of a plan. It reads the rows of its `inputs`. */
export interface PlanStep {
  /** "fetch" runs in a source; every other step runs in this process. */
  readonly step: string;
  /** What it works on, for people: a table, a condition, a join's keys. */
  readonly detail: string;
  /** A fetch's source, by its name in `federation({ sources })`. */
  readonly source?: string;
  /** A fetch's SQL or pipeline. */
  readonly text?: string;
  /** How a traversal reaches its target. */
  readonly strategy?: Strategy;
  /** Why it runs here or in this way, for people. */
  readonly reason?: string | undefined;
  /** For a fetch, each large table that its source scans for want of an index, with the index that would help. */
  readonly warnings?: readonly string[];
  /** How many rows it is expected to give, where the stores' statistics tell. */
  readonly estimate?: number;
  /** What it did, with `analyze`. */
  readonly figures?: Readonly<StepFigures>;
  /** The steps that it reads. A join's first gives the keys. */
  readonly inputs: readonly PlanStep[];
}

export interface ExplainSources {
  statement(op: FetchOp, fragment: Fragment): Pick<Statement, "text" | "reason">;
  statistics(table: Table): TableStatistics | undefined;
  estimate(op: Op): number | undefined;
  decision(op: Op): Decision | undefined;
  figures(op: Op): StepFigures | undefined;
}

export function explainOp(op: Op, sources: ExplainSources, fragment?: Fragment): PlanStep {
  const decision = sources.decision(op);
  if ((op.kind === "choice" || op.kind === "pushdown") && !decision) return explainOp(op.input, sources);
  if (op.kind === "join" && decision?.plan) return explainOp(decision.plan, sources);
  const figures = sources.figures(op);
  // A bridge's target gives only the rows of the keys that it is sent.
  const estimate = fragment ? undefined : sources.estimate(op);
  const step = describe(op, sources, fragment);
  const reason = [step.reason, decision?.reason].filter(Boolean).join("; ");
  return {
    ...step,
    ...(reason && { reason }),
    ...(estimate !== undefined && { estimate: Math.ceil(estimate) }),
    ...(figures && { figures }),
  };
}

function describe(op: Op, sources: ExplainSources, fragment: Fragment | undefined): PlanStep {
  if (op.kind === "fetch") {
    const sent = fragment ?? op.fragment;
    const warnings = missingIndexes(sent, sources.statistics);
    return { ...describeFetch(op, sources.statement(op, sent)), ...(warnings.length > 0 && { warnings }) };
  }
  if (op.kind === "choice" || op.kind === "pushdown")
    return { step: "choose", detail: "", inputs: [explainOp(sources.decision(op)?.plan ?? op.input, sources)] };
  if (op.kind === "join") return describeJoin(op, sources);
  if (op.kind === "values") return { step: "values", detail: `${op.rows.length} given`, inputs: [] };
  if (op.kind === "bindings") return { step: "outer rows", detail: printAll(op.provides.slice(1)), inputs: [] };
  const inputs = [explainOp(op.input, sources)];
  const step = op.kind;
  switch (op.kind) {
    case "lookup":
      return {
        step: "add fields",
        detail: "",
        inputs: [...inputs, ...op.branches.map((branch) => describeBranch(branch, sources))],
      };
    case "filter":
      return { step, detail: print(op.condition), reason: op.reason, inputs };
    case "sort": {
      const order = op.order.map(({ by, descending }) => `${print(by)}${descending ? " desc" : ""}`).join(", ");
      const sorted = op.order.slice(0, op.presorted ?? 0).map(({ by }) => by);
      const reason = sorted.length > 0 ? { reason: `the source orders only by ${printAll(sorted)}` } : {};
      return { step, detail: `by ${order}${op.keep === undefined ? "" : `, keeping ${op.keep}`}`, ...reason, inputs };
    }
    case "slice":
      return { step, detail: `offset ${op.offset}${op.limit === undefined ? "" : `, limit ${op.limit}`}`, inputs };
    case "aggregate": {
      const taken = op.aggregates.map(printAggregate).join(", ") || "distinct";
      return { step, detail: op.keys.length > 0 ? `${taken} by ${printAll(op.keys)}` : taken, inputs };
    }
    case "unnest":
      return { step, detail: print(op.array), inputs };
    case "script":
      return { step: "compute", detail: `${op.script.name} in JavaScript`, inputs };
  }
}

function describeFetch({ table, fragment }: FetchOp, { text, reason }: Pick<Statement, "text" | "reason">): PlanStep {
  const step = { step: "fetch", detail: `${table.source}.${table.name}`, source: table.source, text, inputs: [] };
  if (!joins(fragment.query, fragment.select)) return step;
  const reaches = `source "${table.source}" reaches these tables in one statement`;
  return { ...step, strategy: "pushdown", reason: reason ? `${reaches}; ${reason}` : reaches };
}

function describeJoin(op: JoinOp, sources: ExplainSources): PlanStep {
  const { strategy, reason } = op;
  const keys = op.strategy === "bridge" ? op.columns : op.targetKeys;
  const keyed =
    op.strategy === "bridge"
      ? { ...op.target.fragment, query: withBaseCondition(op.target.fragment.query, list(keys, [])) }
      : undefined;
  const detail = keys.length > 0 ? `${printAll(keys)} = ${printAll(op.originKeys)}` : "every row";
  const origin = op.origin.kind === "bindings" ? [] : [explainOp(op.origin, sources)];
  return { step: "join", detail, strategy, reason, inputs: [...origin, explainOp(op.target, sources, keyed)] };
}

function describeBranch({ results, reason, plan }: Branch, sources: ExplainSources): PlanStep {
  return {
    step: "look up",
    detail: printAll(results.map(({ subquery }) => subquery)),
    reason,
    inputs: [explainOp(plan, sources)],
  };
}

function joins(query: Query, outputs: readonly Expr[]): boolean {
  const isJoin = (node: Expr): boolean => node.kind === "subquery" && baseTable(node.query.from) !== undefined;
  if ([...ownExpressions(query), ...outputs].some((expr) => someNode(expr, isJoin))) return true;
  return "input" in query.from && joins(query.from.input, inputExpressions(query.from));
}
