import { invalidQuery } from "../../errors.js";
import { deferred } from "../../plan/deferred.js";
import type { DeferredTerm, Term } from "../../plan/logical.js";
import { literal } from "../../plan/nodes.js";
import type { Field } from "../../values/types.js";
import { termOf } from "./operands.js";

// A prepared query's parameter is a deferred term that gives the argument of the call at hand.

/** The arguments of the prepared query that is being evaluated. That is synchronous, so this serves them all. */
let current: ReadonlyMap<Field, unknown> | undefined;

const declared = new WeakMap<Term, Field>();

export function parameter(field: Field): Term {
  const term = forEachCall(field, () => literal(argumentFor(field), field.type));
  declared.set(term, field);
  return term;
}

/** Undefined unless the value is a parameter. */
export function parameterOf(value: unknown): Field | undefined {
  const term = termOf(value);
  return term && declared.get(term);
}

export function argumentFor(field: Field): unknown {
  if (current?.has(field)) return current.get(field);
  throw invalidQuery(
    `The parameter "${field.name}" has a value only in a call of the prepared query that declares it.`,
  );
}

/** A parameter's argument, or any other value as it is. */
export function plainValueOf(value: unknown): unknown {
  const field = parameterOf(value);
  return field ? argumentFor(field) : value;
}

export function withArguments<T>(args: ReadonlyMap<Field, unknown>, work: () => T): T {
  const outer = current;
  current = args;
  try {
    return work();
  } finally {
    current = outer;
  }
}

/** A term that each call builds from its arguments, as it would from plain values. */
export function forEachCall(typed: Pick<Term, "type" | "nullable">, build: () => Term): DeferredTerm {
  return { ...deferred(typed, build), isArgument: true };
}
