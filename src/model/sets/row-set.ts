import type { CachedOptions } from "../../cache/options.js";
import { type ExplainOptions, explain } from "../../engine/explain.js";
import type { Page, PageOptions } from "../../engine/page.js";
import { read, readInCall } from "../../engine/read.js";
import type { FetchOptions } from "../../engine/run.js";
import { streaming } from "../../engine/streaming.js";
import { invalidQuery } from "../../errors.js";
import type { Strategy } from "../../plan/nodes.js";
import type { Explanation } from "../../planner/explanation.js";
import { ANY_NUMBER, guardMethods } from "../../source/arguments.js";
import { optionsAfter } from "../arguments/options.js";
import { SET_SPELLINGS } from "../arguments/spellings.js";
import type { Ordering } from "../expressions/expr.js";
import type {
  Condition,
  Constant,
  KindOf,
  Naming,
  Numeric,
  Ordered,
  Typed,
  ValueOf,
  ValuesOfKind,
} from "../expressions/kinds.js";
import type { SelectQuery } from "../sql/select-query.js";
import { toQuery } from "../sql/to-query.js";
import type { Supplies } from "../writes/types.js";
import { inThisContext } from "./async-context.js";
import { askedTtl } from "./cache-control.js";
import { get } from "./get.js";
import { withId } from "./ids.js";
import { pageOf, requestFor } from "./request.js";
import type {
  Columns,
  Fields,
  Picked,
  Selectable,
  Selected,
  SelectedField,
  Shape,
  Single,
  SingleIf,
  Values,
} from "./rows.js";
import type { Scalar } from "./scalar.js";
import * as scalars from "./scalars.js";
import { callOn, type Entity, instantiate, type State, stateIn, stateOf } from "./state.js";
import * as steps from "./steps.js";

/**
 * A callback's row. `Bare` is `unknown` for a selection, whose rows have only their fields, and `never` for a table.
 * Inferring from it would visit the computed field that is being inferred, and make that circular.
 */
type RowIn<S, F extends Columns, Bare> = NoInfer<(S | Bare) & Fields<F> & Single>;

/** Any name, so that a misspelt one is inferred and the compiler's error names it. Editors still suggest the known ones. */
type Suggesting<Names> = (Names & string) | (string & Record<never, never>);

type OrderKey = Ordering | Typed<unknown, Ordered>;
type GroupKeys = Readonly<Record<string, Typed<unknown, Ordered> | Constant>>;

/** The result of `select`, `groupBy` or `distinct`. */
export type Selection<F extends Columns, Id = never> = RowSet<F, Id, unknown>;

/** Rows with the fields `F`. A set is immutable, and does no I/O until a result is awaited. */
export class RowSet<F extends Columns, Id, Bare> {
  /** For the compiler only: the fields of its rows. */
  declare readonly "~fields": F;
  /** For the compiler only: whether it has at most one row for each outer row. */
  declare readonly "~single": unknown;

  /** @internal What logs and error messages show of a set. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `[set of ${stateIn(this)?.entity?.name ?? "rows"}]`;
  }

  /** Keeps the rows for which the condition is true. */
  where<R>(
    condition: (row: RowIn<this, F, Bare>) => Condition & Naming<R>,
  ): [keyof R] extends [never] ? this : this & Supplies<keyof R> {
    return setOf(steps.where(stateOf(this), condition));
  }

  /** Keeps the row with this id. A composite id is an object of its columns. */
  withId(id: Id): this {
    return setOf(withId(stateOf(this), id, "withId"));
  }

  /** Keeps the rows in which some text column contains `text`, ignoring case. */
  search(text: string | Typed<string, "text">): this {
    return setOf(steps.search(stateOf(this), text));
  }

  /** Orders by one key or several. An earlier order breaks its ties, and then the id. */
  orderBy(order: (row: RowIn<this, F, Bare>) => OrderKey | readonly OrderKey[]): this {
    return setOf(steps.orderBy(stateOf(this), order));
  }

  /** Keeps the first `n` rows. Later steps see only those. */
  limit(n: number | Typed<number, "int">): this {
    return setOf(steps.slice(stateOf(this), "limit", n));
  }

  /** Drops the first `n` rows. Steps apply in order, so this usually comes before `limit`. */
  offset(n: number | Typed<number, "int">): this {
    return setOf(steps.slice(stateOf(this), "offset", n));
  }

  /** Forces how every traversal in this set runs. It changes the plan, never the answer. */
  using(strategy: Strategy): this {
    return setOf(steps.steer(stateOf(this), strategy));
  }

  /**
   * Caches what is fetched from this set, and from every set that is made from it. A write through Setwise
   * invalidates that at once. `false` switches the tables' defaults off.
   */
  cached(options: CachedOptions | false): this {
    return setOf({ ...stateOf(this), ttl: askedTtl(options) });
  }

  /** Shapes each row. A related set gives an array, or an object or null if it was reached by `one`. */
  select<S extends Shape>(shape: (row: RowIn<this, F, Bare>) => S): Selection<Selected<S>, Id> & SingleIf<this>;
  /** Keeps these columns and computed fields. */
  select<N extends Suggesting<keyof F | keyof this>, S extends Record<Exclude<N, keyof F>, Typed> & object>(
    this: S,
    ...names: [N, ...N[]]
  ): Selection<Picked<F, S, N>, Id> & SingleIf<this>;
  select(...args: unknown[]): unknown {
    return setOf(steps.select(stateOf(this), args));
  }

