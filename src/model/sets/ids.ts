import { invalidQuery } from "../../errors.js";
import type { FieldTerm, RowVariable, Term } from "../../plan/logical.js";
import { FALSE, junction } from "../../plan/nodes.js";
import { type Column, type Table, tableDetails } from "../../plan/table.js";
import { isPlainObject } from "../../values/json.js";
import { textToKey } from "../../values/keys.js";
import { valueReader } from "../../values/read.js";
import { BOOLEAN } from "../../values/types.js";
import { show } from "../../values/write.js";
import { compare } from "../expressions/conditions.js";
import { termOf } from "../expressions/operands.js";
import { forEachCall, parameterOf, plainValueOf } from "../expressions/parameters.js";
import { fieldTerm, type State } from "./state.js";
import { filtered } from "./steps.js";

export function withId(state: State, id: unknown, method: string): State {
  const table = state.entity?.table;
  if (!table) throw invalidQuery(`${method}() needs rows that have an id, and grouped rows have none.`);
  const row = Symbol();
  return filtered(state, row, junction("and", idConditions(table, row, id, method)));
}

/** A table's one id column, and a value of its type. */
export interface Key {
  readonly column: Column;
  readonly value: unknown;
}

/** Undefined for a composite id, an expression, and an id that no row could have. */
export function keyOf({ entity }: State, id: unknown, method: string): Key | undefined {
  if (entity?.table.id.length !== 1) return undefined;
  const [column] = entity.table.id;
  if (id && valueReader(column.type)(id) === id) return { column, value: id };
  const [value] = (!termOf(id) && idValues(entity.table, id, method)) || [];
  return value === undefined ? undefined : { column, value };
}

/** An id's values in the types of its columns; undefined if no row could have it. */
export function idValues(table: Table, id: unknown, method: string): unknown[] | undefined {
  const values = idConditions(table, Symbol(), id, method).map((condition) => {
    const value = condition.kind === "call" && condition.op === "eq" ? condition.args[1] : undefined;
    if (!value || value.kind === "literal") return value?.value;
    throw invalidQuery(`${method}() needs an id that is a plain value.`, tableDetails(table));
  });
  return values.includes(undefined) ? undefined : values;
}

function idConditions(table: Table, row: RowVariable, id: unknown, method: string): Term[] {
  if (table.id.length === 0)
    throw invalidQuery(`${method}() needs an id, and table "${table.name}" declares none.`, tableDetails(table));
  const names = table.id.map(({ name }) => name);
  const parts = names.length === 1 ? [id] : isPlainObject(id) ? names.map((name) => id[name]) : id;
  if (!Array.isArray(parts) || parts.length !== names.length) {
    throw invalidQuery(
      `${method}() on table "${table.name}" needs { ${names.join(", ")} }, not ${show(id)}.`,
      tableDetails(table),
    );
  }
  return table.id.map((column, i) => matches(fieldTerm(row, column), parts[i], method));
}

/** An id often comes from a URL or another store, so it is converted as a key would be. */
function matches(field: FieldTerm, value: unknown, method: string): Term {
  const { kind } = field.type;
  if (parameterOf(value)?.nullable === false)
    return forEachCall({ type: BOOLEAN, nullable: false }, () => matches(field, plainValueOf(value), method));
  if (kind === "text" && (Number.isSafeInteger(value) || typeof value === "bigint"))
    return compare("eq", field, String(value), method);
  if (typeof value !== "string" || (kind !== "int" && kind !== "bigint")) return compare("eq", field, value, method);
  const key = textToKey(field.type)(value);
  return key === null ? FALSE : compare("eq", field, key, method);
}
