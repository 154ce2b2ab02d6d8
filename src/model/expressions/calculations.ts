import { invalidQuery } from "../../errors.js";
import type { Term } from "../../plan/logical.js";
import { call, literal } from "../../plan/nodes.js";
import { caster } from "../../values/cast.js";
import type { DatePart } from "../../values/temporal.js";
import {
  commonType,
  decimalFrom,
  FLOAT,
  INT,
  isComparable,
  isNumeric,
  sameType,
  TEXT,
  type Type,
  typeName,
} from "../../values/types.js";
import { show } from "../../values/write.js";
import { ColumnType } from "../tables/columns.js";
import {
  constant,
  convert,
  expectKind,
  misuse,
  numberOperand,
  peerOperand,
  subject,
  termOf,
  unify,
} from "./operands.js";

const MAX_DIGITS = 100;

export function arithmetic(op: "add" | "sub" | "mul" | "div", left: Term, value: unknown): Term {
  const right = numberOperand(expectKind(left, op, isNumeric), value, op);
  const common = commonType(left.type, right.type) as Type;
  if (op === "div" || common.kind === "float") return call(op, [convert(left, FLOAT), convert(right, FLOAT)], FLOAT);
  return call(
    op,
    [left, right],
    op === "mul" && common.kind === "decimal" ? decimalFrom(left.type, right.type, (a, b) => a + b) : common,
  );
}

export function round(term: Term, digits: number): Term {
  const { kind } = expectKind(term, "round", isNumeric).type;
  if (!Number.isInteger(digits) || digits < 0 || digits > MAX_DIGITS) {
    throw misuse(term, `round() needs from 0 to ${MAX_DIGITS} digits, not ${show(digits)}.`);
  }
  if (kind === "int" || kind === "bigint") return term;
  return call("round", [term, literal(digits, INT)], kind === "float" ? FLOAT : { kind: "decimal", scale: digits });
}

export function text(term: Term, method: string): Term {
  return expectKind(term, method, ({ kind }) => kind === "text");
}

export function textCall(op: "contains" | "startsWith" | "endsWith" | "concat", left: Term, value: unknown): Term {
  const right = text(peerOperand(text(left, op), value, op), op);
  return call(op, [left, right], op === "concat" ? TEXT : undefined);
}

export function datePart(part: DatePart, term: Term): Term {
  return call(part, [expectKind(term, part, ({ kind }) => kind === "timestamp" || kind === "date")], INT);
}

export function coalesce(first: Term, fallback: unknown): Term {
  const pair = unify(expectKind(first, "coalesce", isComparable), peerOperand(first, fallback, "coalesce"), "coalesce");
  return call("coalesce", pair, sharedType(pair));
}

export function conditional(test: Term, ifTrue: unknown, otherwise: unknown): Term {
  const lead = termOf(ifTrue) ?? termOf(otherwise) ?? constant(ifTrue) ?? constant(otherwise);
  if (!lead)
    throw invalidQuery(
      `when() needs an expression or a plain value to choose, not ${show(ifTrue)} and ${show(otherwise)}.`,
    );
  expectKind(lead, "when", isComparable);
  const [a, b] = [ifTrue, otherwise].map((value) =>
    value === null ? literal(null, lead.type) : peerOperand(lead, value, "when"),
  );
  const pair = unify(a, b, "when");
  return call("when", [test, ...pair], sharedType(pair));
}

export function cast(term: Term, target: unknown): Term {
  if (!(target instanceof ColumnType))
    throw misuse(term, `cast() needs a column type such as t.text(), not ${show(target)}.`);
  const { type } = target.definition;
  const isEnum = type.kind === "text" && type.values !== undefined;
  if (!isEnum && sameType(term.type, type)) return term;
  if (!isEnum && caster(term.type, type)) {
    const common = commonType(term.type, type);
    return common && sameType(common, type) ? convert(term, type) : call("cast", [term], type);
  }
  throw misuse(
    term,
    `${subject(term)} is ${typeName(term.type)}, which cannot be cast to ${isEnum ? "an enum" : typeName(type)}.`,
  );
}

function sharedType([a, b]: readonly Term[]): Type {
  return commonType(a.type, b.type) as Type;
}
