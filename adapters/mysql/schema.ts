import { randomUUID } from "node:crypto";
import { type Column, storedName, type Table } from "../../src/plan/table.js";
import type { NewTable } from "../../src/source/schema.js";
import { qualified } from "../../src/sql/compiler/names.js";
import { type Ask, type CatalogTable, type SchemaForms, suitsScale } from "../../src/sql/schema.js";
import type { Type } from "../../src/values/types.js";
import { EXACT_COLLATION } from "./columns.js";
import { quote } from "./dialect.js";
import { measure, NAMED_TABLE } from "./statistics.js";
import { MAX_DIGITS, MAX_SCALE } from "./values.js";

/** The errors for a table and for a column that the user has no grant on. */
const ACCESS_DENIED: readonly unknown[] = [1142, 1143];

/** Three such columns of UTF-8 fit in one key. */
const KEY_LENGTH = 255;

/** MySQL's JSON type changes the last digit of some floats. MariaDB's is text already. */
const JSON_TEXT = "/*!80000 LONGTEXT */ /*M! JSON */";
/** MySQL names a check after its table, and fails if that makes more than 64 characters. */
const LONGEST_CHECKED_NAME = 55;

const TYPES: Readonly<Record<string, string>> = {
  int: "BIGINT",
  bigint: "BIGINT",
  float: "DOUBLE",
  text: "LONGTEXT",
  boolean: "BOOLEAN",
  timestamp: "DATETIME(3)",
  date: "DATE",
  uuid: "CHAR(36)",
  objectId: "CHAR(24)",
  json: JSON_TEXT,
  array: JSON_TEXT,
  bytes: "LONGBLOB",
};
const KEY_TYPES: Readonly<Record<string, string>> = {
  text: `VARCHAR(${KEY_LENGTH})`,
  bytes: `VARBINARY(${KEY_LENGTH})`,
};

const GENERATORS: Readonly<Record<string, string>> = {
  uuid: " DEFAULT (UUID())",
  objectId: " DEFAULT (LEFT(SHA2(UUID(), 256), 24))",
  timestamp: " DEFAULT (UTC_TIMESTAMP(3))",
};

const HOLDERS: Readonly<Record<string, RegExp>> = {
  float: /^(float|double)/,
  text: /^(\w*char|\w*text|enum|set|uuid|inet|time(?!stamp))/,
  boolean: /^(tinyint|bit\(1\))/,
  timestamp: /^(datetime|timestamp)/,
  date: /^date$/,
  uuid: /^(\w*char|\w*text|uuid)/,
  objectId: /^(\w*char|\w*text)/,
  json: /^(json|\w*text|varchar)/,
  array: /^(json|\w*text|varchar)/,
  bytes: /^(\w*blob|\w*binary|bit\((?!1\)))/,
};

export const schemaForms: SchemaForms = {
  strict: true,
  describe,
  isDenied: (error) => ACCESS_DENIED.includes((error as { errno?: unknown } | undefined)?.errno),
  measure,
  fold: (name) => name.toLowerCase(),
  columnType,
  constraints(wanted, primaryKey) {
    // The counted column must lead some index.
    const counted = countedColumn(wanted);
    const index = counted && counted !== wanted.table.id[0] ? [`KEY (${quote(storedName(counted))})`] : [];
    return [...primaryKey, ...index, ...jsonChecks(wanted.table)];
  },
  prepare: async () => ` ENGINE InnoDB CHARACTER SET utf8mb4 COLLATE ${EXACT_COLLATION}`,
  indexed: (column, { unique }) => (!unique && /^\w*(text|blob)/.test(column?.type?.name ?? "") ? "(191)" : ""),
};

async function describe(table: Table, ask: Ask): Promise<CatalogTable | undefined> {
  const [name, schema = null] = qualified(table).reverse();
  const from = async (columns: string, view: string, order = ""): Promise<(string | null)[][]> => {
    const text = `SELECT ${columns} FROM information_schema.${view} WHERE ${NAMED_TABLE}${order}`;
    return (await ask(text, schema, name)).map((row) => row.map((cell) => (cell === null ? null : String(cell))));
  };
  const [found] = await from("TABLE_TYPE", "TABLES");
  if (!found) return undefined;
  const columns = (await from("COLUMN_NAME, COLUMN_TYPE, IS_NULLABLE", "COLUMNS")) as string[][];
  const indexes = await from(
    "INDEX_NAME, COLUMN_NAME, NON_UNIQUE, INDEX_TYPE",
    "STATISTICS",
    " ORDER BY INDEX_NAME, SEQ_IN_INDEX",
  );
  return {
    isView: String(found[0]).includes("VIEW"),
    columns: columns.map(([name, type, nullable]) => ({
      name,
      type,
      nullable: nullable === "YES",
      holds: (wanted) => holds(wanted, type),
    })),
    indexes: indexes
      .filter(([, , , kind]) => kind !== "FULLTEXT" && kind !== "SPATIAL")
      .map(([name, column, repeats]) => ({ name: String(name), column, unique: repeats === "0" })),
  };
}

function holds(type: Type, stored: string): boolean {
  if (type.kind in HOLDERS) return HOLDERS[type.kind].test(stored);
  const scale = /^((tiny|small|medium|big)?int|year)/.test(stored) ? "0" : /^decimal\(\d+,(\d+)\)/.exec(stored)?.[1];
  return scale !== undefined && suitsScale(type, Number(scale));
}

function jsonChecks({ name, columns }: Table): string[] {
  const named = (): string => (name.length > LONGEST_CHECKED_NAME ? `CONSTRAINT ${quote(randomUUID())} ` : "");
  return columns
    .filter(({ type }) => TYPES[type.kind] === JSON_TEXT)
    .map((column) => `${named()}CHECK (JSON_VALID(${quote(storedName(column))}))`);
}

/** A table can count only one column up. */
function countedColumn({ generated }: NewTable): Column | undefined {
  return generated.find(({ type, nullable }) => type.kind.endsWith("int") && !nullable);
}

function columnType(column: Column, wanted: NewTable): string {
  const { type } = column;
  if (type.kind === "decimal") return `DECIMAL(${MAX_DIGITS}, ${type.scale ?? MAX_SCALE})`;
  const generator =
    column === countedColumn(wanted) ? " AUTO_INCREMENT" : wanted.generated.includes(column) && GENERATORS[type.kind];
  return `${(wanted.keys.includes(column) && KEY_TYPES[type.kind]) || TYPES[type.kind]}${generator || ""}`;
}
