import type { Request } from "../../engine/answer.js";
import { type ExplainOptions, explain } from "../../engine/explain.js";
import type { Page, PageOptions } from "../../engine/page.js";
import { read, readInCall } from "../../engine/read.js";
import type { FetchOptions, Stores } from "../../engine/run.js";
import { streaming } from "../../engine/streaming.js";
import { invalidQuery } from "../../errors.js";
import { deferredIn, evaluateDeferred, withEvaluated } from "../../plan/deferred.js";
import { PlanCache } from "../../plan/plan-cache.js";
import { planKeyOf } from "../../plan/plan-key.js";
import type { Explanation } from "../../planner/explanation.js";
import { checkCount, guardMethods } from "../../source/arguments.js";
import { isPlainObject } from "../../values/json.js";
import { type Reader, valueReader, withNull } from "../../values/read.js";
import { type Field, typeName } from "../../values/types.js";
import { show } from "../../values/write.js";
import { optionsAfter } from "../arguments/options.js";
import { Expr } from "../expressions/expr.js";
import { checkOperators } from "../expressions/js-operators/check.js";
import type { DefaultKind, Typed, ValuesOfKind } from "../expressions/kinds.js";
import { parameter, withArguments } from "../expressions/parameters.js";
import { ColumnType } from "../tables/columns.js";
import { LONGEST_LIST, type Logical, pageOf, requestUnder, type SetQuery } from "./request.js";
import type { Columns, HasFields, Values } from "./rows.js";
import { Scalar } from "./scalar.js";
import { type State, stateIn } from "./state.js";

type ValueOf<X extends Typed> = X["~type"]["value"];
type HasDefault<X> = X extends { readonly "~marks": infer M } ? ("optional" extends M ? true : false) : false;

/** Text may spell a decimal, a date or an id, so an array of it suits each of those. */
type ItemKind<T> =
  NonNullable<T> extends readonly (infer Item)[]
    ? NonNullable<Item> extends string
      ? never
      : DefaultKind<NonNullable<Item>>
    : never;

/** What `prepare` gives its callback: an expression for each parameter. `in` and `notIn` take one that is an array. */
export type PreparedParameters<P extends Columns> = {
  readonly [N in keyof P]: Expr<ValueOf<P[N]>, P[N]["~type"]["kind"]> &
    (P[N]["~type"]["kind"] extends "array" ? ValuesOfKind<ItemKind<ValueOf<P[N]>>> : unknown);
};

/** A value for each parameter. One whose type has a default may be left out. */
export type PreparedArguments<P extends Columns> = {
  readonly [N in keyof P as HasDefault<P[N]> extends true ? never : N]: Readable<ValueOf<P[N]>>;
} & { readonly [N in keyof P]?: Readable<ValueOf<P[N]>> | undefined };

type Readable<T> = T extends (infer Item)[] ? readonly Item[] : T;

/** Where a prepared query runs. */
export interface PreparedOptions extends FetchOptions {
  /** The `tx` of a transaction of the query's own federation. */
  readonly in?: { readonly transaction: unknown } | undefined;
}

interface Declared extends Field {
  readonly read: Reader;
  readonly initial: (() => unknown) | undefined;
}

/** One way to fetch a prepared set or scalar. Its plan key holds only what differs between calls. */
class Statement {
  readonly #state: State;
  readonly #logical: Logical;
  readonly #deferred: readonly object[];
  readonly #plans: State["plans"] = new PlanCache();

  constructor({ state, rows, of }: SetQuery) {
    this.#state = state;
    this.#logical = { rows, plan: state.plan, of };
    this.#deferred = deferredIn(this.#logical);
  }

