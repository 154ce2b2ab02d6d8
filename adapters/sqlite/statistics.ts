import type { Table } from "../../src/plan/table.js";
import type { Costs } from "../../src/source/statistics.js";
import type { Ask, CatalogTable } from "../../src/sql/schema.js";
import type { CatalogStatistics } from "../../src/sql/statistics.js";

const COSTS: Costs = { statement: 60, key: 1.2, seek: 1.2, scan: 0.1, row: 2.5 };

/** A table's pages come depth first, so these lead from its root to its first leaf. */
const FIRST_PAGES = `SELECT pagetype = 'leaf', ncell FROM dbstat
  WHERE name = (SELECT name FROM pragma_table_list(?)) AND pagetype <> 'overflow' LIMIT 6`;

const ANALYSED = `SELECT part.name, stat FROM sqlite_stat1, pragma_index_list(tbl) list, pragma_index_info(idx) part
  WHERE tbl = ? COLLATE NOCASE AND list.name = idx AND NOT list.partial AND part.seqno = 0 AND part.name IS NOT NULL`;

const PARTIAL = `SELECT part.name FROM pragma_index_list(?) list, pragma_index_info(list.name) part
  WHERE list.partial AND part.seqno = 0 AND part.name IS NOT NULL`;

/** SQLite keeps no count of rows, so the size comes from the shape of the table's tree, which is never stale. */
export async function measure(
  { name }: Table,
  { indexes }: CatalogTable,
  ask: Ask,
): Promise<CatalogStatistics | undefined> {
  const pages = await ask(FIRST_PAGES, name);
  const depth = pages.findIndex(([isLeaf]) => isLeaf);
  if (depth < 0) return undefined;
  const rows = pages.slice(0, depth).reduce((all, [, cells]) => all * (Number(cells) + 1), Number(pages[depth][1]));
  const wasAnalysed = (await ask("SELECT 1 FROM pragma_table_list('sqlite_stat1')")).length > 0;
  const analysed = (wasAnalysed ? await ask(ANALYSED, name) : []) as string[][];
  const distinct = analysed.flatMap(([column, stat]): [string, number][] => {
    const [all, forEachValue] = String(stat).split(" ").map(Number);
    return all > 0 && forEachValue > 0 ? [[column, all / forEachValue]] : [];
  });
  const otherIndexes = (await ask(PARTIAL, name)).map(([column]) => String(column));
  return { rows, indexes, otherIndexes, distinct, costs: COSTS };
}
