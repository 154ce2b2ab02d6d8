import { storedName } from "../../src/plan/table.js";
import type { Costs, TableStatistics } from "../../src/source/statistics.js";
import { isComparable } from "../../src/values/types.js";
import type { ColumnCache } from "./column-cache/cache.js";
import type { TableFiles } from "./files.js";
import { guessRows } from "./guess-rows.js";

/** What the columns of a usual query take. */
const BYTES_A_ROW = 32;

const HELD: Costs = { statement: 150, key: 0.15, seek: 0.1, scan: 0.01, row: 0.1 };
const STREAMED: Costs = { statement: 500, key: 0.1, seek: 1.5, scan: 1.5, row: 0.3 };

/** A file that fits is parsed once whatever the plan, so it counts as held even before that. */
export async function csvStatistics(
  files: TableFiles,
  columnCache: ColumnCache,
  signal: AbortSignal,
): Promise<TableStatistics> {
  const paths = await files.paths();
  const version = await columnCache.current(files, paths);
  const rows = version.rows ?? (await guessRows(paths, signal));
  const fits = version.vectors.size > 0 || rows * BYTES_A_ROW < columnCache.budget.limit;
  if (!fits || version.refused.size > 0) return { rows, indexes: [], costs: STREAMED };
  const distinct = new Map<string, number>();
  for (const [column, vector] of version.vectors)
    if (vector.kind === "dictionary") distinct.set(storedName(column), vector.size - 1);
  // An index is made when it is first needed.
  const indexes = files.table.columns.filter(({ type }) => isComparable(type)).map((column) => [storedName(column)]);
  return { rows, indexes, distinct, costs: HELD };
}
