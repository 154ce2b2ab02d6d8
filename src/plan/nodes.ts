import type { AggregateFunction } from "../values/aggregates.js";
import type { Operator } from "../values/operators.js";
import { BOOLEAN, type Type, type Typed } from "../values/types.js";

// The expression nodes that logical plans and queries share. `E` is the type of their operands.

/** How a traversal runs: as one statement, by sending keys to its target, or by scanning the target. */
export type Strategy = "pushdown" | "bridge" | "fetch";

export interface Literal extends Typed {
  /** A constant. */
  readonly kind: "literal";
  /** In its declared type, or null. */
  readonly value: unknown;
}

/** In a generic plan, what stands for a literal that is never null, or for the values of a list. */
export interface Param<E = never> extends Typed {
  readonly kind: "param";
  /** The place of its argument. */
  readonly index: number;
  /** The place of the first argument that has the same value in every use of the plan. */
  readonly equals: number;
  readonly args: readonly E[];
  /** For a list, the number of its values. */
  readonly length?: number;
}

/** In a generic plan, a list whose values are a parameter. */
export interface ListParam<E> extends Omit<List<E>, "kind" | "values"> {
  readonly kind: "listParam";
  readonly values: Param;
}

export interface Call<E> extends Typed {
  /** An operator applied to operands. */
  readonly kind: "call";
  /** One that the source's capabilities list, such as "eq" or "and". */
  readonly op: Operator;
  /** The operands, in the order written. */
  readonly args: readonly E[];
}

/**
 * Whether the operand is one of `values`, which are never null. With several operands each value is a tuple.
 * An operand that is an array matches if any of its items does.
 */
export interface List<E> extends Typed {
  /** Whether the operands are among some values. A bridge's keys come as this. */
  readonly kind: "list";
  /** The operand, or one for each part of a composite key. */
  readonly args: readonly E[];
  /** None is null. With several operands, each is a tuple. */
  readonly values: readonly unknown[];
}

/** An object; its type names the operands. */
export interface Shape<E> extends Typed {
  /** An object in a result. */
  readonly kind: "shape";
  /** A value for each field of its type. */
  readonly args: readonly E[];
}

/** A user's function, from a batch of its one operand to a batch of results. */
export interface Script<E> extends Typed {
  /** A derived field, which the engine always computes itself. */
  readonly kind: "script";
  /** What plans and errors call it. */
  readonly name: string;
  /** Its one input. */
  readonly args: readonly E[];
  /** Gives a result for each input of a batch, in order. */
  readonly compute: (inputs: unknown[]) => Promise<unknown[]>;
}

/**
 * What a subquery makes of its rows' `outputs`: the `first`, `all` as an array, an aggregate, or whether its `args`
 * are `in` them, as in a list.
 */
export type SubqueryMode = "exists" | "first" | "all" | "in" | AggregateFunction;

export interface SubqueryOf<E> extends Typed {
  /** One value made from another query's rows. */
  readonly kind: "subquery";
  /** What it makes of the rows, such as "exists", "first" or "sum". */
  readonly mode: SubqueryMode;
  /** With the mode "in", the values to look for among the outputs. */
  readonly args: readonly E[];
  /** What is taken from each of the rows. */
  readonly outputs: readonly E[];
  /** The one that `using()` forced, if any. */
  readonly strategy: Strategy | undefined;
}

export interface OrderingOf<E> {
  readonly by: E;
  readonly descending: boolean;
}

export function literal(value: unknown, type: Type): Literal {
  return { kind: "literal", value, type, nullable: value === null };
}

export const TRUE = literal(true, BOOLEAN);
export const FALSE = literal(false, BOOLEAN);
export const UNKNOWN = literal(null, BOOLEAN);

export function call<E extends Typed>(op: Operator, args: readonly E[], type: Type = BOOLEAN): Call<E> {
  return { kind: "call", op, args, type, nullable: mayBeNull(op, args) };
}

/** Joins conditions by `and` or `or`. */
export function junction<E extends Typed>(op: "and" | "or", args: readonly E[]): E | Call<E> | Literal {
  return args.length > 1 ? call(op, args) : (args[0] ?? (op === "and" ? TRUE : FALSE));
}

export function list<E extends Typed>(args: readonly E[], values: readonly unknown[]): List<E> {
  return { kind: "list", args, values, type: BOOLEAN, nullable: args.some((arg) => arg.nullable) };
}

export function shape<E extends Typed>(entries: readonly (readonly [string, E])[]): Shape<E> {
  const fields = entries.map(([name, { type, nullable }]) => ({ name, type, nullable }));
  return { kind: "shape", args: entries.map(([, arg]) => arg), type: { kind: "object", fields }, nullable: false };
}

export function isAggregate(mode: SubqueryMode): mode is AggregateFunction {
  return mode === "count" || mode === "sum" || mode === "min" || mode === "max";
}

function mayBeNull(op: Operator, args: readonly Typed[]): boolean {
  if (op === "isNull" || op === "same") return false;
  if (op === "div" || op === "cast" || op === "key") return true;
  if (op === "coalesce") return args.every((arg) => arg.nullable);
  return (op === "when" ? args.slice(1) : args).some((arg) => arg.nullable);
}
