import { invalidQuery } from "../../errors.js";
import { checkKeys, isMisspelling, type Signature } from "../../source/arguments.js";
import { isPlainObject } from "../../values/json.js";
import type { Field } from "../../values/types.js";
import { Expr } from "../expressions/expr.js";
import { fieldsOf, stateIn } from "../sets/state.js";
import { declarationOf } from "../tables/declaration.js";
import { DOUBTFUL_OPTIONS, FOREIGN_OPTIONS } from "./spellings.js";

const CALL_OPTIONS = ["signal", "timeout"];
const ALL_MISTAKES = { ...FOREIGN_OPTIONS, ...DOUBTFUL_OPTIONS };

/** For a method whose options come after so many other arguments, and have these keys besides `signal` and `timeout`. */
export function optionsAfter(count: number, ...keys: string[]): Signature {
  return { most: count + 1, checkLast: (options, name, owner) => checkCallOptions(name, options, keys, owner) };
}

/** For a method that changes every row of its set, where a filter with any key must not pass for a context. */
export function bulkOptionsAfter(count: number): Signature {
  function checkLast(options: unknown, name: string, owner: object): void {
    checkCallOptions(name, options, [], owner);
    const given = Object.keys(options as object);
    if (given.length === 0 || CALL_OPTIONS.some((key) => key in (options as object))) return;
    throw invalidQuery(`${name}() has no option "${given[0]}", and takes no filter here. ${FOREIGN_OPTIONS.where}`);
  }
  return { most: count + 1, checkLast };
}

/**
 * Refuses options that show a mistake, such as a filter that would be ignored. They may hold keys of the caller's own,
 * since a request's context is often passed whole. `set` is the set or record that the call reads or writes.
 */
export function checkCallOptions(name: string, options: unknown, keys: readonly string[] = [], set?: object): void {
  const known = [...keys, ...CALL_OPTIONS];
  const advice = `Its options are { ${known.join(", ")} }.`;
  if (options instanceof AbortSignal) throw invalidQuery(`${name}() needs the signal in an object: { signal }.`);
  if (typeof options === "function")
    throw invalidQuery(`${name}() takes no callback here. ${FOREIGN_OPTIONS.where} ${advice}`);
  if (typeof options !== "object" || options === null || Symbol.iterator in options)
    throw invalidQuery(
      `Options must be an object, such as { timeout: 1000 }, and those of ${name}() are not. ${advice}`,
    );
  const isContext = "signal" in options || "timeout" in options;
  if (!isPlainObject(options)) {
    // A framework's request has keys of every kind.
    if (isContext) return;
    throw invalidQuery(`${name}() was given an object that is not its options. ${FOREIGN_OPTIONS.where} ${advice}`);
  }
  const others = Object.keys(options).filter((key) => !known.includes(key));
  if (others.length === 0) return;
  const field = set && others.find((key) => namesField(key, set, !isContext));
  if (field) {
    const message = `${name}() has no option "${field}", and takes no filter or row here. ${FOREIGN_OPTIONS.where} ${advice}`;
    throw invalidQuery(message, { table: stateIn(set)?.entity?.table.name, column: field });
  }
  checkKeys(`${name}()`, options, known, isContext ? FOREIGN_OPTIONS : ALL_MISTAKES, "invalid_query");
}

/** With `orNearly`, a stored name, a path and a misspelling count too. */
function namesField(key: string, set: object, orNearly: boolean): boolean {
  const state = stateIn(set);
  // A record's fields are its own properties.
  if (!state) return Object.hasOwn(set, key);
  const columns: readonly Field[] = [...fieldsOf(state), ...(state.entity?.columns ?? [])];
  if (columns.some(({ name }) => name === key)) return true;
  if (!orNearly) return false;
  const members = Object.entries(set).filter(([, member]) => member instanceof Expr || declarationOf(member));
  const names = [...columns.flatMap(({ name, stored }) => [name, stored ?? name]), ...members.map(([name]) => name)];
  return names.some((name) =>
    [key, key.split(".")[0], key.replace(/s$/, "")].some((part) => isMisspelling(part, name)),
  );
}
