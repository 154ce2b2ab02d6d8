import { invalidQuery } from "../../errors.js";
import { deferred } from "../../plan/deferred.js";
import type { Term } from "../../plan/logical.js";
import { type Literal, literal } from "../../plan/nodes.js";
import { rowFields } from "../../plan/sql.js";
import { isPlainObject } from "../../values/json.js";
import { valueReader } from "../../values/read.js";
import { itemType, TEXT, typeName } from "../../values/types.js";
import { show } from "../../values/write.js";
import type { Constant, Typed } from "../expressions/kinds.js";
import { constant, formOf, termOf } from "../expressions/operands.js";
import { arrayOf, wholeRow } from "../sets/projections.js";
import type { HasFields } from "../sets/rows.js";
import { stateIn } from "../sets/state.js";
import { bracketed, type Draft, draft } from "./draft.js";
import { CONTENT, declaredType, Sql } from "./fragment.js";
import { reference } from "./names.js";

/** What SQL can hold: other SQL, an expression, a set, or a value, which becomes a parameter. */
export type SqlOperand = Sql<unknown> | Typed | HasFields | Constant | null;

/** Where a column is expected, a string names one. */
export type SqlColumn = string | Sql<unknown> | Typed;

/** Something inside SQL. A string is a value. */
export function operand(given: unknown, where: string): Draft {
  if (given instanceof Sql) {
    const content = given[CONTENT];
    return content.form === "query" ? bracketed(content.draft) : content.draft;
  }
  const state = stateIn(given);
  if (state) return rowsOf(arrayOf(state.plan, state, wholeRow(state)));
  const term = termOf(given);
  if (!term) return draft({ kind: "value", value: plainValue(given, where) });
  const form = formOf(term);
  if (form.kind === "subquery" && form.mode === "all") return rowsOf(term);
  if (form.kind === "call" && form.op === "unique")
    return draft("(SELECT DISTINCT * FROM ", rowsOf(withRepeats(term)), " v)");
  if (itemType(term.type).kind === "object")
    throw invalidQuery(`${where} cannot hold an object of fields. Give each field by itself.`);
  return draft({ kind: "operand", term });
}

/** The array from which a `unique` call drops repeats. */
function withRepeats(term: Term): Term {
  if (term.kind === "deferred") return deferred(term, () => withRepeats(term.evaluate()));
  return term.kind === "call" && term.op === "unique" ? term.args[0] : term;
}

/** An operand of one of the builder's own operators, which text of unknown precedence must not reach into. */
export function enclosed(given: unknown, where: string): Draft {
  const sql = operand(given, where);
  const isText = given instanceof Sql && given[CONTENT].form === "text";
  return isText ? bracketed(sql) : sql;
}

/** Something where a column is expected. A string is a name. */
export function column(given: unknown, method: string, wrap = operand): Draft {
  if (typeof given === "string") return reference(given, method);
  if (given instanceof Sql || termOf(given)) return wrap(given, `${method}()`);
  throw invalidQuery(`${method}() needs a column's name, SQL or an expression, not ${show(given)}.`);
}

/** Whether something gives rows, and has brackets as an operand. */
export function isSubquery(given: unknown): boolean {
  if (given instanceof Sql) return given[CONTENT].form === "query";
  const own = termOf(given);
  const term = own && formOf(own);
  if (term) return term.kind === "subquery" ? term.mode === "all" : term.kind === "call" && term.op === "unique";
  return stateIn(given) !== undefined;
}

/** A subquery in brackets, from a query, a set, or the text of a SELECT. */
export function subqueryOf(given: unknown, method: string): Draft {
  if (isSubquery(given)) return operand(given, `${method}()`);
  if (given instanceof Sql) return bracketed(given[CONTENT].draft);
  throw invalidQuery(`${method}() needs a query, a set or a sql\`…\` template, not ${show(given)}.`);
}

export function plainValue(given: unknown, where: string): Literal {
  const value = given === null ? literal(null, TEXT) : constant(given);
  if (value) return value;
  const hint = Array.isArray(given)
    ? " Use sql.join(values) for a list, or sql.value(values, type) for one array."
    : isPlainObject(given)
      ? " Use sql.value(object, t.json())."
      : typeof given === "function"
        ? " A reference must be called: row.orders()."
        : given === undefined
          ? " Use null for SQL's NULL."
          : "";
  throw invalidQuery(`${where} cannot hold ${show(given)}.${hint}`);
}

export function typedValue(given: unknown, column: unknown): Literal {
  const { type } = declaredType(column, "sql.value");
  const value = given === null ? null : given === undefined ? undefined : valueReader(type)(given);
  if (value !== undefined) return literal(value, type);
  throw invalidQuery(`sql.value() needs ${typeName(type)}, not ${show(given)}.`);
}

export function rowsOf(term: Term): Draft {
  const nested = rowFields(term).find(({ type }) => itemType(type).kind === "object");
  if (nested) throw invalidQuery(`A set in SQL needs plain fields, and "${nested.name}" holds fields of its own.`);
  return draft({ kind: "rows", term });
}
