import type { Introspect } from "../../src/source/description.js";
import { foreignKeysOf, groupBy, introspectSql, type Listing, plainTypes } from "../../src/sql/introspect.js";
import type { Ask, CatalogColumn } from "../../src/sql/schema.js";
import { BOOLEAN, INT, TEXT, type Type } from "../../src/values/types.js";
import { quote } from "./dialect.js";
import { mysql } from "./index.js";
import { schemaForms } from "./schema.js";

/** MariaDB gives a default of null as the word NULL. */
const COLUMNS = `SELECT TABLE_NAME, COLUMN_NAME,
    COALESCE(COLUMN_DEFAULT, 'NULL') <> 'NULL' OR EXTRA LIKE '%auto_increment%' OR EXTRA LIKE '%GENERATED%'
  FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() ORDER BY ORDINAL_POSITION`;

const TABLES = `SELECT TABLE_NAME, TABLE_SCHEMA FROM information_schema.TABLES
  WHERE TABLE_SCHEMA = DATABASE() AND TABLE_TYPE <> 'SEQUENCE' ORDER BY CAST(TABLE_NAME AS BINARY)`;

const KEYS = `SELECT TABLE_NAME, CONSTRAINT_NAME, COLUMN_NAME, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME
  FROM information_schema.KEY_COLUMN_USAGE
  WHERE TABLE_SCHEMA = DATABASE() AND (CONSTRAINT_NAME = 'PRIMARY' OR REFERENCED_TABLE_SCHEMA = DATABASE())
  ORDER BY CONSTRAINT_NAME, ORDINAL_POSITION`;

/** MariaDB and `createSchema` keep a JSON column as text with a check. MySQL lists a check's table elsewhere. */
const CHECKS = `SELECT TABLE_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS
  /*!80016 JOIN information_schema.TABLE_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME) */
  WHERE CONSTRAINT_SCHEMA = DATABASE()`;

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", 0: "\0" };

export const introspect: Introspect = (request) => introspectSql(mysql(request.address), schemaForms, list, request);

async function list(ask: Ask): Promise<Listing> {
  const rowsOf = async (text: string): Promise<string[][]> => (await ask(text)).map((row) => row.map(String));
  const byTable = async (text: string): Promise<Map<string, string[][]>> =>
    groupBy(await rowsOf(text), ([table]) => table);
  const [columns, keys, checks] = [await byTable(COLUMNS), await byTable(KEYS), await byTable(CHECKS)];
  const tables = (await rowsOf(TABLES)).map(([name, database]) => {
    // A dot in a name would be taken for the end of a database's.
    const schemaOf = (table: string): string | undefined => (table.includes(".") ? database : undefined);
    const parts = (keys.get(name) ?? []).map(([, key, column, table, to]) => ({ key, column, table, to }));
    const isJson = (column: string): boolean =>
      checks.get(name)?.some(([, clause]) => clause === `json_valid(${quote(column)})`) ?? false;
    return {
      name,
      schema: schemaOf(name),
      id: parts.filter(({ key }) => key === "PRIMARY").map(({ column }) => column),
      columns: (columns.get(name) ?? []).map(([, column, generated]) => ({
        name: column,
        generated: generated === "1",
        standsIn: (_: Type, declared: string) => /^(time\b|bit\((?!1\))|set\(|inet)/.test(declared),
        candidates: (described: CatalogColumn) =>
          isJson(column) ? [{ kind: "json" } as const] : candidates(described),
      })),
      foreignKeys: foreignKeysOf(
        parts.filter(({ key }) => key !== "PRIMARY").map((part) => ({ ...part, schema: schemaOf(part.table) })),
      ),
    };
  });
  return { tables };
}

function candidates({ type: declared, holds }: CatalogColumn): Type[] {
  // BOOLEAN is only another name for this type, which takes any small number.
  if (declared.startsWith("tinyint(1)")) return [BOOLEAN, INT];
  // Outside strict mode, an enum stores a value that it lacks as empty text.
  if (declared.startsWith("enum(")) return [{ kind: "text", values: labelsOf(declared) }, TEXT];
  if (declared === "uuid") return [{ kind: "uuid" }];
  return plainTypes(declared).filter(holds).slice(0, 1);
}

function labelsOf(declared: string): string[] {
  return [...declared.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs)].map(([, label]) =>
    label.replace(/''|\\(.)/gs, (_, escaped: string = "'") => ESCAPES[escaped] ?? escaped),
  );
}
