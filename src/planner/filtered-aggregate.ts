import { fingerprint } from "../plan/fingerprint.js";
import { call, junction, literal, TRUE } from "../plan/nodes.js";
import { type Aggregate, aggregateOf, type Expr } from "../plan/query.js";
import type { AggregateFunction } from "../values/aggregates.js";

/** An aggregate over only the rows that pass: the others give null, which every aggregate leaves out. */
export function filteredAggregate(
  fn: AggregateFunction,
  arg: Expr | undefined,
  conditions: readonly Expr[],
): Aggregate {
  if (conditions.length === 0) return aggregateOf(fn, arg);
  const value = arg ?? TRUE;
  return aggregateOf(fn, call("when", [junction("and", conditions), value, literal(null, value.type)], value.type));
}

/** Adds an aggregate unless an equal one is there, and gives its index. */
export function includeAggregate(aggregates: Aggregate[], aggregate: Aggregate): number {
  const print = ({ fn, arg }: Aggregate): string => `${fn}${arg ? fingerprint(arg) : ""}`;
  const index = aggregates.map(print).indexOf(print(aggregate));
  return index >= 0 ? index : aggregates.push(aggregate) - 1;
}
