import { invalidQuery } from "../../errors.js";
import { countStep, type LimitValues, nested } from "../../limits.js";
import { evaluateDeferred } from "../../plan/deferred.js";
import {
  type Bounds,
  type FieldTerm,
  type Origin,
  type Plan,
  type RowVariable,
  type Step,
  type SubqueryTerm,
  stepsOf,
  type Term,
} from "../../plan/logical.js";
import type { Strategy } from "../../plan/nodes.js";
import { type Expr, narrowed, type Query, queryOf, unsliced } from "../../plan/query.js";
import { filterConditions } from "../../plan/rewrite.js";
import { bindCombine } from "./bind-combine.js";
import { bindGroup } from "./bind-group.js";
import { bindUnnest } from "./bind-rows.js";
import { ANY_ROW, type Binder, type Bound, type Environment, type Scope } from "./bound.js";
import { rowsFor, sliced } from "./order.js";

// Binding turns a set's steps into a query: selections are inlined, and each row variable becomes a row number.

export const binder: Binder = {
  plan: (plan, env) => {
    const { origin, steps } = stepsOf(plan);
    // Each slice wraps all that came before it.
    let levels = origin.kind === "group" || origin.kind === "unnest" || origin.kind === "combine" ? 1 : 0;
    for (let i = 1; i < steps.length; i++) if (steps[i - 1].kind === "slice" && steps[i].kind !== "slice") levels++;
    return nested(env.limits, levels, () => binder.steps(bindOrigin(origin, env), steps, env));
  },
  steps: bindSteps,
  term: bindTerm,
  on: (term, row, bound, env) => bindTerm(term, within(env, row, bound, env.level + 1)),
};

export interface LogicalQuery {
  readonly plan: Plan;
  readonly row: RowVariable;
  readonly output: Term;
  readonly strategy: Strategy | undefined;
  readonly limits: LimitValues;
}

function within(env: Environment, row: RowVariable, bound: Bound, level: number): Environment {
  return { ...env, level, scope: { row, field: bound.field, parent: env.scope } };
}

function bindOrigin(origin: Origin, env: Environment): Bound {
  switch (origin.kind) {
    case "scan":
      return env.scan(origin.table, env);
    case "row":
      return { query: queryOf({ kind: "unit", row: env.level }), field: find(origin.row, env).field, identity: [] };
    case "members":
      return (find(origin.group, env).members as NonNullable<Scope["members"]>).rows(env.level);
    case "group":
      return bindGroup(origin, env, binder);
    case "unnest":
      return bindUnnest(origin, env, binder);
    case "combine":
      return bindCombine(origin, env, binder);
  }
}

function bindSteps(start: Bound, steps: readonly Step[], env: Environment): Bound {
  let bound = start;
  let conditions: Expr[] = [];
  const narrow = (): Query => narrowed(bound.query, conditions);
  for (const step of steps) {
    if (step.kind === "filter") {
      for (const condition of filterConditions(binder.on(step.condition, step.row, bound, env)))
        conditions.push(condition);
      continue;
    }
    bound = bindStep(step, { ...bound, query: narrow() }, env);
    conditions = [];
  }
  return { ...bound, query: narrow() };
}

function bindStep(step: Exclude<Step, { kind: "filter" }>, bound: Bound, env: Environment): Bound {
  switch (step.kind) {
    case "slice": {
      const { offset, limit } = step.given ? (evaluateDeferred(step.given) as Bounds) : step;
      return { ...bound, query: sliced(bound, offset, limit) };
    }
    case "sort": {
      const query = unsliced(bound.query);
      const order = step.order.map(({ by, descending }) => ({ by: binder.on(by, step.row, bound, env), descending }));
      return { ...bound, query: { ...query, order: [...order, ...query.order] } };
    }
    case "project":
      return {
        ...bound,
        // Bound at each use, so a field that nothing reads costs nothing.
        field: (term, level) =>
          nested(env.limits, 1, () =>
            term.column
              ? bound.field(term, level)
              : bindTerm(step.fields.get(term.name) as Term, within(env, step.row, bound, level)),
          ),
      };
  }
}

function bindTerm(term: Term, env: Environment): Expr {
  switch (term.kind) {
    case "literal":
    case "param":
      return term;
    case "field":
      return find(term.row, env, term).field(term, env.level);
    case "bound":
      return term.expr;
    case "deferred":
      return bindTerm(evaluateDeferred(term), env);
    default:
      return nested(env.limits, 1, () => bindOperands(term, env));
  }
}

function bindOperands(term: Exclude<Extract<Term, { args: unknown }>, { kind: "param" }>, env: Environment): Expr {
  switch (term.kind) {
    case "subquery":
      return bindSubquery(term, env);
    case "sql":
      // Its subqueries can run nowhere but in its own statement, so they are not steered.
      return { ...term, args: term.args.map((arg) => bindTerm(arg, { ...env, strategy: undefined })) };
    default: {
      const isJunction = term.kind === "call" && (term.op === "and" || term.op === "or");
      const args = (isJunction ? flatten(term, term.op, env.limits) : term.args).map((arg) => bindTerm(arg, env));
      return { ...term, args };
    }
  }
}

/** The operands of a chain of one operator, which may be too long to recurse through. */
function flatten(chain: Term, op: string, limits: LimitValues): Term[] {
  const operands: Term[] = [];
  const pending = [chain];
  for (let term = pending.pop(); term; term = pending.pop()) {
    if (term.kind === "call" && term.op === op) for (let i = term.args.length; i-- > 0; ) pending.push(term.args[i]);
    // The operator between the first two is counted already.
    else if (operands.push(term) > 2) countStep(limits);
  }
  return operands;
}

function bindSubquery(term: SubqueryTerm, outer: Environment): Expr {
  const folded = outer.scope?.members?.fold(term);
  if (folded) return folded;
  const { mode, type, nullable } = term;
  const env = { ...outer, strategy: outer.strategy ?? term.strategy };
  const bound = binder.plan(term.plan, env);
  const outputs = term.outputs.map((output) => binder.on(output, term.row, bound, env));
  const args = term.args.map((arg) => bindTerm(arg, outer));
  const query = rowsFor(mode, bound, outputs);
  return { kind: "subquery", mode, query, args, outputs, strategy: env.strategy, type, nullable };
}

function find(row: RowVariable, env: Environment, term?: FieldTerm): Scope {
  for (let scope = env.scope; scope; scope = scope.parent) if (scope.row === row || scope.row === ANY_ROW) return scope;
  throw invalidQuery(
    `${term ? `The field "${term.name}"` : "A row"} is used outside the callback that received it. ` +
      "A row's fields and related sets can only be part of the expression that its callback returns.",
  );
}
