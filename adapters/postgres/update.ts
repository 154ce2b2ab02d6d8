import { storedName, type Table } from "../../src/plan/table.js";
import { type Assignment, type Delete, type Input, TARGET_ROW, type Update } from "../../src/plan/write.js";
import { assignments, outputs, renderChange } from "../../src/sql/changes.js";
import type { Dialect } from "../../src/sql/dialect.js";
import type { ExpressionWriter } from "../../src/sql/expression-writer.js";
import type { SqlStatement } from "../../src/sql/parameters.js";
import { itemType, type Type } from "../../src/values/types.js";
import { cast } from "./casts.js";
import { arrayText, sqlType, storedText } from "./values.js";

export function changeStatement(write: Update | Delete, dialect: Dialect): SqlStatement {
  return renderChange(write, dialect, { input: inputRows, assigned }, ({ table, alias, input, set, where }) =>
    write.kind === "delete"
      ? `DELETE FROM ${table} ${alias}${input ? ` USING ${input}` : ""}${where}`
      : `UPDATE ${table} ${alias} SET ${assignments(set)}${input ? ` FROM ${input}` : ""}${where}${write.returning ? returning(write.table, dialect) : ""}`,
  );
}

export function returning(table: Table, dialect: Dialect): string {
  return ` RETURNING ${outputs(table, dialect, `t${TARGET_ROW}.`)}`;
}

function assigned({ column, value }: Assignment, writer: ExpressionWriter): string {
  const stored = storedName(column);
  const name = writer.rendering.dialect.quote(stored);
  if (value.kind === "literal") return writer.bind(storedText(value.value, column.type));
  const sql = writer.value(value);
  const { kind } = itemType(column.type);
  if (kind !== "text" && kind !== "timestamp") return sql;
  // The column may be an enum, or have a zone or not. Only text that is read in by its own type suits them all.
  const text = column.type.kind === "timestamp" ? cast(sql, column.type, { kind: "text" }, writer) : `${sql}::text`;
  return `(jsonb_populate_record(${writer.alias}.*, jsonb_build_object(${writer.bind(stored)}::text, ${text}))).${name}`;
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

function inputType(type: Type, values: readonly unknown[]): string {
  if (type.kind !== "array") return sqlType(type, values);
  // Only a cast to the type with a zone reads the Z.
  return `${type.item.type.kind === "timestamp" ? "timestamptz" : sqlType(type.item.type, values.flat())}[]`;
}
