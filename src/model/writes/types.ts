import type { FetchOptions } from "../../engine/run.js";
import type { Numeric, Peer, Typed } from "../expressions/kinds.js";
import type { Columns, HasFields, IdName, IsUnion, Values } from "../sets/rows.js";

// Types only: what writes take and give.

/** Marks a set that fills the columns `N` of a new row, from its conditions or its extensions. */
export interface Supplies<N extends PropertyKey> {
  /** For the compiler only: the columns that it fills. */
  readonly "~supplied"?: Readonly<Record<N, true>>;
}

/** A set, and the record type that `Supplies` gave it. Inferred, as a class's own `this` can be neither indexed nor tested. */
export interface Supplying<R> {
  readonly "~fields": unknown;
  readonly "~supplied"?: R;
}

/** Marks a set whose records have the methods `M`. */
export interface RecordsWith<M> {
  /** For the compiler only. */
  readonly "~fields": unknown;
  /** For the compiler only: its records' own methods. */
  readonly "~record"?: M;
}

type Marks<X> = X extends { readonly "~marks": infer M } ? M : never;

/** A value for a column. A set of one row stands for its id, and a scalar for its value. */
type Given<X extends Typed> =
  | X["~type"]["value"]
  | (X["~type"]["kind"] extends "decimal" | "bigint" ? number : never)
  | (X["~type"]["kind"] extends "int" | "bigint" | "text" | "uuid" | "objectId" ? HasFields : never)
  | (Typed<unknown, X["~type"]["kind"]> & PromiseLike<unknown>);

type AutomaticId<C extends Columns, N extends keyof C = IdName<C>> =
  true extends IsUnion<N> ? never : C[N]["~type"]["kind"] extends "int" | "bigint" | "uuid" | "objectId" ? N : never;

type OptionalName<C extends Columns> =
  | AutomaticId<C>
  | {
      [N in keyof C]: "optional" extends Marks<C[N]>
        ? N
        : "required" extends Marks<C[N]>
          ? never
          : null extends C[N]["~type"]["value"]
            ? N
            : never;
    }[keyof C];

/** A row to insert. Columns are optional if they are nullable, have a default, are generated, or are among `Supplied`. */
export type NewRow<C extends Columns, Supplied = never> = {
  readonly [N in Exclude<keyof C, OptionalName<C> | Supplied>]: Given<C[N]>;
} & Patch<C>;

/** New values for some columns. One that is left out, or undefined, stays as it is. */
export type Patch<C extends Columns> = { readonly [N in keyof C]?: Given<C[N]> | undefined };

type Assignable<K> = K extends "float"
  ? Numeric
  : K extends "decimal"
    ? Exclude<Numeric, "float">
    : K extends "bigint"
      ? "int" | K
      : K extends "int"
        ? K
        : (K & Peer<K>) | K;

/** New values that may be expressions of the row. */
export type Assignments<C extends Columns> = {
  readonly [N in Exclude<keyof C, IdName<C>>]?:
    | Given<C[N]>
    | Typed<unknown, C[N]["~type"]["kind"] extends "int" ? "int" | "float" : Assignable<C[N]["~type"]["kind"]>>
    | undefined;
};

/** Makes an object type reject the names that `Known` lacks, also where TypeScript would let them pass. */
export type Only<T, Known> = T & Known & { readonly [N in Exclude<keyof T, keyof Known>]: { "~noSuchColumn": N } };

/** `Changes`, unless `T` is a function, which has a `name` and so would pass for changes to a table with such a column. */
export type NoFunction<T, Changes> = T extends (...args: never[]) => unknown ? never : Changes;

/** What every record from `load` has, beside its fields. */
export interface RecordMethods {
  /** Writes the fields that changed, then takes on the row as stored. The row must stay in the record's set. */
  save(options?: FetchOptions): Promise<this>;
  /** Reads the row again, and drops unsaved changes. */
  reload(options?: FetchOptions): Promise<this>;
  /** Says whether the row was still there. */
  delete(options?: FetchOptions): Promise<boolean>;
  /**
   * Saves the record as a row of another set, and gives its record there. In a set of the same table the row moves,
   * taking the values that the set's conditions fix. In another table it is copied, as by `insert`.
   */
  saveInto<F extends Columns, M = unknown>(
    set: HasFields<F> & RecordsWith<M>,
    options?: FetchOptions,
  ): Promise<DataRecord<F> & M>;
}

/** One row, with fields that can be assigned. */
export type DataRecord<C extends Columns> = Values<C> & RecordMethods;
