import { type Column, storedName, type Table } from "../../src/plan/table.js";
import { someNode } from "../../src/plan/walk.js";
import { type Assignment, type Delete, type Input, TARGET_ROW, type Update } from "../../src/plan/write.js";
import type { Dialect } from "../../src/source/dialect.js";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { assignments, type ChangeForms, outputs, renderChange } from "../../src/sql/compiler/changes.js";
import type { ExpressionWriter } from "../../src/sql/compiler/expression-writer.js";
import { cutTo } from "../../src/values/precision.js";
import { itemType, type Type } from "../../src/values/types.js";
import { cast } from "./casts.js";
import { column as columnValue } from "./columns.js";
import type { Precisions } from "./precision.js";
import { readsAs, readsAsLiteral } from "./unchanged.js";
import { arrayText, inputType, storedText } from "./values.js";

export interface ChangeOptions {
  readonly precisions: Precisions;
  /** Whether each column is compared with its new value, so that one which reads the same is left as it is stored. */
  readonly compares: boolean;
  /** Whether the user has been refused some column. Calculated text then does without the whole row. */
  readonly isRestricted?: boolean;
}

export function changeStatement(write: Update | Delete, dialect: Dialect, options: ChangeOptions): SqlStatement {
  const forms: ChangeForms = { input: inputRows, assigned: (...parts) => assigned(...parts, options) };
  return renderChange(write, dialect, forms, ({ table, alias, input, set, where: matches }) => {
    // A subquery that stands for a value fails if it has a second row.
    const where = write.single && matches ? `${matches} AND (SELECT true FROM ${table} ${alias}${matches})` : matches;
    return write.kind === "delete"
      ? `DELETE FROM ${table} ${alias}${input ? ` USING ${input}` : ""}${where}`
      : `UPDATE ${table} ${alias} SET ${assignments(set)}${input ? ` FROM ${input}` : ""}${where}${write.returning ? returning(write.table, dialect) : ""}`;
  });
}

export function returning(table: Table, dialect: Dialect): string {
  return ` RETURNING ${outputs(table, dialect, `t${TARGET_ROW}.`)}`;
}

function assigned(
  { column, value }: Assignment,
  stored: string,
  writer: ExpressionWriter,
  { precisions, compares, isRestricted }: ChangeOptions,
): string {
  const { type } = column;
  const digits = precisions.get(column);
  const unless = (isSame: string | false | undefined, next: string): string =>
    isSame ? `CASE WHEN ${isSame} THEN ${stored} ELSE ${next} END` : next;
  if (value.kind === "literal")
    return unless(
      compares && readsAsLiteral(stored, value, type, writer),
      writer.bind(storedText(cutTo(digits, value.value), type)),
    );
  const isDirect = type.kind === "uuid" ? !compares : type.kind === "text" && isRestricted;
  const choice = (sql: string): string =>
    isDirect ? sql : unless(compares && readsAs(stored, type, sql), converted(sql, column, digits, writer));
  const sql = writer.value(value);
  // A subquery is costly, and a user's SQL may give another value each time, so neither is repeated.
  return someNode(value, ({ kind }) => kind === "subquery" || kind === "sql")
    ? `(SELECT ${choice("assigned.next")} FROM (SELECT ${sql} OFFSET 0) assigned(next))`
    : choice(sql);
}

/** A calculated value as its column takes it. */
function converted(sql: string, column: Column, digits: number | undefined, writer: ExpressionWriter): string {
  // This overflows an int8 exactly when the value is past the safe range, where it could not be read again.
  if (column.type.kind === "int") return `((${sql})::int8 * 1024 - 1 + 1) / 1024`;
  const { kind } = itemType(column.type);
  if (kind !== "text" && kind !== "timestamp" && column.type.kind !== "uuid") return sql;
  // The column may be an enum or text, or have a zone or not. Only text that is read in by its own type suits them all.
  const text = kind === "timestamp" ? momentText(sql, column.type, digits, writer) : `${sql}::text`;
  const name = storedName(column);
  return `(jsonb_populate_record(${writer.alias}.*, jsonb_build_object(${writer.bind(name)}::text, ${text}))).${writer.rendering.dialect.quote(name)}`;
}

/** A timestamp, or an array of them, as text in UTC. */
function momentText(sql: string, type: Type, digits: number | undefined, writer: ExpressionWriter): string {
  if (type.kind !== "array") {
    const text = cast(sql, type, { kind: "text" }, writer);
    return digits === undefined ? text : `(left(${text}, ${"2031-03-09T23:59:59.".length + digits}) || '0Z')`;
  }
  const item = momentText(columnValue("item", type.item.type), type.item.type, digits, writer);
  const items = `SELECT ${item} FROM unnest(moments) WITH ORDINALITY items(item, n) ORDER BY n`;
  return `(SELECT ARRAY(${items})::text FROM (SELECT ${sql}) given(moments) WHERE moments IS NOT NULL)`;
}

/** Each column travels as one array of text, since an array of arrays cannot be unnested by row. */
function inputRows({ columns, rows }: Input, writer: ExpressionWriter): string {
  const { quote } = writer.rendering.dialect;
  const valuesAt = (i: number): unknown[] => rows.map((row) => row[i]);
  const arrays = columns.map(
    ({ type }, i) => `${writer.bind(arrayText(valuesAt(i).map((value) => storedText(value, type))))}::text[]`,
  );
  const typed = columns.map(({ name, type }, i) => `c${i}::${inputType(type, valuesAt(i))} AS ${quote(name)}`);
  return `SELECT ${typed.join(", ")} FROM unnest(${arrays.join(", ")}) input(${columns.map((_, i) => `c${i}`).join(", ")})`;
}
