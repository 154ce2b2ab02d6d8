import { storedName, type Table } from "../../src/plan/table.js";
import { type Assignment, type Delete, INPUT_ROW, type Input, TARGET_ROW, type Update } from "../../src/plan/write.js";
import type { Dialect } from "../../src/sql/dialect.js";
import { ExpressionWriter } from "../../src/sql/expression-writer.js";
import type { SqlStatement } from "../../src/sql/parameters.js";
import { renderingFor } from "../../src/sql/render.js";
import { itemType, type Type } from "../../src/values/types.js";
import { cast } from "./casts.js";
import { arrayText, sqlType, storedText } from "./values.js";

export function changeStatement(write: Update | Delete, dialect: Dialect): SqlStatement {
  const rendering = renderingFor(dialect);
  const outer = new ExpressionWriter(rendering, INPUT_ROW, undefined);
  const writer = new ExpressionWriter(rendering, TARGET_ROW, outer);
  const target = `${dialect.table(write.table)} ${writer.alias}`;
  const input = write.input ? `(${inputRows(write.input, outer)}) ${outer.alias}` : undefined;
  const where =
    write.where.length > 0 ? ` WHERE ${write.where.map((condition) => writer.condition(condition)).join(" AND ")}` : "";
  const text =
    write.kind === "delete"
      ? `DELETE FROM ${target}${input ? ` USING ${input}` : ""}${where}`
      : `UPDATE ${target} SET ${write.set.map((each) => assignment(each, writer)).join(", ")}${input ? ` FROM ${input}` : ""}${where}${write.returning ? returning(write.table, dialect) : ""}`;
  return rendering.parameters.finish(text, dialect.placeholder);
}

export function returning(table: Table, { output, quote }: Dialect): string {
  return ` RETURNING ${table.columns.map((column) => output(`t${TARGET_ROW}.${quote(storedName(column))}`, column.type)).join(", ")}`;
}

function assignment({ column, value }: Assignment, writer: ExpressionWriter): string {
  const stored = storedName(column);
  const name = writer.rendering.dialect.quote(stored);
  if (value.kind === "literal") return `${name} = ${writer.bind(storedText(value.value, column.type))}`;
  const sql = writer.value(value);
  const { kind } = itemType(column.type);
  if (kind !== "text" && kind !== "timestamp") return `${name} = ${sql}`;
  // The column may be an enum, or have a zone or not. Only text that is read in by its own type suits them all.
  const text = column.type.kind === "timestamp" ? cast(sql, column.type, { kind: "text" }, writer) : `${sql}::text`;
  return `${name} = (jsonb_populate_record(${writer.alias}.*, jsonb_build_object(${writer.bind(stored)}::text, ${text}))).${name}`;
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
