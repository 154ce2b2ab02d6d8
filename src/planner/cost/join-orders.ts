import { queryFingerprint } from "../../plan/fingerprint.js";
import { baseQuery, type Expr, type Query, queryOf, type Subquery, withBase } from "../../plan/query.js";
import { matchExists, subqueriesIn } from "../../plan/rewrite.js";
import { outerColumns, ownExpressions, reads, someNode } from "../../plan/walk.js";
import { type Catalog, type Site, siteOf } from "../context.js";
import { distinctKeys } from "../distinct-keys.js";
import type { ChoiceOp } from "../physical.js";
import { anyRefusal, conditionRefusal, refusal } from "../support.js";
import { coverage, readCost, rowCost, rowsOf, type Target } from "./costs.js";
import { type StatisticsCache, valuesOf } from "./estimate.js";
import { asMembership } from "./keyed-value.js";
import type { FirstRead } from "./offer-choice.js";
import { reachCost, type Side, targetOf } from "./reach.js";

/** One end of a query from which its rows can be found: its own table, or the keys that another store allows. */
export interface JoinOrder {
  /** What is read first. */
  readonly rows: Query;
  /** The condition whose keys those are, if they are not the query's own rows. */
  readonly lead?: Expr;
  /** The whole query, started here. */
  cost(stats: StatisticsCache): number;
  /** How many of the query's own rows come into this process. */
  brings(stats: StatisticsCache): number;
  query(stats: StatisticsCache): Query;
}

/** A condition that keeps the rows whose key another store has. */
interface SemiJoin extends Side {
  readonly condition: Expr;
  /** The form that sends the other store's keys here. */
  readonly forward: Subquery;
  /** The form that sends these rows' keys there. */
  readonly backward: Expr;
  /** The distinct keys that `forward` reads. */
  readonly origin: Query;
}

/** A limit reads at least so many rows before it can stop. */
const FIRST_WINDOW = 2048;
/** The rows that pass may lie together, late in the order. A limit is taken to meet this share of the others first. */
const BAD_LUCK = 0.1;

/** The start that the plan as written takes, then the others. */
export function joinOrdersOf({ query, catalog }: ChoiceOp, first: FirstRead): JoinOrder[] {
  const base = baseQuery(query);
  const site = siteOf(base.from, { catalog }) as Site;
  const joins = base.where.flatMap((condition) => semiJoinOf(condition, base.from.row, site) ?? []);
  const others = base.where.filter((condition) => !joins.some((join) => join.condition === condition));
  const pushed = others.filter((condition) => !conditionRefusal(condition, site));
  const ordered = !anyRefusal(ownExpressions({ ...base, where: [] }), site);
  const alone = joins.length === 1 && pushed.length === others.length && ordered;
  const own = first.isOrigin ? queryOf(base.from, pushed) : first.rows;
  const firstName = first.isOrigin ? queryFingerprint(first.rows) : undefined;

  const here = (join: SemiJoin): Side => ({ rows: queryOf(base.from), keys: join.others, others: join.keys });
  const shareOf = (join: SemiJoin, origin: Query, stats: StatisticsCache): number => {
    const target = targetOf(here(join), "rows", catalog);
    return target ? coverage(target, rowsOf(origin, stats), stats) : 1;
  };
  const lookUps = (among: readonly SemiJoin[], rows: number, stats: StatisticsCache): number =>
    among.reduce((sum, join) => {
      const keys = Math.min(rows, valuesOf(join.others[0], stats) ?? rows);
      return sum + reachCost(join, keys, "groups", catalog, stats);
    }, 0);
  const startingWith = (lead: SemiJoin | undefined, rows: number, stats: StatisticsCache): Query => {
    const rest = joins.filter((join) => join !== lead).map(({ backward }) => deepened(backward, rows, catalog, stats));
    return withBase(query, { ...base, where: [...(lead ? [lead.forward] : []), ...others, ...rest] });
  };

  const origins = joins.map((join) => (queryFingerprint(join.origin) === firstName ? first.rows : join.origin));
  const fromOrigins = joins.map((join, i): JoinOrder => {
    const rows = origins[i];
    const summed = base.limit !== undefined || (query.from.kind === "group" && query.from.input === base);
    const gives: Target["gives"] = alone && summed ? "totals" : "rows";
    const brings = (stats: StatisticsCache): number => rowsOf(own, stats) * shareOf(join, rows, stats);
    return {
      rows,
      lead: join.condition,
      brings,
      query: (stats) => startingWith(join, brings(stats), stats),
      cost(stats) {
        const keys = rowsOf(rows, stats);
        const found = gives === "rows" ? brings(stats) * rowCost(site.table, stats) : 0;
        const rest = joins.filter((other) => other !== join);
        const reach = reachCost(here(join), keys, "totals", catalog, stats);
        return readCost(rows, keys, stats) + reach + found + lookUps(rest, brings(stats), stats);
      },
    };
  });

  const brings = (stats: StatisticsCache): number => {
    const rows = rowsOf(own, stats);
    if (base.limit === undefined || !ordered) return rows;
    const share = joins.reduce((all, join, i) => all * shareOf(join, origins[i], stats), 1);
    return Math.min(rows, Math.max(FIRST_WINDOW, (base.offset + base.limit) / share) + rows * (1 - share) * BAD_LUCK);
  };
  const fromOwn: JoinOrder = {
    rows: own,
    brings,
    query: (stats) => startingWith(undefined, brings(stats), stats),
    cost: (stats) => readCost(own, brings(stats), stats) + lookUps(joins, brings(stats), stats),
  };
  const starts = [fromOwn, ...fromOrigins];
  const written = starts.find(({ rows }) => rows === first.rows);
  return written ? [written, ...starts.filter((start) => start !== written)] : [];
}

function semiJoinOf(condition: Expr, row: number, site: Site): SemiJoin | undefined {
  if (!subqueriesIn(condition).some((subquery) => refusal(subquery, site))) return undefined;
  const forward = isKeySet(condition) ? condition : asMembership(condition, row);
  if (!forward || !isKeySet(forward) || !forward.args.every((arg) => isPlainKey(arg, row))) return undefined;
  const { query: rows, outputs: keys, args: others } = forward;
  const backward = forward === condition ? matchExists(forward) : condition;
  return { condition, forward, backward, rows, keys, others, origin: distinctKeys(rows, keys).query };
}

function isKeySet(expr: Expr): expr is Subquery {
  return expr.kind === "subquery" && expr.mode === "in" && outerColumns(expr.query, expr.outputs).length === 0;
}

function isPlainKey(arg: Expr, row: number): boolean {
  const isMade = ({ kind }: Expr): boolean => kind !== "column" && kind !== "call";
  return reads(arg, row) && arg.type.kind !== "array" && !someNode(arg, isMade);
}

/** A traversal of several hops goes backwards through each whose origin has more keys than are looked for. */
function deepened(backward: Expr, rows: number, catalog: Catalog, stats: StatisticsCache): Expr {
  if (backward.kind !== "subquery" || backward.mode !== "exists") return backward;
  const { query } = backward;
  const site = query.from.kind === "table" ? siteOf(query.from, { catalog }) : undefined;
  if (!site) return backward;
  const turned = (condition: Expr): Expr => {
    const join = isKeySet(condition) ? semiJoinOf(condition, query.from.row, site) : undefined;
    return join && rowsOf(join.origin, stats) > rows ? deepened(join.backward, rows, catalog, stats) : condition;
  };
  return { ...backward, query: { ...query, where: query.where.map(turned) } };
}
