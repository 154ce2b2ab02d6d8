import { storedName, type Table } from "../../src/plan/table.js";
import type { Costs } from "../../src/source/statistics.js";
import type { Ask } from "../../src/sql/schema.js";
import type { CatalogStatistics } from "../../src/sql/statistics.js";

const COSTS: Costs = { statement: 250, key: 1.2, seek: 1.2, scan: 0.08, row: 1.5 };

/** The columns of a table's whole indexes: each one's index, its name, and whether the index is unique. */
export function indexColumns(oid: string, condition = "true"): string {
  return `SELECT indexrelid, attname, indisunique
  FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid JOIN pg_am ON pg_am.oid = relam
  CROSS JOIN generate_series(0, indnkeyatts - 1) place
  LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[place]
  WHERE indrelid = ${oid} AND indisvalid AND indpred IS NULL AND amname IN ('btree', 'hash') AND ${condition}
  ORDER BY indexrelid, place`;
}

const PARTS = `FROM pg_class part WHERE part.oid = ANY(ARRAY(SELECT relid::oid FROM pg_partition_tree(whole.oid)) || whole.oid)`;

/** As the server's planner does, this scales the last known rows a page to the file's present size. */
const ROWS = `SELECT sum(pg_relation_size(part.oid) * CASE WHEN part.reltuples > 0 AND part.relpages > 0
      THEN part.reltuples / part.relpages / current_setting('block_size')::int ELSE 1.0 / (28 + 10 * part.relnatts) END)
    ${PARTS}`;

/** An index in another collation than its column's does not serve equality. */
const SERVES_KEYS = "(place > 0 OR indcollation[0] = attcollation)";

/** Each column's type, looking through a domain, and whether it has the default collation or none. */
const TYPES = `SELECT json_build_array(attname, coalesce(nullif(typbasetype, 0), atttypid)::regtype, attcollation IN (0, 100))
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid WHERE attrelid = whole.oid AND attnum > 0`;

/** The first columns of partial indexes, and of those of other methods, such as BRIN. */
const OTHER_INDEXES = `SELECT attname FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid JOIN pg_am ON pg_am.oid = relam
    JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
    WHERE indrelid = whole.oid AND indisvalid AND (indpred IS NOT NULL OR amname NOT IN ('btree', 'hash'))`;

/** A bitmap takes 64 bytes for each page of a table. Past `work_mem`, it forgets which of a page's rows match. */
const SPILLS =
  "sum(pg_relation_size(part.oid)) / current_setting('block_size')::int * 64 > pg_size_bytes(current_setting('work_mem'))";

const INTEGERS = ["smallint", "integer", "bigint"];
const TEXTS = ["text", "character varying"];
/** The types that `column()` leaves as they are. */
const UNCONVERTED: Readonly<Record<string, readonly string[]>> = {
  int: INTEGERS,
  bigint: INTEGERS,
  text: TEXTS,
  objectId: TEXTS,
  decimal: ["numeric"],
  boolean: ["boolean"],
  date: ["date"],
  uuid: ["uuid"],
  bytes: ["bytea"],
};

/** A view, a foreign table or a table with foreign partitions has neither a size nor indexes that the catalog could give. */
const STATISTICS = `SELECT (${ROWS}),
    to_json(ARRAY(SELECT json_build_array(indexrelid, attname, indisunique) FROM (${indexColumns("whole.oid", SERVES_KEYS)}) parts)),
    to_json(ARRAY(SELECT json_build_array(attname, n_distinct) FROM pg_stats
      WHERE schemaname = nspname AND tablename = whole.relname AND n_distinct <> 0 ORDER BY inherited)),
    to_json(ARRAY(${TYPES})), (SELECT ${SPILLS} ${PARTS}), to_json(ARRAY(${OTHER_INDEXES}))
  FROM pg_class whole JOIN pg_namespace ON pg_namespace.oid = relnamespace
  WHERE whole.oid = to_regclass($1) AND relkind IN ('r', 'p', 'm')
    AND NOT EXISTS (SELECT ${PARTS} AND part.relkind = 'f')`;

export async function measure({ columns }: Table, name: string, ask: Ask): Promise<CatalogStatistics | undefined> {
  const [found] = (await ask(STATISTICS, name)) as string[][];
  if (!found) return undefined;
  const rows = Number(found[0]);
  const indexes: [string, string | null, boolean][] = JSON.parse(found[1]);
  const distinct: [string, number][] = JSON.parse(found[2]);
  const types: [string, string, boolean][] = JSON.parse(found[3]);
  const converted = columns.flatMap((column): [string, string][] => {
    const [, type = "", isDefault] = types.find(([name]) => name === storedName(column)) ?? [];
    return isDefault && UNCONVERTED[column.type.kind]?.includes(type) ? [] : [[storedName(column), type]];
  });
  return {
    rows,
    indexes: indexes.map(([name, column, unique]) => ({ name, column, unique })),
    otherIndexes: JSON.parse(found[5]),
    // A negative count is a share of the rows.
    distinct: distinct.map(([column, values]) => [column, values < 0 ? -values * rows : values]),
    converted: new Map(converted),
    spills: found[4] === "t",
    costs: COSTS,
  };
}