  request(stores: Stores): Request {
    const terms = evaluateDeferred(this.#deferred);
    const logical = (): Logical => withEvaluated(this.#logical, this.#deferred, terms);
    return requestUnder(planKeyOf(terms, LONGEST_LIST), { ...this.#state, stores, plans: this.#plans }, logical);
  }
}

/** What the calls of a prepared set and a prepared scalar share. */
class Caller {
  readonly #declared: readonly Declared[];
  readonly #state: State;

  constructor(declared: readonly Declared[], state: State) {
    this.#declared = declared;
    this.#state = state;
  }

  /** Runs `work` with the arguments in place, and with the stores that the options name. */
  with<T>(given: unknown, options: PreparedOptions | undefined, work: (stores: Stores) => T): T {
    return withArguments(this.#checked(given), () => work(this.storesFor(options)));
  }

  storesFor(options: PreparedOptions | undefined): Stores {
    if (options?.in === undefined) return this.#state.stores;
    const state = stateIn(Object.values(options.in ?? {})[0]);
    if (state?.plans === this.#state.plans) return state.stores;
    throw invalidQuery(
      'The option "in" needs the tx of a transaction of the federation that the query was prepared on.',
    );
  }

  #checked(given: unknown): Map<Field, unknown> {
    const names = (): string => this.#declared.map(({ name }) => name).join(", ");
    if (!isPlainObject(given)) throw invalidQuery(`A prepared query needs its arguments first: { ${names()} }.`);
    const args = new Map<Field, unknown>();
    for (const field of this.#declared) {
      const own = Object.hasOwn(given, field.name) ? given[field.name] : undefined;
      const raw = own === undefined ? field.initial?.() : own;
      const value = raw === undefined ? undefined : field.read(raw);
      if (value === undefined)
        throw invalidQuery(`The parameter "${field.name}" needs ${typeName(field.type)}, not ${show(raw)}.`);
      args.set(field, value);
    }
    const unknown = Object.keys(given).find((key) => !this.#declared.some(({ name }) => name === key));
    if (unknown === undefined) return args;
    throw invalidQuery(`The prepared query has no parameter ${show(unknown)}. Its parameters are: ${names()}.`);
  }
}

/** A set that was built once, with parameters. Each method takes their values first, and then the options of a set's own. */
export class PreparedSet<Args, Row> {
  readonly #caller: Caller;
  readonly #state: State;
  readonly #all: Statement;
  readonly #first: Statement;

  /** @internal */
  constructor(caller: Caller, state: State) {
    this.#caller = caller;
    this.#state = state;
    this.#all = new Statement({ state, rows: "all", of: undefined });
    this.#first = new Statement({ state, rows: "first", of: undefined });
  }

  /** All the rows. */
  async list(args: Args, options: PreparedOptions = {}): Promise<Row[]> {
    return (await readInCall(this.#request(this.#all, args, options), options)) as Row[];
  }

  /** The first row in the set's order, or else by id; undefined if there is none. */
  async first(args: Args, options: PreparedOptions = {}): Promise<Row | undefined> {
    return (await readInCall(this.#request(this.#first, args, options), options))[0] as Row | undefined;
  }

  /** The rows one by one, read from the stores no faster than the loop takes them. */
  stream(args: Args, options: PreparedOptions = {}): AsyncGenerator<Row, void, undefined> {
    const request = this.#request(this.#all, args, options);
    const open = (signal: AbortSignal): AsyncIterable<unknown[]> => read(request, signal, "stream");
    return streaming(request.stores, options, open) as AsyncGenerator<Row, void, undefined>;
  }

  /** One page. Its cursor serves the same arguments only. */
  async page(args: Args, options: PageOptions & PreparedOptions): Promise<Page<Row>> {
    return (await this.#caller.with(args, options, (stores) =>
      pageOf({ ...this.#state, stores }, options),
    )) as Page<Row>;
  }

  /** The plan that `list()` would run for these arguments. */
  async explain(args: Args, options: ExplainOptions & PreparedOptions = {}): Promise<Explanation> {
    return explain(this.#request(this.#all, args, options), options);
  }

  #request(statement: Statement, args: Args, options: PreparedOptions): Request {
    return this.#caller.with(args, options, (stores) => statement.request(stores));
  }
}

/** A scalar that was built once, with parameters. */
export class PreparedScalar<Args, T> {
  readonly #caller: Caller;
  readonly #statement: Statement;
  readonly #result: (values: unknown[]) => unknown;

  /** @internal */
  constructor(caller: Caller, query: SetQuery, result: (values: unknown[]) => unknown) {
    this.#caller = caller;
    this.#statement = new Statement(query);
    this.#result = result;
  }

  /** Its value for these arguments. */
  async fetch(args: Args, options: PreparedOptions = {}): Promise<T> {
    return this.#result(await readInCall(this.#request(args, options), options)) as T;
  }

  /** The plan that `fetch()` would run for these arguments. */
  async explain(args: Args, options: ExplainOptions & PreparedOptions = {}): Promise<Explanation> {
    return explain(this.#request(args, options), options);
  }

  #request(args: Args, options: PreparedOptions): Request {
    return this.#caller.with(args, options, (stores) => this.#statement.request(stores));
  }
}

const signatures = {
  ...Object.fromEntries(["list", "first", "stream", "fetch"].map((name) => [name, optionsAfter(1, "in")])),
  page: optionsAfter(1, "size", "after", "in"),
  explain: optionsAfter(1, "analyze", "in"),
};
for (const { prototype } of [PreparedSet, PreparedScalar]) guardMethods(prototype, { signatures });

/**
 * Builds a set or a scalar once, to be fetched many times with other values. A parameter can stand wherever a value can.
 *
 * ```ts
 * const inCity = prepare({ city: t.text(), n: t.int() }, (p) => db.clients.where((c) => c.city.eq(p.city)).limit(p.n));
 * await inCity.list({ city: "Oslo", n: 10 });
 * ```
 */
export function prepare<P extends Columns, Q extends HasFields | Typed>(
  types: P,
  build: (parameters: PreparedParameters<P>) => Q,
): Q extends HasFields<infer F extends Columns>
  ? PreparedSet<PreparedArguments<P>, Values<F>>
  : PreparedScalar<PreparedArguments<P>, Q extends Typed<infer T> ? T : never>;
export function prepare(...args: [unknown, unknown]): object {
  checkCount("prepare", args, 2);
  const [types, build] = args;
  if (!isPlainObject(types) || typeof build !== "function")
    throw invalidQuery("prepare() needs the parameters' types, such as { id: t.int() }, and a function of them.");
  const declared = Object.entries(types).map(([name, type]) => declare(name, type));
  const parameters = Object.fromEntries(declared.map((field) => [field.name, new Expr(parameter(field))]));
  checkOperators(build, parameters, false);
  const built: unknown = build(parameters);
  const state = stateIn(built);
  if (state) return new PreparedSet(new Caller(declared, state), state);
  if (built instanceof Scalar) {
    const standalone = Scalar.standalone(built);
    const query = standalone.query();
    return new PreparedScalar(new Caller(declared, query.state), query, standalone.result);
  }
  // A call that was started by mistake fails for want of arguments, and nobody would hear it.
  if (built instanceof Promise) built.catch(() => {});
  throw invalidQuery(
    "prepare()'s callback must return a set or a scalar, without list(), get() or await. For one row, use withId().",
  );
}

function declare(name: string, column: unknown): Declared {
  if (!(column instanceof ColumnType))
    throw invalidQuery(`The parameter "${name}" needs a type such as t.text(), not ${show(column)}.`);
  const { type, nullable = false, initial } = column.definition;
  return { name, type, nullable, initial, read: withNull({ type, nullable }, valueReader(type)) };
}
