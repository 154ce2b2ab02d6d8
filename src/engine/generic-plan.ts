import { SetwiseError } from "../errors.js";
import type { Argument, PlanKey } from "../plan/plan-key.js";
import type { Expr, Query } from "../plan/query.js";
import type { Table } from "../plan/table.js";
import { tablesOf } from "../plan/tables.js";
import { parameterize, templateOf } from "../plan/template.js";
import type { Catalog } from "../planner/context.js";
import type { Op } from "../planner/physical.js";
import { planRoot } from "../planner/plan-root.js";
import { hasNul } from "../planner/support.js";
import { type Capabilities, fitsLimits } from "../source/capabilities.js";
import { catalogOf } from "./answer.js";
import { type ValueReader, valueReaderOf } from "./output.js";
import { holdsOperands } from "./resolve-first.js";
import type { Stores } from "./run.js";

// A generic plan has parameters in place of values, and serves every query with its plan key. Where a value may steer
// the plan, a guard checks for each call that it would steer it the same way.

export interface BoundRows {
  readonly query: Query;
  readonly output: Expr;
}

/** A query that is ready to run. */
export interface Planned extends BoundRows {
  readonly stores: Stores;
  readonly plan: Op;
  readonly tables: readonly Table[];
  /** Present if it is the same for all arguments. */
  readonly values: ValueReader | undefined;
}

/** Gives the plan for some arguments; undefined if a guard fails, so that they need a plan of their own. */
export type GenericPlan = (args: readonly Argument[], stores: Stores) => Planned | undefined;

/** What a source said of a node that holds parameters. It is only ever shown the node with values. */
interface Guard {
  readonly node: Expr;
  readonly declines: (node: Expr) => string | undefined;
  readonly answer: string | undefined;
}

/** Binds and plans a query for all values of its parameters. Undefined if it must be planned with the values at hand. */
export function planGeneric<Logical extends object>(
  logical: Logical,
  key: PlanKey,
  stores: Stores,
  bind: (logical: Logical, catalog: Catalog) => BoundRows,
): GenericPlan | undefined {
  const actual = catalogOf(stores);
  const guards: Guard[] = [];
  const example = [...key.args];
  const consulted = new Map<Table, Capabilities>();
  const catalog: Catalog = (table) => {
    if (!consulted.has(table)) consulted.set(table, guarded(actual(table), example, guards));
    return consulted.get(table) as Capabilities;
  };
  let generic: BoundRows & { readonly plan: Op };
  try {
    const { query, output } = bind(parameterize(logical, key), catalog);
    // Part of it must be resolved into values before it can be planned.
    if (holdsOperands({ stores, query, output })) return undefined;
    generic = { query, output, plan: planRoot(query, [output], catalog) };
  } catch (error) {
    // The query is refused. Planned with its values, it gets a message that shows them.
    if (error instanceof SetwiseError) return undefined;
    throw error;
  }

  // The cache must not keep one call's values alive.
  example.length = 0;
  const { query, output, plan } = generic;
  const functions = [...key.args.map((arg) => typeof arg === "function" && arg), catalog];
  const template = templateOf({ ...generic, asked: guards.map(({ node }) => node) }, functions, true);
  const tables = [...new Set(tablesOf(query, [output]))];
  const limits = [...consulted.values()];
  const places = [...consulted.keys()];
  let values: ValueReader | undefined;

  return (args, own) => {
    // A federation that is closed, or a transaction that has ended, says so here.
    for (const table of places) own.source(table);
    for (const arg of args) for (const can of limits) if (!takes(can, arg)) return undefined;
    const made = template(args, catalogOf(own));
    for (let i = 0; i < guards.length; i++)
      if (guards[i].declines(made.asked[i]) !== guards[i].answer) return undefined;
    if (made.output === output) values ??= valueReaderOf(plan.provides, output, undefined);
    return { stores: own, query: made.query, output: made.output, plan: made.plan, tables, values };
  };
}

/** The same capabilities, whose functions answer for the example's values. Asking what it declines leaves a guard. */
function guarded(can: Capabilities, args: readonly Argument[], guards: Guard[]): Capabilities {
  const { declines, wantsEstimates } = can;
  const answers = new Map<Expr, string | undefined>();
  function guardedDeclines(node: Expr): string | undefined {
    if (declines && !answers.has(node)) {
      const example = templateOf(node, args)(args);
      answers.set(node, declines(example));
      if (example !== node) guards.push({ node, declines, answer: answers.get(node) });
    }
    return answers.get(node);
  }
  return {
    ...can,
    ...(declines && { declines: guardedDeclines }),
    // Estimates cannot change an answer, so one example decides for all.
    ...(wantsEstimates && { wantsEstimates: (query) => wantsEstimates(templateOf(query, args)(args)) }),
  };
}

/** The planner takes a source to hold any parameter's value. */
function takes({ rejectsNul, keys, columns }: Capabilities, arg: Argument): boolean {
  if (typeof arg === "function") return true;
  if (!("length" in arg)) return !(rejectsNul && hasNul(arg.value));
  if (rejectsNul && hasNul(arg)) return false;
  if (keys) return fitsLimits(arg, keys.list);
  return [...(columns?.values() ?? [])].every((column) => !column.keys || fitsLimits(arg, column.keys.list));
}
