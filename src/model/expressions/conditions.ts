import { invalidQuery } from "../../errors.js";
import type { Plan, RowVariable, SubqueryTerm, Term } from "../../plan/logical.js";
import { call, FALSE, junction, list, literal, type Strategy, UNKNOWN } from "../../plan/nodes.js";
import { hasher } from "../../values/keys.js";
import type { Comparison } from "../../values/operators.js";
import { BOOLEAN, isComparable, isNumeric, itemType, typeName } from "../../values/types.js";
import { show } from "../../values/write.js";
import {
  constantReader,
  decimalConstant,
  expectKind,
  misuse,
  peerOperand,
  subject,
  TERM,
  termOf,
  unify,
} from "./operands.js";
import { argumentFor, forEachCall, parameterOf, plainValueOf } from "./parameters.js";

/** The values of one expression over a set. */
export interface KeySet {
  readonly plan: Plan;
  readonly row: RowVariable;
  readonly output: Term;
  readonly strategy: Strategy | undefined;
}

export function conditionOf(value: unknown, method: string): Term {
  const term = termOf(value);
  if (term?.type.kind === "boolean") return term;
  const given = term ? `${subject(term)}, which is ${typeName(term.type)}` : show(value);
  const hint = typeof (value as { exists?: unknown } | undefined)?.exists === "function" ? " Add exists()." : "";
  throw invalidQuery(`${method}() needs a condition such as row.id.eq(1), not ${given}.${hint}`);
}

export function compare(op: Comparison, left: Term, value: unknown, method: string = op): Term {
  expectKind(left, method, isComparable);
  const parameter = parameterOf(value);
  if (!parameter) return compareWith(op, left, value, method);
  const typed = compareWith(op, left, { [TERM]: literal(null, parameter.type) }, method);
  // Beside another kind of number, a decimal's digits would be taken for text.
  const isPlain = parameter.type.kind !== "decimal" || left.type.kind === "decimal";
  return forEachCall({ type: typed.type, nullable: left.nullable || parameter.nullable }, () => {
    const argument = argumentFor(parameter);
    const operand = isPlain && argument !== null ? argument : { [TERM]: literal(argument, parameter.type) };
    return compareWith(op, left, operand, method);
  });
}

function compareWith(op: Comparison, left: Term, value: unknown, method: string): Term {
  const isEquality = op === "eq" || op === "ne";
  const other = termOf(value);
  if (other) {
    const pair = unify(left, other, method, isEquality);
    if (!isEquality || !pair.some(isKeyConversion)) return call(op, pair);
    const equal = junction("and", [
      call("eq", pair),
      ...pair.flatMap((side, i) => convertible(side, [left, other][1 - i])),
    ]);
    return op === "eq" ? equal : call("not", [equal]);
  }
  const read = constantReader(left, method)(value);
  if (read !== undefined) return call(op, [left, literal(read, left.type)]);
  if (isEquality) return op === "eq" ? never(left) : call("not", [never(left)]);
  return call(
    op,
    unify(left, isNumeric(left.type) ? decimalConstant(value) : peerOperand(left, value, method), method),
  );
}

export function inList(left: Term, values: unknown, method: string): Term {
  expectKind(left, method, isComparable);
  if (Array.isArray(values) ? values.some(parameterOf) : parameterOf(values)) {
    const items = Array.isArray(values) ? [...values] : undefined;
    const given = (): unknown => items?.map(plainValueOf) ?? plainValueOf(values);
    return forEachCall({ type: BOOLEAN, nullable: left.nullable }, () => inList(left, given(), method));
  }
  if (!Array.isArray(values))
    throw misuse(left, `${method}() on ${subject(left)} needs an array or a set's values(), not ${show(values)}.`);
  if (values.length === 0) return FALSE;
  const [read, hash] = [constantReader(left, method), hasher(left.type)];
  const distinct = new Map<unknown, unknown>();
  for (const value of values) {
    const item = read(value);
    if (item !== undefined) distinct.set(hash(item), item);
  }
  return distinct.size === 0 ? never(left) : list([left], [...distinct.values()]);
}

export function inSet(left: Term, keys: KeySet, method: string): Term {
  const [arg, output] = unify(expectKind(left, method, isComparable), keys.output, method, true);
  const found = membership([arg], keys.plan, keys.row, [output], keys.strategy);
  if (!arg.nullable || !isKeyConversion(output)) return junction("and", [found, ...convertible(arg)]);
  // Text that spells no key matches nothing, but a set of it is not empty, so a null operand still gives null.
  const condition = call("not", [call("isNull", [keys.output])]);
  const plan: Plan = { kind: "filter", input: keys.plan, row: keys.row, condition };
  const any: Term = { ...found, mode: "exists", plan, args: [], outputs: [], nullable: false };
  return call<Term>("or", [found, call<Term>("and", [call("isNull", [arg]), any, UNKNOWN])]);
}

export function membership(
  args: readonly Term[],
  plan: Plan,
  row: RowVariable,
  outputs: readonly Term[],
  strategy?: Strategy,
): SubqueryTerm {
  const nullable = args.some((arg) => arg.nullable);
  return { kind: "subquery", mode: "in", args, plan, row, outputs, strategy, type: BOOLEAN, nullable };
}

export function hasItem(array: Term, value: unknown): Term {
  const type = itemType(array.type);
  expectKind(array, "has", (own) => own.kind === "array" && isComparable(type));
  const other = termOf(value);
  if (other) {
    const pair = unify(array, other, "has", true);
    return junction("and", [call("has", pair), ...convertible(pair[1], array)]);
  }
  const read = constantReader(array, "has", type)(value);
  return read === undefined ? never(array) : call("has", [array, literal(read, type)]);
}

/** Equality with a value that nothing equals: false, or null if the operand is. */
function never(operand: Term): Term {
  return call<Term>("and", [call("isNull", [operand]), UNKNOWN]);
}

function isKeyConversion(term: Term): boolean {
  return term.kind === "call" && term.op === "key";
}

/** Text that spells no key converts to null. Beside a match, this makes the result false for it, not null. */
function convertible(converted: Term, other?: Term): Term[] {
  if (converted.kind !== "call" || converted.op !== "key") return [];
  const nulls = [converted.args[0], ...(other ? [other] : [])]
    .filter((term) => term.nullable)
    .map((term) => call("isNull", [term]));
  return [junction<Term>("or", [call("not", [call("isNull", [converted])]), ...nulls])];
}
