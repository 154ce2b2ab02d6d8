import type { CachedOptions } from "../../cache/options.js";
import type { ExplainOptions } from "../../engine/explain.js";
import type { Page, PageOptions } from "../../engine/page.js";
import type { FetchOptions } from "../../engine/run.js";
import { invalidQuery } from "../../errors.js";
import type { Strategy } from "../../plan/nodes.js";
import type { Explanation } from "../../planner/explanation.js";
import { ANY_NUMBER, checkCount, guardMethods } from "../../source/arguments.js";
import { parseScaled } from "../../values/decimal.js";
import { textReader } from "../../values/read.js";
import { isNumeric, itemType, type Type } from "../../values/types.js";
import { show } from "../../values/write.js";
import { optionsAfter } from "../arguments/options.js";
import type { Expr } from "../expressions/expr.js";
import type { Typed } from "../expressions/kinds.js";
import { TERM } from "../expressions/operands.js";
import { declarationsOf } from "../tables/declaration.js";
import { describeSet, type SetDescription } from "../tables/describe.js";
import { follow, resolveReference } from "../tables/references.js";
import { writeInBulk } from "../writes/hooks.js";
import { type InsertOptions, insertFrom } from "../writes/insert.js";
import { askedTtl } from "./cache-control.js";
import { withId } from "./ids.js";
import { namedField } from "./projections.js";
import { RowSet } from "./row-set.js";
import type { HasFields } from "./rows.js";
import type { Scalar } from "./scalar.js";
import * as scalars from "./scalars.js";
import { instantiate, rowOf, type State, stateIn } from "./state.js";
import * as steps from "./steps.js";

const OPERATORS = [
  "eq",
  "ne",
  "gt",
  "gte",
  "lt",
  "lte",
  "between",
  "in",
  "notIn",
  "isNull",
  "isNotNull",
  "contains",
  "startsWith",
  "endsWith",
  "has",
] as const;

/** What `UntypedSet.where` takes. Each means what an expression's method of that name does. */
export type UntypedOperator = (typeof OPERATORS)[number];
/** Values by field name, in their declared types. */
export type UntypedRow = Record<string, unknown>;

/** A set whose fields and references are named at run time. Every name is checked against the model. */
export class UntypedSet {
  readonly #state: State;

  /** @internal */
  constructor(state: State) {
    this.#state = state;
  }

  /** @internal */
  static stateOf(set: UntypedSet): State {
    return set.#state;
  }

