import { invalidQuery } from "../../errors.js";
import { guardMethods } from "../../source/arguments.js";
import type { Kind } from "../../values/types.js";
import { SET_SPELLINGS } from "../arguments/spellings.js";
import type { Expr } from "../expressions/expr.js";
import type { Typed } from "../expressions/kinds.js";
import { computedField, derivedField } from "../tables/computed.js";
import { DECLARATION, type Declaration } from "../tables/declaration.js";
import { follow, referenceOf } from "../tables/references.js";
import type { Supplies } from "../writes/types.js";
import { setOf } from "./row-set.js";
import type { Columns, Fields, HasFields, Selected, Shape, Single, SingleIf, Values } from "./rows.js";
import { type Entity, stateOf } from "./state.js";
import { combine } from "./steps.js";
import { WritableSet } from "./writable-set.js";

type Name<C> = keyof C & string;
type Names<C> = Name<C> | readonly Name<C>[];

/** The columns that a reference matches, in pairs: this table's, then the target's. */
export interface KeyColumns<From, To> {
  readonly from: Names<From>;
  readonly to: Names<To>;
}

/** A reference by `one`. Followed from a row, it gives at most one row. */
export type One<Target> = <S extends { readonly "~single": unknown }>(this: S) => Target & SingleIf<S>;

/** A reference that may give any number of rows. Call it, on a set or a row, for the related set. */
export type Many<Target> = () => Target;

type TargetName<Key> = Key extends { readonly to: infer To }
  ? TargetName<To>
  : Key extends readonly (infer N)[]
    ? N & string
    : Key & string;

type ArrayName<C extends Columns> = { [N in keyof C]: C[N]["~type"]["kind"] extends "array" ? N : never }[keyof C];

/** The rows of one table. A model extends this through `table()`, and its own methods survive every step. */
export class DataSet<C extends Columns> extends WritableSet<C> {
  /** Declares a reference to the row that a column of this table points at. An array of ids points at many. */
  one<Target extends HasFields, const Key extends Names<C> | KeyColumns<C, Target["~fields"]>>(
    target: new () => Target,
    key: Key,
  ): Key extends ArrayName<C> ? Many<Target> : One<Target> {
    return reference(this, { kind: "one", target, key });
  }

  /** Declares a reference to the rows whose column `key` holds this table's id. */
  many<Target extends HasFields, const Key extends Names<Target["~fields"]> | KeyColumns<C, Target["~fields"]>>(
    target: new () => Target,
    key: Key,
  ): Many<Target & Supplies<TargetName<Key>>> {
    return reference(this, { kind: "many", target, key });
  }

  /** Declares a reference to the documents in an array that each row holds under the stored name `path`. */
  embedded<Target extends HasFields>(target: new () => Target, path: string): Many<Target> {
    return reference(this, { kind: "embedded", target, key: path });
  }

  /** Declares a field that is an expression of the row. It costs nothing unless a query uses it. */
  computed<S, T, K extends Kind>(this: S, define: (row: S & Fields<C> & Single) => Typed<T, K>): Expr<T, K> {
    return computedField(this as object, define);
  }

  /**
   * Declares a field that JavaScript computes after the fetch. `compute` gets the inputs of a batch of rows,
   * and gives a value of `type` for each, in order.
   *
   * ```ts
   * slug = this.derived(t.text(), (p) => ({ name: p.name }), (rows) => rows.map(({ name }) => slugify(name)));
   * ```
   */
  derived<S, T, K extends Kind, I extends Shape>(
    this: S,
    type: Typed<T, K>,
    inputs: (row: S & Fields<C> & Single) => I,
    compute: (
      rows: Values<Selected<I>>[],
    ) => readonly NoInfer<T | PromiseLike<T>>[] | PromiseLike<readonly NoInfer<T>[]>,
  ): Expr<T, K> {
    return derivedField(this as object, type, inputs, compute);
  }

  /** The rows that are in either set, in no particular order. */
  union(other: HasFields<C>): this {
    return setOf(combine(stateOf(this), "union", other));
  }

  /** The rows of this set that are also in the other. */
  intersect(other: HasFields<C>): this {
    return setOf(combine(stateOf(this), "intersect", other));
  }

  /** The rows of this set that are not in the other. */
  except(other: HasFields<C>): this {
    return setOf(combine(stateOf(this), "except", other));
  }
}

guardMethods(DataSet.prototype, { hints: SET_SPELLINGS });

function reference<R>(owner: object, declaration: Declaration): R {
  const related = (...args: unknown[]): unknown => {
    if (args.some((arg) => arg !== undefined))
      throw invalidQuery(
        "A reference takes no arguments. Narrow the set that it gives: orders().where((o) => o.paid).",
      );
    const state = stateOf(owner);
    return setOf(follow(state, referenceOf(state.entity as Entity, declaration)));
  };
  related[DECLARATION] = declaration;
  return related as R;
}
