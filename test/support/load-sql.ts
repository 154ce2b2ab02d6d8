import { join } from "node:path";
import Database from "better-sqlite3";
import { createConnection, escapeId } from "mysql2/promise";
import { mysql } from "setwise/mysql";
import { sqlite } from "setwise/sqlite";
import { inject } from "vitest";
import { EXACT_COLLATION } from "../../adapters/mysql/columns.js";
import { createMysqlDatabase } from "../../scripts/stores/mysql-database.js";
import { atEnd, newFolder, uniqueName } from "./connections.js";

// A column may give its own `sql` type, and its own `encode` for values.

const stored = (column) => column.stored ?? column.name;
const asJson = (value) =>
  JSON.stringify(value, (_, part) =>
    typeof part === "bigint"
      ? String(part)
      : part instanceof Uint8Array
        ? `\\x${Buffer.from(part).toString("hex")}`
        : part,
  );

function cellsOf({ columns, rows }, encoders) {
  const encode = (value, column) => (column.encode ?? encoders[column.type])?.(value) ?? value;
  return rows.map((row) =>
    columns.map((column) => (row[column.name] == null ? null : encode(row[column.name], column))),
  );
}

function definition({ columns, id, generatesId }, quote, typeOf) {
  const key = id.map((name) => quote(stored(columns.find((column) => column.name === name))));
  const parts = columns.map(
    (column) =>
      `${quote(stored(column))} ${column.sql ?? typeOf(column, id.includes(column.name), generatesId)}${column.unique ? " UNIQUE" : ""}`,
  );
  return [...parts, ...(key.length > 0 ? [`PRIMARY KEY (${key})`] : [])].join(", ");
}

/** A new file, and the plain driver's connection to it. */
export async function newSqliteFile() {
  const file = join(await newFolder(), "test.db");
  const raw = new Database(file);
  raw.pragma("synchronous = OFF");
  atEnd(() => raw.close());
  return { file, raw };
}

const SQLITE_TYPES = {
  int: "INTEGER",
  bigint: "INTEGER",
  float: "REAL",
  boolean: "BOOLEAN",
  bytes: "BLOB",
  timestamp: "DATETIME",
  date: "DATE",
  text: "TEXT COLLATE NOCASE",
};
const TO_SQLITE = {
  int: BigInt,
  boolean: BigInt,
  timestamp: (at) => at.toISOString().replace("T", " ").slice(0, -1),
  json: asJson,
  array: asJson,
};

export async function loadSqlite(tables) {
  const { file, raw } = await newSqliteFile();
  const quote = (name) => `"${name.replaceAll('"', '""')}"`;
  // Under NOCASE, "a" and "A" could not both be keys.
  const typeOf = ({ type, unique }, isId) =>
    type === "text" && (isId || unique) ? "TEXT" : (SQLITE_TYPES[type] ?? "TEXT");
  raw.transaction(() => {
    for (const table of tables) {
      raw.exec(`CREATE TABLE ${quote(table.name)} (${definition(table, quote, typeOf)})`);
      const insert = raw.prepare(`INSERT INTO ${quote(table.name)} VALUES (${table.columns.map(() => "?")})`);
      for (const cells of cellsOf(table, TO_SQLITE)) insert.run(cells);
    }
  })();
  const source = sqlite(file);
  atEnd(() => source.close());
  return { source, file, raw };
}

/** A new database, and the plain driver's connection to it, in UTC. `close` comes by itself at the end of the file. */
export async function newMysqlDatabase() {
  const url = await createMysqlDatabase(inject("stores").mysqlUrl, uniqueName());
  const raw = await createConnection({ uri: url, dateStrings: true, jsonStrings: true, supportBigNumbers: true });
  await raw.query("SET time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES'");
  atEnd(() => raw.destroy());
  return { url, raw };
}

/** A table of the numbers from 1 as the column i, for MySQL and MariaDB. */
export function mysqlNumbers(count: number) {
  return `JSON_TABLE(CONCAT('[0', REPEAT(',0', ${count - 1}), ']'), '$[*]' COLUMNS (i FOR ORDINALITY)) numbers`;
}

const MYSQL_TYPES = {
  int: "BIGINT",
  float: "DOUBLE",
  timestamp: "DATETIME(6)",
  uuid: "CHAR(36)",
  objectId: "CHAR(24)",
  bytes: "VARBINARY(100)",
  array: "JSON",
};
const TO_MYSQL = { timestamp: TO_SQLITE.timestamp, json: asJson, array: asJson, bytes: Buffer.from };

function mysqlType({ type, scale, unique }, isId, generatesId) {
  if (type === "decimal") return `DECIMAL(65, ${scale ?? 30})`;
  if (type === "text") return isId || unique ? `VARCHAR(100) COLLATE ${EXACT_COLLATION}` : "TEXT";
  return `${MYSQL_TYPES[type] ?? type}${isId && generatesId ? " AUTO_INCREMENT" : ""}`;
}

export async function loadMysql(tables) {
  const { url, raw } = await newMysqlDatabase();
  const quote = (name) => escapeId(name, true);
  for (const table of tables) {
    await raw.query(`CREATE TABLE ${quote(table.name)} (${definition(table, quote, mysqlType)})`);
    const rows = cellsOf(table, TO_MYSQL);
    for (let i = 0; i < rows.length; i += 5000)
      await raw.query(`INSERT INTO ${quote(table.name)} VALUES ?`, [rows.slice(i, i + 5000)]);
  }
  const source = mysql(url);
  atEnd(() => source.close());
  return { source, url, raw };
}
