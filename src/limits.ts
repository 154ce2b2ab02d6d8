import { getHeapStatistics } from "node:v8";
import { type ErrorDetails, SetwiseError } from "./errors.js";
import { show } from "./values/write.js";

/** Bounds on one call. Past one, the call fails with `limit_exceeded`. */
export interface Limits {
  /** Bytes that local sorts, groups and key sets may hold. By default 1 GiB, or a quarter of the heap if that is less. */
  readonly memory?: number | undefined;
  /** How deeply expressions and traversals may nest. By default 200, and at most 300. */
  readonly depth?: number | undefined;
  /** The operators and subqueries of one expression, a part counted each time that it is used. By default 100,000. */
  readonly operators?: number | undefined;
  /** The characters of a page's cursor. By default 65,536. */
  readonly cursorLength?: number | undefined;
}

export type LimitValues = { readonly [Name in keyof Limits]-?: number };

export const DEFAULT_LIMITS: LimitValues = {
  memory: Math.floor(Math.min(2 ** 30, getHeapStatistics().heap_size_limit / 4)),
  depth: 200,
  operators: 100_000,
  cursorLength: 65_536,
};

/** Planning and running recurse, and the stack of Node.js has room for so many levels of the costliest kind. */
const MOST_DEPTH = 300;

export function limitsOf(given: Limits = {}): LimitValues {
  const refuse = (problem: string): never => {
    throw new SetwiseError("invalid_model", problem);
  };
  if (typeof given !== "object" || given === null) refuse(`limits must be an object, not ${show(given)}.`);
  const set = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of set) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name))
      refuse(`There is no limit ${show(name)}. The limits are ${Object.keys(DEFAULT_LIMITS).join(", ")}.`);
    if (typeof value !== "number" || !(value >= 1)) refuse(`limits.${name} must be 1 or more, not ${show(value)}.`);
  }
  if ((given.depth ?? 0) > MOST_DEPTH) refuse(`limits.depth can be at most ${MOST_DEPTH}, not ${show(given.depth)}.`);
  return { ...DEFAULT_LIMITS, ...Object.fromEntries(set) };
}

/** `what` went past a limit. `remedy` is what to do, short of raising it. */
export function limitExceeded(
  name: keyof Limits,
  limits: LimitValues,
  what: string,
  remedy: string,
  details?: ErrorDetails,
): SetwiseError {
  const limit = `limits.${name} (${limits[name].toLocaleString("en-US")})`;
  return new SetwiseError(
    "limit_exceeded",
    `${what} exceeds ${limit}. ${remedy}, or raise it in federation().`,
    details,
  );
}

export function tooDeep(limits: LimitValues): SetwiseError {
  const remedy = "Split the query, use in(), and() or or() in place of a long chain";
  return limitExceeded("depth", limits, "The nesting of this query's expressions and traversals", remedy);
}

export function tooLarge(limits: LimitValues): SetwiseError {
  const remedy = "Use in() for many values, and avoid parts that each use the one before twice";
  return limitExceeded("operators", limits, "The size of an expression in this query", remedy);
}

// Building and binding a query are synchronous, so these counts serve every federation.
let depth = 0;
let steps = 0;

/** Counts one more operator of the expression that `nested` is in. */
export function countStep(limits: LimitValues): void {
  if (++steps > limits.operators) throw tooLarge(limits);
}

/** Runs one step of a recursion over a query, which takes it so many `levels` deeper. */
export function nested<T>(limits: LimitValues, levels: number, work: () => T): T {
  if (depth + levels > limits.depth) throw tooDeep(limits);
  if (depth === 0) steps = 0;
  countStep(limits);
  depth += levels;
  try {
    return work();
  } finally {
    depth -= levels;
  }
}
