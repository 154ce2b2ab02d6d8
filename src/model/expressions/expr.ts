import { invalidQuery } from "../../errors.js";
import type { Term } from "../../plan/logical.js";
import { call, type OrderingOf } from "../../plan/nodes.js";
import { ANY_NUMBER, guardMethods } from "../../source/arguments.js";
import { INT, isComparable, type Kind, TEXT } from "../../values/types.js";
import { EXPRESSION_SPELLINGS } from "../arguments/spellings.js";
import { arithmetic, cast, coalesce, datePart, round, text, textCall } from "./calculations.js";
import { compare, conditionOf, hasItem, inList, inSet, type KeySet } from "./conditions.js";
import type {
  Alternative,
  Condition,
  ConstantFor,
  DefaultKind,
  EitherKind,
  EitherValue,
  Naming,
  NullOf,
  NumberOf,
  NumberOperand,
  Numeric,
  Operand,
  Ordered,
  Peer,
  ResultKind,
  Typed,
  ValueOf,
  ValuesOfKind,
} from "./kinds.js";
import { expectKind, TERM } from "./operands.js";

/** The key under which `values()` gives what `in` needs. */
export const KEYS = Symbol("keys");

type Test<T, N extends PropertyKey = never> = Expr<boolean | NullOf<T>, "boolean", N>;
type NamesOf<O> = O extends Naming<infer R> ? keyof R : never;
type Text = Typed<unknown, "text">;
type Num = Typed<unknown, Numeric>;
type Moment = Typed<unknown, "timestamp" | "date">;
type Int<T> = Expr<number | NullOf<T>, "int">;
type Calculation<T, K, O> = Expr<NumberOf<ResultKind<K, O>> | NullOf<T | ValueOf<O>>, ResultKind<K, O>>;

/** An expression and a direction, from `asc()` or `desc()`. */
export class Ordering {
  readonly #ordering: OrderingOf<Term>;

  /** @internal */
  constructor(by: Term, descending: boolean) {
    this.#ordering = { by: expectKind(by, "orderBy", isComparable), descending };
  }

  /** @internal */
  get ordering(): OrderingOf<Term> {
    return this.#ordering;
  }
}

/**
 * A value for each row, to be worked out when a query is asked. `T` is its JavaScript type and `K` its declared kind;
 * `N` names the column that it is or fixes, which an insert into the narrowed set may then leave out.
 * An operator gives null if an operand is null, unless it says otherwise.
 */
export class Expr<T = unknown, K extends Kind = DefaultKind<T>, N extends PropertyKey = never> implements Typed<T, K> {
  /** For the compiler only: its value and kind. */
  declare readonly "~type": { readonly value: T; readonly kind: K };
  /** For the compiler only: the columns that it is or fixes. */
  declare readonly "~names"?: Readonly<Record<N, true>>;
  #term: Term | (() => Term);

  /** @internal A function is called when the expression is first used. */
  constructor(term: Term | (() => Term)) {
    this.#term = term;
  }

