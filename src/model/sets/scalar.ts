import type { CachedOptions } from "../../cache/options.js";
import type { Request } from "../../engine/answer.js";
import { type ExplainOptions, explain } from "../../engine/explain.js";
import { readInCall } from "../../engine/read.js";
import type { FetchOptions } from "../../engine/run.js";
import type { Term } from "../../plan/logical.js";
import type { Explanation } from "../../planner/explanation.js";
import { guardMethods } from "../../source/arguments.js";
import type { Kind } from "../../values/types.js";
import { optionsAfter } from "../arguments/options.js";
import { Expr, KEYS } from "../expressions/expr.js";
import type { DefaultKind } from "../expressions/kinds.js";
import { TERM } from "../expressions/operands.js";
import { currentOrigin, inOrigin, type Origin } from "./async-context.js";
import { askedTtl } from "./cache-control.js";
import { requestFor, type SetQuery } from "./request.js";

/** @internal How a scalar is asked on its own. */
export interface Standalone {
  query(): SetQuery;
  result(values: unknown[]): unknown;
}

/** @internal */
export function requestOf(standalone: Standalone): Request {
  const { state, rows, of } = standalone.query();
  return requestFor(state, rows, of);
}

/** One value over a set. Await it, or use it inside an expression. Each `await` asks again. */
export class Scalar<T = unknown, K extends Kind = DefaultKind<T>> extends Expr<T, K> implements Promise<T> {
  readonly [Symbol.toStringTag] = "Scalar";
  readonly #standalone: Standalone;
  #origin: Origin | undefined = currentOrigin();

  /** @internal */
  constructor(term: Term, standalone: Standalone) {
    super(term);
    this.#standalone = standalone;
  }

  /** Caches the value when it is awaited, as a set's `cached` does. */
  cached(options: CachedOptions | false): this {
    const ttl = askedTtl(options);
    const { query, result } = this.#standalone;
    const withTtl = ({ state, ...rest }: SetQuery): SetQuery => ({ ...rest, state: { ...state, ttl } });
    const scalar = new Scalar<T, K>(this[TERM], { query: () => withTtl(query()), result });
    return (KEYS in this ? Object.assign(scalar, { [KEYS]: this[KEYS] }) : scalar) as this;
  }

  /** Like `await`, with a signal or a time limit. */
  async fetch(options: FetchOptions = {}): Promise<T> {
    return this.#ask(requestOf(this.#standalone), options);
  }

  async #ask(request: Request, options: FetchOptions): Promise<T> {
    return this.#standalone.result(await readInCall(request, options)) as T;
  }

  /** In `await storage.run(tenant, () => set.count())`, the `await` is outside the context that was meant. */
  async #awaited(): Promise<T> {
    const origin = this.#origin;
    this.#origin = undefined;
    return this.#ask(
      inOrigin(origin, () => requestOf(this.#standalone)),
      {},
    );
  }

  /** @internal */
  static standalone(scalar: Scalar): Standalone {
    return scalar.#standalone;
  }

  /** The plan that awaiting it would run. Without `analyze` it reads only the stores' statistics. */
  async explain(options: ExplainOptions = {}): Promise<Explanation> {
    return explain(requestOf(this.#standalone), options);
  }

  /** Asks the stores. Unlike a promise's, each call asks again. */
  // biome-ignore lint/suspicious/noThenProperty: a scalar is meant to be awaited
  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.#awaited().then(onValue, onError);
  }

  /** Asks the stores, as `then` does, and handles a failure. */
  catch<B = never>(onError?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.fetch().catch(onError);
  }

  /** Asks the stores, as `then` does, and calls `onEnd` however that ends. */
  finally(onEnd?: (() => void) | null): Promise<T> {
    return this.fetch().finally(onEnd);
  }
}

guardMethods(Scalar.prototype, { signatures: { fetch: optionsAfter(0), explain: optionsAfter(0, "analyze") } });
