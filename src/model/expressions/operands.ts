import { types as builtin } from "node:util";
import { invalidQuery, type SetwiseError } from "../../errors.js";
import type { Term } from "../../plan/logical.js";
import { call, type Literal, literal } from "../../plan/nodes.js";
import { columnDetails } from "../../plan/table.js";
import { parseScaled, toScaled } from "../../values/decimal.js";
import { keyType } from "../../values/keys.js";
import { convertNumber, fromScaled } from "../../values/numbers.js";
import { valueReader } from "../../values/read.js";
import {
  BIGINT,
  BOOLEAN,
  commonType,
  FLOAT,
  INT,
  isNumeric,
  itemType,
  sameType,
  TEXT,
  TIMESTAMP,
  type Type,
  typeName,
} from "../../values/types.js";
import { show } from "../../values/write.js";

/** The key under which an expression gives its term. */
export const TERM = Symbol("term");

export function termOf(value: unknown): Term | undefined {
  return typeof value === "object" && value !== null && TERM in value ? (value[TERM] as Term) : undefined;
}

/** A term, or what a computed field stood for when it was first used. */
export function formOf(term: Term): Term {
  return term.kind === "deferred" && term.sample ? formOf(term.sample) : term;
}

export function subject(term: Term): string {
  let inner = formOf(term);
  while (inner.kind === "subquery" && inner.outputs[0]) inner = formOf(inner.outputs[0]);
  return inner.kind === "field" ? `"${inner.name}"` : "an expression";
}

export function misuse(term: Term, message: string): SetwiseError {
  const details = term.kind === "field" ? { ...columnDetails(term.column), column: term.name } : {};
  return invalidQuery(message, details);
}

export function expectKind(term: Term, method: string, fits: (type: Type) => boolean): Term {
  if (fits(term.type)) return term;
  throw misuse(term, `${method}() does not apply to ${subject(term)}, which is ${typeName(term.type)}.`);
}

/** A plain value with no expression beside it takes its type from JavaScript. */
export function constant(value: unknown): Literal | undefined {
  const type = naturalType(value);
  const read = type && valueReader(type)(value);
  return type && read !== undefined ? literal(read, type) : undefined;
}

function naturalType(value: unknown): Type | undefined {
  if (typeof value === "number") return Number.isSafeInteger(value) ? INT : FLOAT;
  if (typeof value === "bigint") return BIGINT;
  if (typeof value === "string") return TEXT;
  if (typeof value === "boolean") return BOOLEAN;
  return builtin.isDate(value) ? TIMESTAMP : builtin.isUint8Array(value) ? { kind: "bytes" } : undefined;
}

/** Reads plain values in the type of `like`. Gives undefined for one that is of the right sort but equals no such value. */
export function constantReader(like: Term, method: string, type = like.type): (value: unknown) => unknown {
  const read = valueReader(type.kind === "text" ? TEXT : type);
  return (value) => {
    if (value === null || value === undefined) {
      throw misuse(
        like,
        `${method}() on ${subject(like)} was given ${value}. To test for null, use isNull() or isNotNull().`,
      );
    }
    if (type.kind === "int" && Number.isSafeInteger(value)) return (value as number) + 0;
    if (isNumeric(type) && isNumber(value, type)) return fromScaled(toScaled(value), type);
    const result = isNumeric(type) ? undefined : read(value);
    if (result !== undefined || (typeof value === "string" && (type.kind === "uuid" || type.kind === "objectId")))
      return result;
    throw misuse(like, `${method}() on ${subject(like)} needs ${typeName(type)}, not ${show(value)}.`);
  };
}

function isNumber(value: unknown, type: Type): boolean {
  if (typeof value === "string") return type.kind === "decimal" && parseScaled(value) !== undefined;
  return typeof value === "bigint" || Number.isFinite(value);
}

/** A number as an exact decimal of as many places as it is written with. */
export function decimalConstant(value: unknown): Literal {
  const scaled = toScaled(value);
  const type: Type = { kind: "decimal", scale: scaled.scale };
  return literal(fromScaled(scaled, type), type);
}

/** The other operand of a calculation. A fraction is exact beside a decimal, and a float elsewhere. */
export function numberOperand(like: Term, value: unknown, method: string): Term {
  const term = termOf(value);
  if (term) return expectKind(term, method, isNumeric);
  constantReader(like, method)(value);
  const whole = typeof value === "bigint" || Number.isSafeInteger(value);
  return like.type.kind === "decimal" && !whole ? decimalConstant(value) : (constant(value) as Literal);
}

/** The other operand of an operator whose operands have one type. */
export function peerOperand(like: Term, value: unknown, method: string): Term {
  if (isNumeric(like.type)) return numberOperand(like, value, method);
  const term = termOf(value);
  if (term) return term;
  const read = constantReader(like, method)(value);
  if (read !== undefined) return literal(read, like.type.kind === "text" ? TEXT : like.type);
  throw misuse(like, `${method}() on ${subject(like)} needs ${typeName(like.type)}, not ${show(value)}.`);
}

/** Brings a term, or the items of an array, to a type that `commonType` or `keyType` chose. */
export function convert(term: Term, to: Type): Term {
  const from = itemType(term.type);
  if (sameType(term.type, to) || sameType(from, to)) return term;
  if (term.kind === "literal" && isNumeric(from))
    return literal(term.value === null ? null : convertNumber(term.value, to), to);
  const type: Type = term.type.kind === "array" ? { kind: "array", item: { type: to, nullable: true } } : to;
  return call(from.kind === "text" ? "key" : "widen", [term], type);
}

/** Two terms in one type. As keys, text also matches the ints and ids that it spells. */
export function unify(left: Term, right: Term, method: string, asKeys = false): [Term, Term] {
  const type = asKeys ? keyType(itemType(left.type), right.type) : commonType(left.type, right.type);
  if (type) return [convert(left, type), convert(right, type)];
  throw misuse(
    left,
    `${method}() cannot match ${subject(left)}, which is ${typeName(left.type)}, with ${typeName(right.type)}.`,
  );
}
