import { isGuarded } from "../../source/arguments.js";
import { Expr } from "../expressions/expr.js";
import { propertiesOfClosed } from "../expressions/js-operators/closed.js";
import type { Entity } from "../sets/state.js";
import { declarationOf } from "./declaration.js";

/**
 * Whether a computed field or a condition certainly gives the same expression on every call, so that evaluating it again
 * can be spared. It must use only its row, and of that only fields, references and built-in methods.
 */
export function isImmutable(define: unknown, { ownMembers }: Entity): boolean {
  const names = typeof define === "function" ? propertiesOfClosed(define) : undefined;
  return names?.every((name) => !ownMembers.has(name)) === true;
}

/** The names of a model's methods, getters and plain properties, any of which may read the clock. */
export function ownMembersOf(instance: object): string[] {
  const names: string[] = [];
  for (let at = instance; at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(at)))
      if (!(value instanceof Expr) && !declarationOf(value) && !isGuarded(value)) names.push(name);
  }
  return names;
}
