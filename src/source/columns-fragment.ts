import { queryOf, storedColumn } from "../plan/query.js";
import type { Column, Table } from "../plan/table.js";
import { TARGET_ROW } from "../plan/write.js";
import type { Fragment } from "./source.js";

/** These columns of every row of a table, as a write reads them back. */
export function columnsFragment(table: Table, columns: readonly Column[] = table.columns): Fragment {
  return {
    query: queryOf({ kind: "table", row: TARGET_ROW, table }),
    select: columns.map((column) => storedColumn(TARGET_ROW, column)),
  };
}
