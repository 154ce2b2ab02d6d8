import type { Table } from "../../src/plan/table.js";
import type { Costs } from "../../src/source/statistics.js";
import { qualified } from "../../src/sql/compiler/names.js";
import type { Ask } from "../../src/sql/schema.js";
import type { CatalogStatistics } from "../../src/sql/statistics.js";

const COSTS: Costs = { statement: 350, key: 3, seek: 1.2, scan: 0.12, row: 2 };

export const NAMED_TABLE = "TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ?";

/** The table's own row comes first. Each server reads only its own comment, which leaves out indexes that are off. */
const STATISTICS = `SELECT 0, TABLE_ROWS, NULL, NULL, NULL FROM information_schema.TABLES WHERE ${NAMED_TABLE}
  UNION ALL SELECT SEQ_IN_INDEX, CARDINALITY, INDEX_NAME, COLUMN_NAME, NON_UNIQUE FROM information_schema.STATISTICS
  WHERE ${NAMED_TABLE} AND INDEX_TYPE NOT IN ('FULLTEXT', 'SPATIAL')
  /*M!100600 AND IGNORED = 'NO' */ /*!80000 AND IS_VISIBLE = 'YES' */ ORDER BY 1`;

export async function measure(table: Table, ask: Ask): Promise<CatalogStatistics | undefined> {
  const [name, schema = null] = qualified(table).reverse();
  const [whole, ...parts] = await ask(STATISTICS, schema, name, schema, name);
  // A view has no count.
  if (!whole || whole[1] === null) return undefined;
  return {
    rows: Number(whole[1]),
    indexes: parts.map(([, , index, column, repeats]) => ({
      name: String(index),
      column: column === null ? null : String(column),
      unique: Number(repeats) === 0,
    })),
    distinct: parts
      .filter(([place, values, , column]) => Number(place) === 1 && Number(values) > 0 && column !== null)
      .map(([, values, , column]) => [String(column), Number(values)]),
    costs: COSTS,
  };
}
