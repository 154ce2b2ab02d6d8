import { distance } from "fastest-levenshtein";
import { type ErrorCode, SetwiseError } from "../errors.js";

// JavaScript drops an argument or an option that a function does not read, and the caller never knows.
// No message here shows a value, which may be a credential.

/** What to write in place of a mistake, by the name of a method or of an option. */
export type Hints = Readonly<Record<string, string>>;

export interface Signature {
  /** The most arguments that it takes. */
  readonly most: number;
  /** Checks the last of them, if it is given. `owner` is the object whose method was called. */
  readonly checkLast?: (options: unknown, name: string, owner: object) => void;
}

export const ANY_NUMBER: Signature = { most: Number.POSITIVE_INFINITY };

/** Refuses arguments past the `most` that a function takes. */
export function checkCount(
  name: string,
  args: readonly unknown[],
  most: number,
  code: ErrorCode = "invalid_query",
  hint?: string,
): void {
  if (args.length <= most || args.slice(most).every((arg) => arg === undefined)) return;
  // As in names.map(sql.ref), where the index and the array come unasked.
  const [item, index, array] = args;
  if (most > 0 && args.length === 3 && typeof index === "number" && Array.isArray(array) && array[index] === item)
    return;
  const takes = most === 0 ? "no arguments" : most === 1 ? "one argument" : `${most} arguments`;
  throw new SetwiseError(code, `${name}() takes ${takes}, and was given ${args.length}.${hint ? ` ${hint}` : ""}`);
}

const guarded = new WeakSet<object>();

/** Whether a function is one of this package's own public methods. */
export function isGuarded(method: object): boolean {
  return guarded.has(method);
}

interface Guarding {
  /** For the methods that have optional or rest parameters. Any other takes as many as it declares. */
  readonly signatures?: Readonly<Record<string, Signature>>;
  readonly hints?: Hints;
  readonly code?: ErrorCode;
  /** Goes before each method's name in a message, as in "sql.". */
  readonly prefix?: string;
}

/** Makes every method of an object or a prototype refuse the arguments that it would ignore. An async one rejects. */
export function guardMethods<T extends object>(target: T, { signatures, hints, code, prefix = "" }: Guarding = {}): T {
  for (const [key, { value: method }] of Object.entries(Object.getOwnPropertyDescriptors(target))) {
    if (typeof method !== "function" || key === "constructor") continue;
    const { most, checkLast } = signatures?.[key] ?? ({ most: method.length } as Signature);
    const unchecked = checkLast ? most - 1 : most;
    const isAsync = method[Symbol.toStringTag] === "AsyncFunction";
    function guard(this: object, ...args: unknown[]): unknown {
      if (args.length > unchecked) {
        try {
          if (args[unchecked] !== undefined) checkLast?.(args[unchecked], prefix + key, this);
          checkCount(prefix + key, args, most, code, hints?.[key]);
        } catch (error) {
          if (isAsync) return Promise.reject(error);
          throw error;
        }
      }
      return method.apply(this, args);
    }
    guarded.add(Object.defineProperties(guard, { name: { value: key }, length: { value: method.length } }));
    Object.defineProperty(target, key, { value: guard });
  }
  return target;
}

/**
 * Refuses the keys that show a mistake: those among `mistakes`, and misspellings of the `known` ones.
 * Any other may be the caller's own, as in an object of settings that is passed on whole.
 */
export function checkKeys(
  subject: string,
  options: unknown,
  known: readonly string[],
  mistakes: Hints = {},
  code: ErrorCode = "invalid_model",
): void {
  if (options === undefined) return;
  const list = `Its options are ${known.join(", ")}.`;
  if (typeof options !== "object" || options === null || Array.isArray(options))
    throw new SetwiseError(code, `${subject} needs an object for its options. ${list}`);
  for (const key of Object.keys(options)) {
    if (known.includes(key)) continue;
    const meant = known.find((name) => isMisspelling(key, name));
    const hint = Object.hasOwn(mistakes, key) ? mistakes[key] || list : meant && `Did you mean "${meant}"?`;
    if (hint) throw new SetwiseError(code, `${subject} has no option ${JSON.stringify(key)}. ${hint}`);
  }
}

/** Whether two names differ only in case, in underscores, or by a slip of the fingers. */
export function isMisspelling(given: string, name: string): boolean {
  const [a, b] = [given, name].map((text) => text.toLowerCase().replaceAll("_", ""));
  const sorted = (text: string): string => [...text].sort().join("");
  const edits = distance(a, b);
  return edits === 0 || (b.length > 3 && (edits === 1 || (edits === 2 && sorted(a) === sorted(b))));
}

/** The same hint for each of several names. */
export function hintFor(names: string, hint = ""): Hints {
  return Object.fromEntries(names.split(" ").map((name) => [name, hint]));
}

const DRIVER_OPTIONS = hintFor(
  "ssl tls sslmode tlsCAFile auth user username password host port db dbName database schema max poolSize maxPoolSize " +
    "connectionLimit readPreference writeConcern readonly readOnly fileMustExist keyPrefix timezone",
);

/** For the function that makes a source. A driver's own option, such as `ssl`, must never be taken and then ignored. */
export function checkSourceArguments(name: string, args: readonly unknown[], options: readonly string[] = []): void {
  const hint = "Settings of the connection go in its URL.";
  checkCount(name, args, options.length > 0 ? 2 : 1, "invalid_model", options.length > 0 ? undefined : hint);
  // As in urls.map(postgres).
  if (typeof args[1] !== "number" || args.length < 3) checkKeys(`${name}()`, args[1], options, DRIVER_OPTIONS);
}