  /** @internal */
  get [TERM](): Term {
    if (typeof this.#term === "function") this.#term = this.#term();
    return this.#term;
  }

  /** Whether it equals the other. Text must match exactly. To test for null, use `isNull()`. */
  eq<O extends Operand<T, K>>(other: O): Test<T | ValueOf<O>, N> {
    return new Expr(compare("eq", this[TERM], other));
  }

  /** Whether it differs from the other. As in SQL, `where` does not keep a row in which either is null. */
  ne<O extends Operand<T, K>>(other: O): Test<T | ValueOf<O>> {
    return new Expr(compare("ne", this[TERM], other));
  }

  /** Whether it is greater than the other. Text compares by code point. */
  gt<O extends Operand<T, K>>(other: O): Test<T | ValueOf<O>> {
    return new Expr(compare("gt", this[TERM], other));
  }

  /** Whether it is at least the other. Text compares by code point. */
  gte<O extends Operand<T, K>>(other: O): Test<T | ValueOf<O>> {
    return new Expr(compare("gte", this[TERM], other));
  }

  /** Whether it is less than the other. Text compares by code point. */
  lt<O extends Operand<T, K>>(other: O): Test<T | ValueOf<O>> {
    return new Expr(compare("lt", this[TERM], other));
  }

  /** Whether it is at most the other. Text compares by code point. */
  lte<O extends Operand<T, K>>(other: O): Test<T | ValueOf<O>> {
    return new Expr(compare("lte", this[TERM], other));
  }

  /** Both bounds are included. */
  between<L extends Operand<T, K>, H extends Operand<T, K>>(low: L, high: H): Test<T | ValueOf<L | H>> {
    return new Expr(
      call("and", [compare("gte", this[TERM], low, "between"), compare("lte", this[TERM], high, "between")]),
    );
  }

  /** Takes an array or another set's `values()`. With no values it is false, even for null. */
  in(values: readonly ConstantFor<T, K>[] | ValuesOfKind<Peer<K>>): Test<T> {
    return new Expr(among(this[TERM], values, "in"));
  }

  /** Whether it is none of an array, or of another set's `values()`. With no values it is true, even for null. */
  notIn(values: readonly ConstantFor<T, K>[] | ValuesOfKind<Peer<K>>): Test<T> {
    return new Expr(call("not", [among(this[TERM], values, "notIn")]));
  }

  /** True for null, a missing field and an empty cell. It is never null itself. */
  isNull(): Expr<boolean, "boolean"> {
    return new Expr(call("isNull", [this[TERM]]));
  }

  /** Whether there is a value. It is never null itself. */
  isNotNull(): Expr<boolean, "boolean"> {
    return new Expr(call("not", [call("isNull", [this[TERM]])]));
  }

  /** False if any operand is; otherwise null if any is. */
  and<O extends Condition[]>(this: Condition, ...others: O): Test<T | ValueOf<O[number]>, N | NamesOf<O[number]>> {
    return new Expr(
      call(
        "and",
        [this, ...others].map((operand) => conditionOf(operand, "and")),
      ),
    );
  }

  /** True if any operand is; otherwise null if any is. */
  or<O extends Condition[]>(this: Condition, ...others: O): Test<T | ValueOf<O[number]>> {
    return new Expr(
      call(
        "or",
        [this, ...others].map((operand) => conditionOf(operand, "or")),
      ),
    );
  }

  /** The opposite condition. Null stays null, so `where` keeps such a row under neither. */
  not(this: Condition): Test<T> {
    return new Expr(call("not", [conditionOf(this, "not")]));
  }

  /** The sum, in the wider kind of the two: int, bigint, decimal, float. It is exact except in floats. */
  add<O extends NumberOperand<K>>(this: Num, other: O): Calculation<T, K, O> {
    return new Expr(arithmetic("add", own(this), other));
  }

  /** The difference, in the wider kind of the two. It is exact except in floats. */
  sub<O extends NumberOperand<K>>(this: Num, other: O): Calculation<T, K, O> {
    return new Expr(arithmetic("sub", own(this), other));
  }

  /** The product, in the wider kind of the two. An int past the safe range is an `overflow` error. */
  mul<O extends NumberOperand<K>>(this: Num, other: O): Calculation<T, K, O> {
    return new Expr(arithmetic("mul", own(this), other));
  }

  /** Always a float; null if the divisor is zero. */
  div(this: Num, other: NumberOperand<K>): Expr<number | null, "float"> {
    return new Expr(arithmetic("div", own(this), other));
  }

  /** Rounds to so many places, halves away from zero. A decimal takes them as its scale. */
  round(this: Num, digits = 0): Expr<T, K> {
    return new Expr(round(own(this), digits));
  }

  /** Takes plain text, never a pattern. Case matters. */
  contains<O extends string | Text>(this: Text, part: O): Test<T | ValueOf<O>> {
    return new Expr(textCall("contains", own(this), part));
  }

  /** Takes plain text, never a pattern. Case matters. */
  startsWith<O extends string | Text>(this: Text, part: O): Test<T | ValueOf<O>> {
    return new Expr(textCall("startsWith", own(this), part));
  }

  /** Takes plain text, never a pattern. Case matters. */
  endsWith<O extends string | Text>(this: Text, part: O): Test<T | ValueOf<O>> {
    return new Expr(textCall("endsWith", own(this), part));
  }

  /** As JavaScript's `toUpperCase` gives it, on every store. */
  upper(this: Text): Expr<string | NullOf<T>, "text"> {
    return new Expr(call("upper", [text(own(this), "upper")], TEXT));
  }

  /** As JavaScript's `toLowerCase` gives it, on every store. */
  lower(this: Text): Expr<string | NullOf<T>, "text"> {
    return new Expr(call("lower", [text(own(this), "lower")], TEXT));
  }

  /** This text, then the parts. If any is null, so is the whole: see `coalesce`. */
  concat<O extends (string | Text)[]>(this: Text, ...parts: O): Expr<string | NullOf<T | ValueOf<O[number]>>, "text"> {
    return new Expr(parts.reduce<Term>((joined, part) => textCall("concat", joined, part), text(own(this), "concat")));
  }

  /** The number of code points. */
  length(this: Text): Int<T> {
    return new Expr(call("length", [text(own(this), "length")], INT));
  }

  /** Whether an array holds a value. */
  has(
    this: Typed<unknown, "array">,
    item: T extends readonly (infer I)[] ? NonNullable<I> | Typed<I | null> : never,
  ): Expr<boolean | null, "boolean"> {
    return new Expr(hasItem(own(this), item));
  }

  /** This value, or the fallback where it is null. */
  coalesce<O extends Alternative<T, K>>(fallback: O): Expr<EitherValue<NonNullable<T>, K, O>, EitherKind<K, O>> {
    return new Expr(coalesce(this[TERM], fallback));
  }

  /** Converts to another column type. Gives null where that type has no exact equivalent, so it never rounds an exact number. */
  cast<V, To extends Ordered>(
    this: Typed<unknown, Ordered>,
    type: Typed<V, To>,
  ): Expr<V | (To extends "text" ? NullOf<T> : null), To> {
    return new Expr(cast(own(this), type));
  }

  /** Like every date part, in UTC. */
  year(this: Moment): Int<T> {
    return new Expr(datePart("year", own(this)));
  }

  /** From 1 to 12. */
  month(this: Moment): Int<T> {
    return new Expr(datePart("month", own(this)));
  }

  /** The day of the month, from 1 to 31, in UTC. */
  day(this: Moment): Int<T> {
    return new Expr(datePart("day", own(this)));
  }

  /** From Monday, 1, to Sunday, 7. */
  weekday(this: Moment): Int<T> {
    return new Expr(datePart("weekday", own(this)));
  }

  /** From 0 to 23, in UTC. */
  hour(this: Moment): Int<T> {
    return new Expr(datePart("hour", own(this)));
  }

  /** From 0 to 59, in UTC. */
  minute(this: Moment): Int<T> {
    return new Expr(datePart("minute", own(this)));
  }

  /** From 0 to 59, without its fraction. */
  second(this: Moment): Int<T> {
    return new Expr(datePart("second", own(this)));
  }

  /** Nulls come last. */
  asc(this: Typed<unknown, Ordered>): Ordering {
    return new Ordering(own(this), false);
  }

  /** Nulls come first. */
  desc(this: Typed<unknown, Ordered>): Ordering {
    return new Ordering(own(this), true);
  }

  /** @internal Catches `row.id > 1` and `${row.name}`, which would otherwise give nonsense silently. */
  [Symbol.toPrimitive](): never {
    throw invalidQuery(
      "An expression has no value in JavaScript. Use its operators, such as gt(), add() and concat(), or await a scalar.",
    );
  }
}

guardMethods(Expr.prototype, {
  hints: EXPRESSION_SPELLINGS,
  signatures: { and: ANY_NUMBER, or: ANY_NUMBER, concat: ANY_NUMBER, round: { most: 1 } },
});

function own(expr: Typed): Term {
  return (expr as Expr)[TERM];
}

function among(left: Term, values: unknown, method: string): Term {
  const keys = typeof values === "object" && values !== null && KEYS in values ? (values[KEYS] as KeySet) : undefined;
  return keys ? inSet(left, keys, method) : inList(left, values, method);
}
