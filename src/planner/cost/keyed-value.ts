import { Layout } from "../../plan/evaluate.js";
import { distinct, queryFingerprint } from "../../plan/fingerprint.js";
import { call, isAggregate, literal, TRUE } from "../../plan/nodes.js";
import {
  type Aggregate,
  aggregateColumn,
  aggregateOf,
  type Expr,
  groupOver,
  isSliced,
  keyColumn,
  narrowed,
  type Query,
  queryOf,
  type Subquery,
} from "../../plan/query.js";
import { filterConditions, notNull, replaceSubqueries, subqueriesIn, twoValued } from "../../plan/rewrite.js";
import { freeColumns, reads, readsOnly, someNode } from "../../plan/walk.js";
import { accumulator } from "../../values/aggregates.js";
import { BOOLEAN, INT, isComparable } from "../../values/types.js";
import { includeAggregate } from "../filtered-aggregate.js";

/** Another table's rows, and the key that ties them to a row. */
export interface Related {
  /** Not correlated. */
  readonly rows: Query;
  /** The key on `rows`. */
  readonly keys: readonly Expr[];
  /** The key on the outer row. */
  readonly args: readonly Expr[];
}

/** An expression that depends on its row only through a key, as a table with one row for each key. */
export interface KeyedValue extends Related {
  readonly value: Expr;
  /** The value for a key that the table lacks. */
  readonly absent: unknown;
}

/** A subquery that equalities alone tie to the row around it. */
export function relatedRows({ query, outputs, args }: Subquery, outer: number): Related | undefined {
  const { row, kind } = query.from;
  if (kind !== "table" || isSliced(query) || args.length > 0 || !outputs.every((each) => readsOnly(each, row)))
    return undefined;
  const ties = query.where.filter((condition) => !readsOnly(condition, row));
  const pairs = ties.flatMap((tie) => {
    if (tie.kind !== "call" || tie.op !== "eq" || someNode(tie, isOpaque)) return [];
    const [key, arg] = reads(tie.args[0], row) ? tie.args : tie.args.toReversed();
    return reads(key, row) && readsOnly(key, row) && readsOnly(arg, outer) ? [{ key, arg }] : [];
  });
  if (pairs.length === 0 || pairs.length < ties.length) return undefined;
  const keys = pairs.map(({ key }) => key);
  const own = query.where.filter((condition) => !ties.includes(condition));
  return { rows: queryOf(query.from, [...own, ...notNull(keys)]), keys, args: pairs.map(({ arg }) => arg) };
}

export function keyedValue(expr: Expr, row: number): KeyedValue | undefined {
  const subqueries = distinct(subqueriesIn(expr));
  const [first] = subqueries;
  const related = subqueries.map((subquery) => relatedRows(subquery, row));
  const alike = (other: Subquery): boolean =>
    (other.mode === "first") === (first.mode === "first") &&
    queryFingerprint(other.query) === queryFingerprint(first.query);
  if (!related[0] || related.includes(undefined) || !subqueries.every(alike)) return undefined;
  if (subqueries.some(({ mode, type }) => mode === "all" || !isComparable(type))) return undefined;
  const empty = replaceSubqueries(expr, (subquery) => literal(overNoRows(subquery), subquery.type));
  if (freeColumns(empty).length > 0 || someNode(empty, isOpaque)) return undefined;
  const absent = evaluated(empty);
  if (absent === undefined) return undefined;
  // A `first` that has no limit fixes an id, so each key has one row already.
  if (first.mode === "first") return { ...related[0], absent, value: replaceSubqueries(expr, (s) => s.outputs[0]) };

  const { rows, keys, args } = related[0];
  const aggregates: Aggregate[] = [];
  const group = groupOver(rows, keys, aggregates);
  const value = replaceSubqueries(expr, ({ mode, outputs }) => {
    const taken = aggregateOf(isAggregate(mode) ? mode : "count", outputs[0]);
    const column = aggregateColumn(group, includeAggregate(aggregates, taken));
    return mode === "exists" ? call("gt", [column, literal(0, INT)]) : column;
  });
  return { rows: queryOf(group), keys: keys.map((_, i) => keyColumn(group, i)), args, value, absent };
}

/**
 * A condition on related rows as a test of the row's key against a set of keys. It is true for the same rows,
 * but may be null where the condition is false.
 */
export function asMembership(condition: Expr, row: number): Expr | undefined {
  const related = condition.kind === "subquery" && condition.mode === "exists" && relatedRows(condition, row);
  if (related) return membership(related, TRUE);
  const keyed = keyedValue(condition, row);
  if (!keyed) return undefined;
  if (keyed.absent !== true) return membership(keyed, keyed.value);
  return call("not", [twoValued(membership(keyed, call("not", [twoValued(keyed.value)])))]);
}

function membership({ rows, keys, args }: Related, test: Expr): Subquery {
  const query = narrowed(rows, filterConditions(test));
  const nullable = args.some((arg) => arg.nullable);
  return { kind: "subquery", mode: "in", query, args, outputs: keys, strategy: undefined, type: BOOLEAN, nullable };
}

function overNoRows({ mode, type }: Subquery): unknown {
  if (!isAggregate(mode)) return mode === "exists" ? false : null;
  const { empty, finish } = accumulator(mode, type);
  return finish(empty);
}

function isOpaque({ kind }: Expr): boolean {
  return kind === "script" || kind === "sql" || kind === "subquery";
}

/** Undefined if it fails, as a cast may. The plan as written then fails only if it meets such a row. */
function evaluated(constant: Expr): unknown {
  try {
    return new Layout([]).compile(constant)([]);
  } catch {
    return undefined;
  }
}