  /**
   * Gives a row for each distinct set of keys. The second callback receives one group's rows as a set.
   *
   * ```ts
   * orders.groupBy((o) => ({ client: o.clientName }), (group) => ({ spent: group.sum((o) => o.total) }))
   * ```
   */
  groupBy<G extends GroupKeys, A extends Shape = Record<never, never>>(
    keys: (row: RowIn<this, F, Bare>) => G,
    aggregates?: (group: this) => A,
  ): Selection<Selected<G & A>> & SingleIf<this> {
    if (aggregates !== undefined && typeof aggregates !== "function")
      throw invalidQuery(`groupBy() needs a function of the group for its aggregates. ${SET_SPELLINGS.groupBy}`);
    const totals = (members: State): unknown =>
      aggregates ? callOn(members, aggregates, "groupBy", setOf(members)) : {};
    return setOf(steps.groupBy(stateOf(this), keys, totals));
  }

  /** Drops rows that repeat another in every field. */
  distinct(): Selection<F> & SingleIf<this> {
    return setOf(steps.distinct(stateOf(this)));
  }

  /** All the rows. A table's rows have its columns; computed fields must be selected. */
  async list(options: FetchOptions = {}): Promise<Values<F>[]> {
    return (await readInCall(requestFor(stateOf(this), "all"), options)) as Values<F>[];
  }

  /** The first row in the set's order, or else by id; undefined if there is none. */
  async first(options: FetchOptions = {}): Promise<Values<F> | undefined> {
    return (await readInCall(requestFor(stateOf(this), "first"), options))[0] as Values<F> | undefined;
  }

  /** The row with this id, if it is in the set. Calls that are made together on one set may share a statement. */
  async get(id: Id, options: FetchOptions = {}): Promise<Values<F> | undefined> {
    return (await get(stateOf(this), id, options)) as Values<F> | undefined;
  }

  /** The rows one by one, read from the stores no faster than the loop takes them. */
  stream(options: FetchOptions = {}): AsyncGenerator<Values<F>, void, undefined> {
    const state = stateOf(this);
    const open = (signal: AbortSignal): AsyncIterable<unknown[]> => read(requestFor(state, "all"), signal, "stream");
    return streaming(state.stores, options, inThisContext(open)) as AsyncGenerator<Values<F>, void, undefined>;
  }

  /** One page, in the set's order and then by id. Pass its `next` as `after` to get the page that follows. */
  async page(options: PageOptions): Promise<Page<Values<F>>> {
    return (await pageOf(stateOf(this), options)) as Page<Values<F>>;
  }

  /** The plan that `list()` would run. Without `analyze` it reads only the stores' statistics. */
  async explain(options: ExplainOptions = {}): Promise<Explanation> {
    return explain(requestFor(stateOf(this), "all"), options);
  }

  /** This set as a SQL query to adjust and run, if one SQL source can answer it alone. Its columns are its fields. */
  toQuery(alias?: string): SelectQuery<Values<F>> {
    return toQuery(stateOf(this), alias);
  }

  /** How many rows there are, or how many meet a condition. Await it, or use it inside an expression. */
  count(condition?: (row: RowIn<this, F, Bare>) => Condition): Scalar<number, "int"> {
    return scalars.count(steps.matching(stateOf(this), condition, "count"));
  }

  /** Whether there is any row, or any that meets a condition. Await it, or use it as a condition. */
  exists(condition?: (row: RowIn<this, F, Bare>) => Condition): Scalar<boolean, "boolean"> {
    return scalars.exists(steps.matching(stateOf(this), condition, "exists"));
  }

  /** Zero over no rows. Like every aggregate, it leaves nulls out. */
  sum<T, K extends Numeric>(of: (row: RowIn<this, F, Bare>) => Typed<T, K>): Scalar<NonNullable<T>, K> {
    return scalars.aggregate(stateOf(this), "sum", of);
  }

  /** The mean of the values that are not null, as a float; null if there are none. */
  avg(of: (row: RowIn<this, F, Bare>) => Typed<unknown, Numeric>): Scalar<number | null, "float"> {
    return scalars.aggregate(stateOf(this), "avg", of);
  }

  /** The least value that is not null; null if there is none. */
  min<T, K extends Ordered>(of: (row: RowIn<this, F, Bare>) => Typed<T, K>): Scalar<T | null, K> {
    return scalars.aggregate(stateOf(this), "min", of);
  }

  /** The greatest value that is not null; null if there is none. */
  max<T, K extends Ordered>(of: (row: RowIn<this, F, Bare>) => Typed<T, K>): Scalar<T | null, K> {
    return scalars.aggregate(stateOf(this), "max", of);
  }

  /** The value for the first row; null if there is none. */
  value<X extends Selectable>(
    of: (row: RowIn<this, F, Bare>) => X,
  ): Scalar<ValueOf<SelectedField<X>> | null, KindOf<SelectedField<X>>> {
    return scalars.value(stateOf(this), of);
  }

  /** The distinct values that are not null. `in` and `notIn` take these. */
  values<T, K extends Ordered>(
    of: (row: RowIn<this, F, Bare>) => Typed<T, K>,
  ): Scalar<NonNullable<T>[], "array"> & ValuesOfKind<K> {
    return scalars.values(stateOf(this), of) as Scalar<NonNullable<T>[], "array"> & ValuesOfKind<K>;
  }
}

guardMethods(RowSet.prototype, {
  hints: SET_SPELLINGS,
  signatures: {
    select: ANY_NUMBER,
    list: optionsAfter(0),
    first: optionsAfter(0),
    get: optionsAfter(1),
    stream: optionsAfter(0),
    page: optionsAfter(0, "size", "after"),
    explain: optionsAfter(0, "analyze"),
  },
});

/** The set that has this state. The caller knows its type. */
export function setOf<S>(state: State): S {
  return instantiate(state.selected ? RowSet : (state.entity as Entity).model, state) as S;
}
