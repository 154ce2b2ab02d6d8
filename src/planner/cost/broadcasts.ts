import type { Row } from "../../plan/evaluate.js";
import { call, FALSE, list, literal } from "../../plan/nodes.js";
import { baseQuery, type Expr, type Query, type Subquery, withBase } from "../../plan/query.js";
import { filterConditions, subqueriesIn, twoValued } from "../../plan/rewrite.js";
import { freeColumns, outerColumns, someNode } from "../../plan/walk.js";
import { isComparable } from "../../values/types.js";
import { type Site, siteOf } from "../context.js";
import { distinctKeys } from "../distinct-keys.js";
import type { ChoiceOp } from "../physical.js";
import { refusal } from "../support.js";
import { broadcastRank, canBroadcast } from "./broadcast-rank.js";
import { asMembership, keyedValue } from "./keyed-value.js";
import type { Side } from "./reach.js";

/** Rows of another store that could be read first, and stand as values in the statement that needs them. */
export interface Broadcast {
  /** Undefined for a single value, which needs no rows. */
  readonly rows: Query | undefined;
  readonly outputs: readonly Expr[];
  /** Present if the plan as written looks the rows up by key. Otherwise it reads them all anyway. */
  readonly side: Side | undefined;
  /** Whether the statement can hold the rows that were read, if that is in doubt. */
  readonly fits?: (rows: readonly Row[]) => boolean;
}

/** Gives a broadcast's rows, or undefined to leave its expression as it is. */
export type Supply = (broadcast: Broadcast) => readonly Row[] | undefined;

/** The query with remote subqueries replaced by what is supplied. It asks for the same broadcasts in the same order. */
export function withBroadcasts({ query, catalog }: ChoiceOp, supply: Supply, lead?: Expr): Query {
  const base = baseQuery(query);
  const { row } = base.from;
  const site = siteOf(base.from, { catalog }) as Site;
  const isRemote = (expr: Expr): boolean => subqueriesIn(expr).some((subquery) => refusal(subquery, site));

  /** Where only truth `decides`, a null may stand for false. */
  function shipped(expr: Expr, decides: boolean): Expr {
    if (expr.kind === "literal" || expr.kind === "column" || !isRemote(expr)) return expr;
    if (expr.kind === "subquery" && outerColumns(expr.query, expr.outputs).length === 0) return constant(expr, false);
    const isJunction = expr.kind === "call" && (expr.op === "and" || expr.op === "or");
    const isExists = expr.kind === "subquery" && expr.mode === "exists";
    const membership = (decides && !isJunction) || isExists ? asMembership(expr, row) : undefined;
    if (membership) {
      const [keys] = subqueriesIn(membership);
      const given = constant(keys, true);
      if (given === keys) return expr;
      const whole = membership === keys ? given : call("not", [twoValued(given)]);
      return decides ? whole : twoValued(whole);
    }
    if (expr.kind !== "call" && expr.kind !== "list") return expr;
    return { ...expr, args: expr.args.map((arg) => shipped(arg, decides && isJunction)) };
  }

  function constant(subquery: Subquery, byKey: boolean): Expr {
    const { mode, args, type } = subquery;
    if (mode !== "in") {
      const found = isComparable(type) ? supply({ rows: undefined, outputs: [subquery], side: undefined }) : undefined;
      return found ? literal(found[0][0], type) : subquery;
    }
    if (!args.every((arg) => freeColumns(arg).length > 0 && !someNode(arg, ({ kind }) => kind === "subquery")))
      return subquery;
    const { query: rows, keys } = distinctKeys(subquery.query, subquery.outputs);
    const side = byKey ? { rows: subquery.query, keys: subquery.outputs, others: args } : undefined;
    const found = supply({ rows, outputs: keys, side });
    if (!found) return subquery;
    return found.length === 0 ? FALSE : list(args, args.length === 1 ? found.map(([key]) => key) : found);
  }

  function ranked(by: Expr): Expr {
    const keyed = isRemote(by) ? keyedValue(by, row) : undefined;
    if (!keyed) return by;
    const { rows, keys, args, value } = keyed;
    const fits = (read: readonly Row[]): boolean => canBroadcast(keyed, read, site);
    const found = supply({ rows, outputs: [...keys, value], side: { rows, keys, others: args }, fits });
    return found ? broadcastRank(keyed, found, site) : by;
  }

  if (!site.can.keys) return query;
  const where = base.where.flatMap((each) => (each === lead ? each : filterConditions(shipped(each, true))));
  // With no limit every row comes here anyway, and is sorted as quickly.
  const ranks = site.can.sql && base.limit !== undefined;
  const order = ranks ? base.order.map((ordering) => ({ ...ordering, by: ranked(ordering.by) })) : base.order;
  return withBase(query, { ...base, where, order });
}