  /** Its columns, id, computed fields and references, as plain data. It does no I/O. */
  describe(): SetDescription {
    return describeSet(this.#state);
  }

  /** `in`, `notIn` and `between` take an array. A value may be given as text, as a form or a URL would give it. */
  where(field: string, operator: UntypedOperator, value?: unknown): UntypedSet {
    if (!OPERATORS.includes(operator))
      throw invalidQuery(`There is no operator ${show(operator)}. The operators are ${OPERATORS.join(", ")}.`);
    if (operator === "between" && !(Array.isArray(value) && value.length === 2))
      throw invalidQuery(`between needs an array of two bounds, not ${show(value)}.`);
    const isNullTest = operator === "isNull" || operator === "isNotNull";
    // A form may send an empty value with every operator.
    if (isNullTest && ![undefined, null, "", true].includes(value as never))
      throw invalidQuery(`${operator} takes no value, and was given ${show(value)}.`);
    return new UntypedSet(
      steps.where(this.#state, (view: UntypedRow) => {
        const expr = namedField(view, field, this.#state);
        const read = (item: unknown): unknown => fromText(item, itemType(expr[TERM].type));
        const operand = Array.isArray(value) ? value.map(read) : read(value);
        const args = isNullTest ? [] : operator === "between" ? (operand as unknown[]) : [operand];
        return Reflect.apply(expr[operator], expr, args);
      }),
    );
  }

  /** The related set, by the name of a reference. Each of its rows appears once. */
  follow(reference: string): UntypedSet {
    const { entity } = this.#state;
    const declarations = new Map(declarationsOf(rowOf(this.#state).view));
    const declaration = declarations.get(reference);
    if (entity && declaration)
      return new UntypedSet(follow(this.#state, resolveReference(entity, declaration, reference)));
    const known = [...declarations.keys()].join(", ") || "none";
    throw invalidQuery(`This set has no reference ${show(reference)}. Its references are: ${known}.`, {
      table: entity?.table.name,
    });
  }

  /** Keeps the row with this id. A composite id is an object of its columns. */
  withId(id: unknown): UntypedSet {
    return new UntypedSet(withId(this.#state, id, "withId"));
  }

  /** Keeps the rows in which some text column contains `text`, ignoring case. */
  search(text: string): UntypedSet {
    return new UntypedSet(steps.search(this.#state, text));
  }

  /** An earlier order breaks this one's ties. */
  orderBy(field: string, direction: "asc" | "desc" = "asc"): UntypedSet {
    if (direction !== "asc" && direction !== "desc")
      throw invalidQuery(`orderBy() takes "asc" or "desc", not ${show(direction)}.`);
    return new UntypedSet(
      steps.orderBy(this.#state, (view: UntypedRow) =>
        (namedField(view, field, this.#state) as Expr<string>)[direction](),
      ),
    );
  }

  /** Keeps the first `n` rows. Later steps see only those. */
  limit(n: number): UntypedSet {
    return new UntypedSet(steps.slice(this.#state, "limit", n));
  }

  /** Drops the first `n` rows. Steps apply in order, so this usually comes before `limit`. */
  offset(n: number): UntypedSet {
    return new UntypedSet(steps.slice(this.#state, "offset", n));
  }

  /** Forces how every traversal in this set runs. It changes the plan, never the answer. */
  using(strategy: Strategy): UntypedSet {
    return new UntypedSet(steps.steer(this.#state, strategy));
  }

  /** Keeps these columns and computed fields. Later steps see no others. */
  select(...fields: string[]): UntypedSet {
    return new UntypedSet(steps.select(this.#state, fields));
  }

  /** Caches what is fetched from this set and from those made from it. `false` switches defaults off. */
  cached(options: CachedOptions | false): UntypedSet {
    return new UntypedSet({ ...this.#state, ttl: askedTtl(options) });
  }

  /** All the rows. A table's rows have its columns; computed fields must be selected. */
  list(options?: FetchOptions): Promise<UntypedRow[]> {
    return this.#set.list(options);
  }

  /** The first row in the set's order, or else by id; undefined if there is none. */
  first(options?: FetchOptions): Promise<UntypedRow | undefined> {
    return this.#set.first(options);
  }

  /** The row with this id, if it is in the set. */
  get(id: unknown, options?: FetchOptions): Promise<UntypedRow | undefined> {
    return this.#set.get(id, options);
  }

  /** The rows one by one, read from the stores no faster than the loop takes them. */
  stream(options?: FetchOptions): AsyncGenerator<UntypedRow, void, undefined> {
    return this.#set.stream(options);
  }

  /** One page. Pass its `next` as `after` to get the page that follows. */
  page(options: PageOptions): Promise<Page<UntypedRow>> {
    return this.#set.page(options);
  }

  /** The plan that `list()` would run. Without `analyze` it reads only the stores' statistics. */
  explain(options?: ExplainOptions): Promise<Explanation> {
    return this.#set.explain(options);
  }

  /** How many rows there are, once awaited. */
  count(): Scalar<number, "int"> {
    return this.#set.count();
  }

  /** One value of a field, once awaited. Nulls are left out; over no rows a sum is zero, and the rest null. */
  aggregate(fn: "sum" | "avg" | "min" | "max", field: string): Scalar {
    checkAggregate(fn);
    return scalars.aggregate(this.#state, fn, (view: UntypedRow) => namedField(view, field, this.#state));
  }

  /** A count or an aggregate as a set of one row, whose one field is named after the function. */
  total(fn: "count"): UntypedSet;
  total(fn: "sum" | "avg" | "min" | "max", field: string): UntypedSet;
  total(fn: "count" | "sum" | "avg" | "min" | "max", field = ""): UntypedSet {
    if (fn !== "count") checkAggregate(fn);
    else if (field)
      throw invalidQuery(`A count takes no field. Write where(${show(field)}, "isNotNull").total("count").`);
    const over = (rows: UntypedSet): object => (fn === "count" ? rows.count() : rows.aggregate(fn, field));
    return new UntypedSet(
      steps.groupBy(
        this.#state,
        () => ({}),
        (members) => ({ [fn]: over(new UntypedSet(members)) }),
      ),
    );
  }

  /** Streams another set's rows into this one, and says how many. Its fields must be named like the columns. */
  async insertFrom(set: UntypedSet, options: InsertOptions = {}): Promise<number> {
    if (this.#state.selected) throw invalidQuery("insertFrom() needs a table's set to write to, not a selection.");
    return writeInBulk(this.#state, options, (call) =>
      insertFrom(call, set instanceof UntypedSet ? set.#set : set, options),
    );
  }

  /** Not the model's own class, whose members may hide these methods. */
  get #set(): RowSet<Record<string, Typed>, unknown, unknown> {
    return instantiate(RowSet, this.#state) as RowSet<Record<string, Typed>, unknown, unknown>;
  }
}

guardMethods(UntypedSet.prototype, {
  signatures: {
    select: ANY_NUMBER,
    orderBy: { most: 2 },
    total: { most: 2 },
    insertFrom: optionsAfter(1, "onProgress", "ordered"),
  },
});

/** A set, for tools that learn its fields at run time. */
export function untyped(set: HasFields): UntypedSet;
/** Every table of a federation, by name. */
export function untyped(db: { readonly transaction: unknown }): ReadonlyMap<string, UntypedSet>;
export function untyped(...args: [subject: object]): UntypedSet | ReadonlyMap<string, UntypedSet> {
  checkCount("untyped", args, 1);
  const [subject] = args;
  const open = (set: unknown): UntypedSet => {
    const state = stateIn(set);
    if (state) return new UntypedSet(state);
    throw invalidQuery("untyped() needs a set or a federation.");
  };
  const isFederation = !stateIn(subject) && typeof subject === "object" && subject !== null && "transaction" in subject;
  return isFederation ? new Map(Object.entries(subject).map(([name, set]) => [name, open(set)])) : open(subject);
}

function checkAggregate(fn: string): void {
  if (!["sum", "avg", "min", "max"].includes(fn))
    throw invalidQuery(`An aggregate is "sum", "avg", "min" or "max", not ${show(fn)}.`);
}

/** Text that does not read as the type is left as it is, for the operator to reject. */
function fromText(value: unknown, type: Type): unknown {
  if (typeof value !== "string" || (!isNumeric(type) && type.kind !== "boolean")) return value;
  const asNumber = isNumeric(type) && type.kind !== "decimal" && parseScaled(value) ? Number(value) : value;
  return textReader(type)(value) ?? asNumber;
}
