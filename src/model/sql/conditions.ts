import { invalidQuery } from "../../errors.js";
import { literal } from "../../plan/nodes.js";
import { checkCount } from "../../source/arguments.js";
import { commonType, type Type } from "../../values/types.js";
import { show } from "../../values/write.js";
import type { Condition, Constant } from "../expressions/kinds.js";
import { constant, termOf } from "../expressions/operands.js";
import { bracketed, choice, type Draft, draft, separated } from "./draft.js";
import { CONTENT, Sql } from "./fragment.js";
import { column, enclosed, rowsOf, type SqlColumn, type SqlOperand, subqueryOf } from "./operands.js";

const COMPARISONS = ["=", "<>", "!=", "<", "<=", ">", ">=", "like", "not like"] as const;
/** A longer list travels as one value, so that it meets no limit on parameters. */
const LONGEST_LIST = 100;

type Present = Exclude<SqlOperand, null>;

/** A condition: SQL, or a column, an operator and what it takes. On the right, a string is a value. */
export type SqlCondition =
  | [condition: Sql<unknown> | Condition]
  | [column: SqlColumn, test: "is null" | "is not null"]
  | [column: SqlColumn, operator: (typeof COMPARISONS)[number], value: Present]
  | [column: SqlColumn, operator: "in" | "not in", values: readonly Present[] | Exclude<Present, Constant>];

/** A condition that can stand beside AND and OR. */
export function condition(args: readonly unknown[], method: string): Draft {
  checkCount(method, args, 3, "invalid_query", "Call it again for a further condition, or use sql.or().");
  const [left, operator, right] = args;
  if (args.length === 1) {
    if (left instanceof Sql || termOf(left)?.type.kind === "boolean") return enclosed(left, `${method}()`);
    throw invalidQuery(`${method}() needs a condition, as in ${method}("id", "=", 1), not ${show(left)}.`);
  }
  const subject = column(left, method, enclosed);
  const where = `${method}() on ${typeof left === "string" ? show(left) : "an expression"}`;
  if (args.length === 2 && (operator === "is null" || operator === "is not null"))
    return draft(subject, ` ${operator.toUpperCase()}`);
  if (operator === "in" || operator === "not in") {
    const test = Array.isArray(right)
      ? inList(subject, right, where)
      : draft(subject, " IN ", subqueryOf(right, method));
    return operator === "in" ? test : draft("NOT ", bracketed(test));
  }
  const sign = COMPARISONS.find((each) => each === operator);
  if (sign) return draft(subject, ` ${sign.toUpperCase()} `, present(right, where));
  const known = [...COMPARISONS, "in", "not in"].join(", ");
  throw invalidQuery(`${where} takes ${known} and a value, or just "is null" or "is not null", not ${show(operator)}.`);
}

/** With no conditions, AND is true and OR is false. */
export function junction(op: "AND" | "OR", conditions: readonly Draft[]): Draft {
  return conditions.length > 0 ? draft(separated(conditions, ` ${op} `)) : draft(op === "AND" ? "1 = 1" : "1 = 0");
}

export function clause(keyword: "WHERE" | "HAVING", conditions: readonly Draft[]): Draft | false {
  return conditions.length > 0 && draft(` ${keyword} `, junction("AND", conditions));
}

function present(value: unknown, where: string): Draft {
  const [only] = value instanceof Sql && value[CONTENT].draft.pieces.length === 1 ? value[CONTENT].draft.pieces : [];
  const given = typeof only === "object" && only.kind === "value" ? only.value.value : value;
  if (given !== null && given !== undefined) return enclosed(value, where);
  throw invalidQuery(`${where} was given ${given}. To test for null, use "is null" or "is not null".`);
}

function inList(subject: Draft, values: readonly unknown[], where: string): Draft {
  const items = Array.from(values, (value) => present(value, where));
  if (items.length === 0) return junction("OR", []);
  const item = items.length > LONGEST_LIST ? sharedType(values) : undefined;
  if (!item) return draft(subject, " IN ", bracketed(separated(items)));
  const copies = values.map((value) => constant(value)?.value);
  const array = literal(copies, { kind: "array", item: { type: item, nullable: false } });
  return choice({
    // Unlike a subquery's rows, an array of text takes the column's own type.
    postgres: draft(subject, " = ANY(", { kind: "value", value: array }, ")"),
    otherwise: draft(subject, " IN ", rowsOf(array)),
  });
}

function sharedType(values: readonly unknown[]): Type | undefined {
  const types = values.map((value) => constant(value)?.type);
  return types.reduce((a, b) => a && b && commonType(a, b));
}
