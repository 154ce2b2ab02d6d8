import type { Kind } from "../../values/types.js";

// Types only. Properties that start with `~` exist only for the compiler, and keep its comparisons shallow.

/** Anything with a value of type `T`, whose declared kind is `K`: a column type or an expression. */
export interface Typed<T = unknown, K extends Kind = Kind> {
  /** For the compiler only: its value and kind. */
  readonly "~type": { readonly value: T; readonly kind: K };
}

export type ValueOf<X> = X extends Typed<infer T> ? T : never;
export type KindOf<X> = X extends Typed<unknown, infer K> ? K : never;
export type NullOf<T> = null extends T ? null : never;

/** An expression that is true, false or null. `where` keeps the rows for which it is true. */
export type Condition = Typed<boolean | null, "boolean">;
export type Numeric = "int" | "bigint" | "float" | "decimal";
export type Ordered = Exclude<Kind, "json" | "array" | "object">;

/** A plain value that can stand in for an expression. */
export type Constant = string | number | bigint | boolean | Date | Uint8Array;

/** The kind that a JavaScript type has if nothing else is said. */
export type DefaultKind<T> = T extends number
  ? "int" | "float"
  : T extends string
    ? "text"
    : T extends boolean
      ? "boolean"
      : T extends bigint
        ? "bigint"
        : T extends Date
          ? "timestamp"
          : T extends Uint8Array
            ? "bytes"
            : T extends null
              ? never
              : Kind;

/** The kinds that can be compared with `K`. */
export type Peer<K> = K extends Numeric
  ? Numeric
  : K extends "text"
    ? "text" | "uuid" | "objectId"
    : K extends "uuid" | "objectId"
      ? K | "text"
      : K & Ordered;

export type ConstantFor<T, K> = K extends "decimal"
  ? string | number | bigint
  : K extends "bigint"
    ? bigint | number
    : K extends Ordered
      ? NonNullable<T>
      : never;

export type Operand<T, K> = ConstantFor<T, K> | Typed<unknown, Peer<K>>;

export type NumberOperand<K> = number | bigint | Typed<unknown, Numeric> | (K extends "decimal" ? string : never);

/** A number takes a decimal's kind; elsewhere it is an int only if it is whole. */
type OperandKind<K, O> = O extends Typed
  ? KindOf<O>
  : O extends bigint
    ? "bigint"
    : K extends "decimal"
      ? K
      : O extends number
        ? number extends O
          ? "int" | "float"
          : `${O}` extends `${bigint}`
            ? "int"
            : "float"
        : never;

export type Wider<A, B> = A extends unknown
  ? B extends unknown
    ? "float" extends A | B
      ? "float"
      : "decimal" extends A | B
        ? "decimal"
        : "bigint" extends A | B
          ? "bigint"
          : "int"
    : never
  : never;

/** The kind of a calculation on `K` and the operand `O`. */
export type ResultKind<K, O> = Wider<K, OperandKind<K, O>>;
export type NumberOf<K> = K extends "decimal" ? string : K extends "bigint" ? bigint : number;

/** The kind and the value of something that is either a `K` or the operand `O`. */
export type EitherKind<K, O> = K extends Numeric ? ResultKind<K, O> : K & Kind;
export type EitherValue<T, K, O> = K extends Numeric
  ? NumberOf<ResultKind<K, O>> | NullOf<T | ValueOf<O>>
  : T | (O extends Typed ? ValueOf<O> : O);

/** What may take the place of a `K`. Text need not be one of an enum's values. */
export type Alternative<T, K> = K extends Numeric
  ? NumberOperand<K>
  : Typed<unknown, K & Kind> | (K extends "text" ? string : ConstantFor<T, K>);

/** The keys of `R` are the column that an expression is, or the columns that a condition fixes. */
export interface Naming<R> {
  readonly "~type": unknown;
  readonly "~names"?: R;
}

/** Another set's `values`. */
export interface ValuesOfKind<K> {
  /** For the compiler only: the kind of the values. */
  readonly "~items": K;
}
