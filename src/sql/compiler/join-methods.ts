import { sqlOf } from "../../plan/find-sql.js";
import { among, distinct, queryFingerprint } from "../../plan/fingerprint.js";
import { type Expr, isSliced, type Query, queryOf, type Subquery } from "../../plan/query.js";
import { subqueriesIn } from "../../plan/rewrite.js";
import { storedName, type Table } from "../../plan/table.js";
import { outerColumns, ownExpressions } from "../../plan/walk.js";
import type { Dialect } from "../../source/dialect.js";
import type { Estimates } from "../../source/statistics.js";
import { isServed, type Relation, toMany } from "./relations.js";

/** From this many rows on, a join repays the time that the server takes to plan it. */
const MANY_ROWS = 200;
/** With no index, each row scans the related table. A grouping costs about as much as this many scans. */
const FEW_ROWS = 4;
/** Servers limit the tables of a join, and plan a long one slowly. */
const MOST_JOINS = 8;
/** PostgreSQL's default `join_collapse_limit`. It joins more tables than this partly in the order written. */
const MOST_REORDERED = 8;

/** Aggregates that one grouped join gives. */
export interface Grouping {
  readonly relation: Relation;
  readonly subqueries: readonly Subquery[];
}

export interface Groupings {
  readonly groups: readonly Grouping[];
  /** The conditions that need no aggregate. Only rows that pass them have their related rows grouped. */
  readonly plain: readonly Expr[];
}

/** Where a SELECT stands in its statement. */
export interface Setting {
  /** The expressions that it selects, as far as they are known. */
  readonly selected?: readonly Expr[];
  /** Whether all its rows are wanted, and nothing around it narrows them. */
  readonly whole?: boolean;
}

/**
 * Chooses among the ways to write one statement. Estimates can be far out, so a method is chosen only if it stays
 * within a small factor of the plain one whatever the number of rows.
 */
export class JoinMethods {
  readonly estimates: Estimates;
  readonly #dialect: Dialect;
  readonly #reasons = new Set<string>();

  constructor(estimates: Estimates, dialect: Dialect) {
    this.estimates = estimates;
    this.#dialect = dialect;
  }

  get reason(): string | undefined {
    return [...this.#reasons].join("; ") || undefined;
  }

  /** Whether the rows of `query`, which has `joins` already, take a related row by a join. */
  joinsOne({ from: { table }, keys }: Relation, query: Query, joins: number, selecting: boolean): boolean {
    const statistics = this.estimates.statistics(table);
    if (!statistics || joins >= MOST_JOINS || !isServed(keys, statistics)) return false;
    // A join would repeat a row whose id the store does not keep unique.
    const ids = table.id.length === 1 ? statistics.distinct?.get(storedName(table.id[0])) : undefined;
    if (ids !== undefined && ids < statistics.rows) return false;
    if (!this.#dialect.hashesJoins) {
      this.say(table, "is joined by its id");
      return true;
    }
    // The server could build its hash table anew for each outer row.
    if (outerColumns(query).length > 0) return false;
    if (tablesJoinedBy(query) + joins >= MOST_REORDERED) return false;
    // A condition needs its related row for all the rows that it tests, however few pass.
    const isCorrelated = (condition: Expr): boolean =>
      subqueriesIn(condition).some((each) => outerColumns(each.query).length > 0);
    const rows = this.estimates.rows(
      queryOf(
        query.from,
        query.where.filter((each) => selecting || !isCorrelated(each)),
      ),
    );
    if (rows === undefined) return false;
    const joined = rows >= MANY_ROWS;
    this.say(table, `is ${joined ? "joined" : "looked up by a subquery"} for ${about(rows)}`);
    return joined;
  }

  /** The aggregates over related rows that are taken for all the rows of `query` at once. */
  groupings(query: Query, { selected = [], whole = false }: Setting): Groupings | undefined {
    const { from, where, order } = query;
    const aggregatesIn = (exprs: readonly Expr[]): Subquery[] =>
      exprs.flatMap(subqueriesIn).filter((subquery) => toMany(subquery, from.row));
    const all = distinct(aggregatesIn([...ownExpressions(query), ...selected]));
    // The conditions are written twice, and a user's SQL may not give the same rows twice.
    if (all.length === 0 || from.kind !== "table" || outerColumns(query).length > 0 || sqlOf(query).length > 0)
      return undefined;
    const plain = where.filter((condition) => aggregatesIn([condition]).length === 0);
    const passing = this.estimates.rows(queryOf(from, plain));
    if (passing === undefined) return undefined;

    const ranks = aggregatesIn(order.map(({ by }) => by));
    const isEarly = among([...aggregatesIn(where), ...ranks]);
    const readsAll = whole && (!isSliced(query) || ranks.length > 0);
    const keepsAll = readsAll && !isSliced(query) && plain.length === where.length;
    const kept = Math.min(passing, query.offset + (query.limit ?? passing));
    const groups = byRows(all).flatMap((subqueries) => {
      const relation = toMany(subqueries[0], from.row) as Relation;
      // What is only selected may be needed for far fewer rows than what filters or orders them.
      const certain = keepsAll ? subqueries : readsAll ? subqueries.filter(isEarly) : [];
      const chosen = this.#grouped({ relation, subqueries }, certain, subqueries.some(isEarly) ? passing : kept);
      return chosen.length > 0 ? { relation, subqueries: chosen } : [];
    });
    return groups.length > 0 ? { groups: groups.slice(0, MOST_JOINS), plain } : undefined;
  }

  /** Those of the aggregates that are worth grouping. The `certain` ones are needed for all the `rows`. */
  #grouped({ relation, subqueries }: Grouping, certain: readonly Subquery[], rows: number): readonly Subquery[] {
    const { table } = relation.from;
    const statistics = this.estimates.statistics(table);
    if (!statistics) return [];
    if (!isServed(relation.keys, statistics) && rows >= FEW_ROWS) {
      this.say(table, `is grouped once for ${about(rows)}, since no index serves its key`);
      return subqueries;
    }
    // A join by nested loops does the work of the subquery, so it gains only by sharing that.
    const gains = rows >= MANY_ROWS && certain.length >= (this.#dialect.hashesJoins ? 1 : 2);
    const each = `is read by a subquery for each of${certain.length > 0 ? "" : " at most"}`;
    this.say(table, `${gains ? "is grouped once for" : each} ${about(rows)}`);
    return gains ? certain : [];
  }

  /** Adds to the statement's reason. */
  say(table: Table, how: string): void {
    this.#reasons.add(`"${table.name}" ${how}`);
  }
}

/** A query's own table, and those that a server adds by turning its conditions into semi-joins. */
function tablesJoinedBy({ where }: Query): number {
  const semiJoins = where
    .filter((each) => each.kind === "subquery")
    .filter(({ mode }) => mode === "in" || mode === "exists");
  return semiJoins.reduce((count, { query }) => count + tablesJoinedBy(query), 1);
}

function byRows(subqueries: readonly Subquery[]): Subquery[][] {
  const groups = new Map<string, Subquery[]>();
  for (const subquery of subqueries) {
    const rows = queryFingerprint(subquery.query);
    groups.set(rows, [...(groups.get(rows) ?? []), subquery]);
  }
  return [...groups.values()];
}

function about(rows: number): string {
  const rounded = Number(Math.max(1, Math.round(rows)).toPrecision(2));
  return `about ${rounded.toLocaleString("en-US")} ${rounded === 1 ? "row" : "rows"}`;
}
