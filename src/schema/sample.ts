import { messageOf, SetwiseError } from "../errors.js";
import type { Row } from "../plan/evaluate.js";
import { queryOf, storedColumn } from "../plan/query.js";
import type { Column, Table } from "../plan/table.js";
import type { StoredTable } from "../source/schema.js";
import type { Source } from "../source/source.js";
import { columnProblem, problem, type SchemaProblem } from "./problem.js";

const SAMPLE_ROWS = 1000;

/**
 * For a store that promises nothing of its values: reads these columns of the first rows, and sees whether they fit.
 * Those that are `loose` are read as nullable, to count their nulls. The others are not, since what is a row may
 * depend on it, as a blank line in a file does.
 */
export async function sampleProblems(
  table: Table,
  columns: readonly Column[],
  stored: StoredTable,
  source: Source,
  signal: AbortSignal,
  loose: readonly Column[] = [],
): Promise<SchemaProblem[]> {
  if (columns.length === 0) return [];
  let rows: Row[];
  try {
    rows = await firstRows(table, columns, loose, source, signal);
  } catch (error) {
    signal.throwIfAborted();
    const isTypeMismatch = error instanceof SetwiseError && error.code === "invalid_value";
    const column = isTypeMismatch ? columns.find(({ name }) => name === error.column) : undefined;
    if (!column) return [unreadable(table, error)];
    if (!column.nullable && !loose.includes(column))
      return sampleProblems(table, columns, stored, source, signal, [...loose, column]);
    const others = columns.filter((each) => each !== column);
    return [
      problem("type", table, [column], messageOf(error)),
      ...(await sampleProblems(table, others, stored, source, signal, loose)),
    ];
  }
  return columns.flatMap((column, i) => {
    const nulls = rows.filter((row) => row[i] === null).length;
    if (nulls === 0 || column.nullable || stored.columns?.get(column)?.nullable !== undefined) return [];
    return nulls === rows.length && !stored.columns
      ? columnProblem("missing_column", table, column, `is missing from all ${rows.length} rows that were read`)
      : columnProblem(
          "null",
          table,
          column,
          `is null in ${nulls} of ${rows.length} rows that were read, but is not nullable()`,
        );
  });
}

export function unreadable(table: Table, error: unknown): SchemaProblem {
  return problem("unreadable", table, [], `Table "${table.name}" cannot be read: ${messageOf(error)}`);
}

/** The error with which the store refuses the user these columns, if it does. Other failures say nothing of that. */
export async function denialOf(
  table: Table,
  columns: readonly Column[],
  source: Source,
  signal: AbortSignal,
): Promise<unknown> {
  if (!source.schema?.isDenied || columns.length === 0) return undefined;
  try {
    await firstRows(table, columns, [], source, signal, 0);
    return undefined;
  } catch (error) {
    signal.throwIfAborted();
    return source.schema.isDenied(error) ? error : undefined;
  }
}

async function firstRows(
  table: Table,
  columns: readonly Column[],
  loose: readonly Column[],
  source: Source,
  signal: AbortSignal,
  most: number = SAMPLE_ROWS,
): Promise<Row[]> {
  const lenient = { ...table };
  const isNullable = (column: Column): boolean =>
    column.nullable || loose.includes(column) || !columns.includes(column);
  const copies = new Map(
    table.columns.map((column) => [column, { ...column, table: lenient, nullable: isNullable(column) }]),
  );
  const copiesOf = (some: readonly Column[]): Column[] => some.map((column) => copies.get(column) as Column);
  Object.assign(lenient, { columns: copiesOf(table.columns), id: copiesOf(table.id) });
  const limit = source.capabilities(lenient).slice ? most : undefined;
  const statement = source.prepare({
    query: { ...queryOf({ kind: "table", row: 0, table: lenient }), limit },
    select: copiesOf(columns).map((column) => storedColumn(0, column)),
  });
  let rows: Row[] = [];
  for await (const batch of statement.run(signal)) {
    rows = rows.concat(batch);
    if (rows.length >= most) break;
  }
  return rows;
}
