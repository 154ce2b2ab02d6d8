import { checkCount } from "../../source/arguments.js";
import { conditional } from "./calculations.js";
import { conditionOf } from "./conditions.js";
import { Expr } from "./expr.js";
import type {
  Alternative,
  Condition,
  Constant,
  DefaultKind,
  EitherKind,
  EitherValue,
  NullOf,
  Ordered,
  ResultKind,
  Typed,
  Wider,
} from "./kinds.js";

type Choice<T, K extends Ordered, O> = [O] extends [null]
  ? Expr<T | null, K>
  : Expr<EitherValue<T, K, NonNullable<O>> | NullOf<O>, EitherKind<K, NonNullable<O>>>;

type KindOfNumber<N> = N extends null ? "int" : ResultKind<"int", N>;

type Widened<A> = A extends boolean
  ? boolean
  : A extends bigint
    ? bigint
    : A extends number
      ? number
      : A extends string
        ? string
        : A;

/**
 * The first value where the condition is true, and the second where it is false or null.
 *
 * ```ts
 * when(order.total.gt(100), "large", "small")
 * ```
 */
export function when<T, K extends Ordered, O extends Alternative<T, K> | null>(
  condition: Condition,
  ifTrue: Typed<T, K>,
  otherwise: O,
): Choice<T, K, O>;
export function when<T, K extends Ordered, O extends Alternative<T, K> | null>(
  condition: Condition,
  ifTrue: O,
  otherwise: Typed<T, K>,
): Choice<T, K, O>;
export function when<A extends string | null, B extends string | null>(
  condition: Condition,
  ifTrue: A,
  otherwise: B,
): Expr<A | B, "text">;
export function when<A extends number | null, B extends number | null>(
  condition: Condition,
  ifTrue: A,
  otherwise: B,
): Expr<number | NullOf<A | B>, Wider<KindOfNumber<A>, KindOfNumber<B>>>;
export function when<A extends Constant, B extends Widened<A> | null>(
  condition: Condition,
  ifTrue: A,
  otherwise: B,
): Expr<Widened<A> | NullOf<B>, DefaultKind<A>>;
export function when<B extends Constant>(
  condition: Condition,
  ifTrue: null,
  otherwise: B,
): Expr<Widened<B> | null, DefaultKind<B>>;
export function when(...args: unknown[]): Typed {
  checkCount("when", args, 3, "invalid_query", "For more cases, nest it: when(a, 1, when(b, 2, 3)).");
  const [condition, ifTrue, otherwise] = args;
  return new Expr(conditional(conditionOf(condition, "when"), ifTrue, otherwise));
}
