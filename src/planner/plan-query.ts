import { junction } from "../plan/nodes.js";
import {
  baseQuery,
  type Expr,
  type From,
  isSliced,
  keyColumn,
  positionColumn,
  type Query,
  queryOf,
} from "../plan/query.js";
import { inputExpressions, outerColumns, outerColumnsOfFrom, readsOnly, someNode } from "../plan/walk.js";
import { itemColumns } from "./binding/bind-rows.js";
import { bridgeJoin, chooseJoin, scanJoin, without } from "./choose-join.js";
import { type Context, type Site, siteOf, uncorrelated } from "./context.js";
import { offerChoice } from "./cost/offer-choice.js";
import { offerPushdown } from "./cost/offer-pushdown.js";
import { bindingLink, findLink } from "./find-link.js";
import type { ChoiceOp, Op, TargetScan } from "./physical.js";
import { pending, provide } from "./provide.js";
import { planGroup } from "./push-aggregate.js";
import { isEmpty, pushFilters } from "./push-filters.js";
import { fetchOf, type Needs, projection } from "./push-projection.js";
import { pushSlice, pushSliceUnderBridge } from "./push-slice.js";
import { conditionRefusal } from "./support.js";

/** A query's rows, and the part of the query that is left for the engine. */
interface Access {
  readonly op: Op;
  readonly rest: Query;
  /** How many of the first orderings in `rest` the rows already follow. */
  readonly presorted?: number | undefined;
}

/** Gives the source as much of a query as it can take, and does the rest in the engine. */
export function planQuery(query: Query, outputs: readonly Expr[], context: Context): Op {
  const base = baseQuery(query);
  if (base === context.settled) return planAsWritten(query, outputs, context);
  const written = planAsWritten(query, outputs, { ...context, settled: base });
  return offerPushdown(offerChoice(written, query, outputs, context), query, outputs, context);
}

/** Plans, while a query runs, the query that a choice led to. A `settled` one offers no further choice. */
export function planChosen({ provides, catalog }: ChoiceOp, query: Query, settled: boolean): Op {
  const context = { catalog, outer: [], strategy: undefined, plan: planQuery };
  return planQuery(query, provides, settled ? { ...context, settled: baseQuery(query) } : context);
}

function planAsWritten(query: Query, outputs: readonly Expr[], context: Context): Op {
  const site = siteOf(query.from, context);
  const { op: rows, rest, presorted = 0 } = access(query, outputs, site, context);
  const keys = rest.order.map(({ by }) => by);

  // Plain conditions come first, so that fewer rows need look-ups.
  const plain = rest.where.filter((condition) => pending(rows, [condition]).length === 0);
  const costly = plain.length === rest.where.length ? [] : rest.where.filter((condition) => !plain.includes(condition));
  let op = filter(rows, plain, site);
  // A user's function may be the costliest of all, so it sees only rows that pass the rest.
  for (const scripted of [false, true]) {
    const stage = costly.filter((condition) => someNode(condition, ({ kind }) => kind === "script") === scripted);
    op = filter(provide(op, stage, site, context, [...costly, ...keys, ...outputs]), stage, site);
  }
  const { order, offset, limit } = rest;
  if (order.length > 0) {
    const input = provide(op, keys, site, context, outputs);
    op = {
      kind: "sort",
      input,
      order,
      presorted,
      keep: limit === undefined ? undefined : offset + limit,
      provides: input.provides,
    };
  }
  if (isSliced(rest)) op = { kind: "slice", input: op, offset, limit, provides: op.provides };
  return provide(op, outputs, site, context);
}

function access(query: Query, outputs: readonly Expr[], site: Site | undefined, context: Context): Access {
  const { from } = query;
  const select = (rest: Query, keys: readonly Expr[] = []): Expr[] =>
    projection(needsOf(rest, keys, outputs), from.row, site);
  const nothing = queryOf(from);
  if (isEmpty(query))
    return { op: { kind: "values", rows: [], provides: [...select(nothing), ...context.outer] }, rest: nothing };
  if (from.kind === "unit" || outerColumnsOfFrom(from).length > 0)
    return { op: planFrom(from, select(query), context), rest: query };

  if (context.outer.length > 0 && outerColumns(query).length === 0) {
    const target = context.plan(query, select(nothing), uncorrelated(context));
    const link = bindingLink([], from.row, context);
    return {
      op: scanJoin({ strategy: "fetch", link, reason: "its rows are the same for every outer row" }, target, context),
      rest: nothing,
    };
  }

  const remote = pushFilters(query, context, outputs);
  const link = findLink(remote?.residual ?? query.where, from.row, site, context);
  const join = link && chooseJoin(link, remote, context);
  if (join?.strategy === "fetch") {
    const others = without(query.where, join.link);
    const own = others.filter((condition) => readsOnly(condition, from.row));
    const rest = { ...query, where: others.filter((condition) => !readsOnly(condition, from.row)) };
    const target = context.plan(queryOf(from, own), [...select(rest), ...join.link.keys], uncorrelated(context));
    return { op: scanJoin(join, target, context), rest };
  }
  if (!remote) return { op: planFrom(from, select(query), context), rest: query };

  const pushed = join ? pushSliceUnderBridge(query, join) : pushSlice(query, remote);
  const left = pushed.sliced ? nothing : { ...query, order: pushed.ordered ? [] : query.order };
  const rest = { ...left, where: (join?.remote ?? remote).residual };
  // A bridge reads keys back only if it must tell whose rows they are.
  const keys = join && (join.correlated || join.multiple) ? join.link.keys : [];
  const fetch = fetchOf(remote.site, pushed.query, select(rest, keys));
  if (!join) return { op: fetch, rest, presorted: pushed.presorted };
  const whole = (): TargetScan | undefined => {
    // A limit for each chunk would be a limit on the whole table.
    if (pushed.query.limit !== undefined && !join.correlated) return undefined;
    const target = keys.length > 0 ? fetch : fetchOf(remote.site, pushed.query, select(rest, join.link.keys));
    return { target, targetKeys: join.link.keys, outputs: fetch.provides };
  };
  return { op: bridgeJoin(join, fetch, keys, context, whole), rest, presorted: pushed.presorted };
}

function needsOf(rest: Query, keys: readonly Expr[], outputs: readonly Expr[]): Needs {
  const early = [...keys, ...rest.where, ...rest.order.map(({ by }) => by)];
  return isSliced(rest) ? { early, late: outputs } : { early: [...outputs, ...early], late: [] };
}

function planFrom(from: From, needs: readonly Expr[], context: Context): Op {
  switch (from.kind) {
    case "group":
      return planGroup(from, context);
    case "query":
      return context.plan(from.input, needs, context);
    case "unnest": {
      const { array, keys } = from;
      const columns = [positionColumn(from.row), ...keys.map((_, i) => keyColumn(from, i)), ...itemColumns(from)];
      const input = context.plan(from.input, inputExpressions(from), context);
      return { kind: "unnest", input, array, keys, provides: [...columns, ...context.outer] };
    }
    default:
      return { kind: "bindings", provides: context.outer };
  }
}

function filter(input: Op, conditions: readonly Expr[], site: Site | undefined): Op {
  if (conditions.length === 0) return input;
  const reason = site && conditions.map((condition) => conditionRefusal(condition, site)).find(Boolean);
  return { kind: "filter", input, condition: junction("and", conditions), reason, provides: input.provides };
}
