import { storedName, type Table } from "../../plan/table.js";
import { type Assignment, type Delete, INPUT_ROW, type Input, TARGET_ROW, type Update } from "../../plan/write.js";
import type { Dialect } from "../../source/dialect.js";
import type { SqlStatement } from "../../source/sql-text.js";
import { ExpressionWriter } from "./expression-writer.js";
import { chained } from "./nesting.js";
import { renderingFor } from "./render.js";

/** The parts of an UPDATE or a DELETE, which each store puts together in its own way. */
export interface ChangeClauses {
  readonly table: string;
  readonly alias: string;
  /** The write's input, as a derived table with its alias. */
  readonly input: string | undefined;
  readonly set: readonly { readonly name: string; readonly value: string }[];
  /** Empty, or with a space and its keyword. */
  readonly where: string;
}

export interface ChangeForms {
  /** A SELECT of the input's rows, in the forms that `Writer.value` gives. */
  input?(input: Input, writer: ExpressionWriter): string;
  /** A value as its column takes it, or the column's `stored` value where that already reads the same. */
  assigned(assignment: Assignment, stored: string, writer: ExpressionWriter): string;
  /** What the table's columns are qualified with, if not its usual alias. */
  readonly alias?: string | undefined;
  /** The alias of the rows from which new values are taken, if that is a second copy of the table. */
  readonly readsFrom?: string | undefined;
}

export function renderChange(
  write: Update | Delete,
  dialect: Dialect,
  forms: ChangeForms,
  compose: (clauses: ChangeClauses) => string,
): SqlStatement {
  const rendering = renderingFor(dialect);
  const outer = new ExpressionWriter(rendering, INPUT_ROW, undefined);
  const writer = new ExpressionWriter(rendering, TARGET_ROW, outer, { alias: forms.alias });
  const conditions = write.where.map((condition) => writer.condition(condition));
  const reader = forms.readsFrom
    ? new ExpressionWriter(rendering, TARGET_ROW, outer, { alias: forms.readsFrom })
    : writer;
  const text = compose({
    table: dialect.table(write.table),
    alias: writer.alias,
    input: write.input && forms.input && `(${forms.input(write.input, outer)}) ${outer.alias}`,
    set: (write.kind === "update" ? write.set : []).map((each) => {
      const name = dialect.quote(storedName(each.column));
      const stored = `${reader.alias}.${name}`;
      const isItself = each.value.kind === "column" && reader.stored(each.value) === stored;
      return { name, value: isItself ? stored : forms.assigned(each, stored, reader) };
    }),
    where: conditions.length > 0 ? ` WHERE ${chained("AND", conditions)}` : "",
  });
  return rendering.parameters.finish(text, dialect.placeholder);
}

export function assignments(set: ChangeClauses["set"], prefix = ""): string {
  return set.map(({ name, value }) => `${prefix}${name} = ${value}`).join(", ");
}

/** Every column of the table, as results carry it. */
export function outputs({ columns }: Pick<Table, "columns">, { output, quote }: Dialect, prefix = ""): string {
  return columns.map((column) => output(`${prefix}${quote(storedName(column))}`, column.type)).join(", ");
}
