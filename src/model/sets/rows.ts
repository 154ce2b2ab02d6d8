import type { Expr } from "../expressions/expr.js";
import type { Constant, DefaultKind, Typed } from "../expressions/kinds.js";

// Types only: what rows, ids and selections look like.

/** Columns or fields by name. */
export type Columns = Readonly<Record<string, Typed>>;

/** Marks a set that holds at most one row for each outer row. In `select` it gives an object or null. */
export interface Single {
  /** For the compiler only. */
  readonly "~single": Single;
}

/** `Single` if `S` is, else `unknown`. */
export type SingleIf<S extends { readonly "~single": unknown }> = S["~single"];

/** Any set with the fields `F`. */
export interface HasFields<F = Columns> {
  readonly "~fields": F;
}

/** The fields as a callback's row has them. */
export type Fields<F extends Columns> = {
  readonly [N in keyof F]: Expr<F[N]["~type"]["value"], F[N]["~type"]["kind"], N>;
};

/**
 * The fields as an answer has them. The condition always holds, but waits while a field's type depends on `this`:
 * a declaration file can name such a row, and cannot spell it out.
 */
export type Values<F extends Columns> = F[keyof F] extends unknown
  ? { -readonly [N in keyof F]: F[N]["~type"]["value"] }
  : never;

/** One row of a set's answer: `RowOf<typeof db.clients>`. */
export type RowOf<S extends HasFields> = Values<S["~fields"]>;

export type Selectable = Typed | HasFields | Constant | Shape;

export interface Shape {
  readonly [name: string]: Selectable;
}

export type SelectedField<X> =
  X extends Typed<infer T, infer K>
    ? Typed<T, K>
    : X extends HasFields<infer F extends Columns>
      ? X extends Single
        ? Typed<Values<F> | null, "object">
        : Typed<Values<F>[], "array">
      : X extends Constant
        ? Typed<X, DefaultKind<X>>
        : Typed<Values<Selected<X>>, "object">;

/** The fields of the set that `select` gives for a callback that returns `S`. */
export type Selected<S> = { [N in keyof S]: SelectedField<S[N]> };

/** Columns of `F` and computed fields of the set `S`, by name. */
export type Picked<F extends Columns, S, N extends PropertyKey> = {
  [P in N]: P extends keyof F ? F[P] : S[P & keyof S] & Typed;
};

export type IdName<C> = {
  [N in keyof C]: C[N] extends { readonly "~marks": infer M } ? ("id" extends M ? N : never) : never;
}[keyof C];

export type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

type IdPart<X extends Typed> = X["~type"]["value"] | Typed<X["~type"]["value"] | null>;

/** The id's value, or an object of its parts if it is composite. */
export type IdOf<C extends Columns, N extends keyof C = IdName<C>> = [N] extends [never]
  ? never
  : true extends IsUnion<N>
    ? { readonly [P in N]: IdPart<C[P]> }
    : IdPart<C[N]>;
