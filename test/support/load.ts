import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Binary, Decimal128, Long, ObjectId, UUID } from "mongodb";
import pg from "pg";
import type { FieldDescription, Source } from "setwise";
import { type CsvOptions, csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { mongoClient, newFolder, newMongoDatabase, newPostgresSchema } from "./connections.js";

// Puts the same rows into any store, with its plain driver and in its own types.

export interface TableData {
  name: string;
  columns: readonly FieldDescription[];
  id: readonly string[];
  /** By the model's column names. A column left out is missing in MongoDB and null elsewhere. */
  rows: readonly Record<string, unknown>[];
}

const stored = (column: FieldDescription) => column.stored ?? column.name;
const quote = pg.escapeIdentifier;

const SQL_TYPES = {
  int: "int8",
  bigint: "int8",
  float: "float8",
  decimal: "numeric",
  timestamp: "timestamptz",
  objectId: "text",
  json: "jsonb",
  bytes: "bytea",
};

function sqlType(column: FieldDescription) {
  return column.item ? `${sqlType(column.item)}[]` : (SQL_TYPES[column.type] ?? column.type);
}

/** A value as JSON can carry it. */
function plain(value, column: FieldDescription) {
  if (value === null || value === undefined) return null;
  if (column.item) return value.map((item) => plain(item, column.item));
  if (column.type === "bytes") return `\\x${Buffer.from(value).toString("hex")}`;
  return typeof value === "bigint" ? String(value) : value instanceof Date ? value.toISOString() : value;
}

async function loadPostgres(tables: readonly TableData[]) {
  const { pool, schema } = await newPostgresSchema();
  for (const { name, columns, id, rows } of tables) {
    const table = `${schema}.${quote(name)}`;
    const key = columns.filter((column) => id.includes(column.name)).map((column) => quote(stored(column)));
    const parts = [
      ...columns.map((column) => `${quote(stored(column))} ${sqlType(column)}${column.unique ? " UNIQUE" : ""}`),
      ...(key.length > 0 ? [`PRIMARY KEY (${key})`] : []),
    ];
    await pool.query(`CREATE TABLE ${table} (${parts})`);
    const records = rows.map((row) =>
      Object.fromEntries(columns.map((column) => [stored(column), plain(row[column.name], column)])),
    );
    await pool.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
      JSON.stringify(records),
    ]);
  }
  return { source: postgres(pool, { schema }), pool, schema };
}

const TO_BSON = {
  bigint: (value) => Long.fromBigInt(value),
  decimal: (value) => Decimal128.fromString(value),
  date: (value) => new Date(value),
  uuid: (value) => new UUID(value),
  objectId: (value) => new ObjectId(value),
  bytes: (value) => new Binary(value),
};

function bson(value, column: FieldDescription) {
  if (value === null) return null;
  return column.item ? value.map((item) => bson(item, column.item)) : (TO_BSON[column.type]?.(value) ?? value);
}

function document(row: Record<string, unknown>, { columns, id }: TableData) {
  const result = {};
  for (const column of columns.filter(({ name }) => row[name] !== undefined)) {
    const path = (column.stored ?? (id.length === 1 && id[0] === column.name ? "_id" : column.name)).split(".");
    const parent = path
      .slice(0, -1)
      .reduce((outer, step) => Object.assign(outer, { [step]: outer[step] ?? {} })[step], result);
    parent[path.at(-1)] = bson(row[column.name], column);
  }
  return result;
}

async function loadMongo(tables: readonly TableData[]) {
  const database = newMongoDatabase();
  for (const table of tables.filter(({ rows }) => rows.length > 0)) {
    await database.collection(table.name).insertMany(table.rows.map((row) => document(row, table)));
  }
  return { source: mongo(mongoClient(), { database: database.databaseName }), database };
}

function cell(value, column: FieldDescription) {
  if (value === null || value === undefined) return "";
  const text =
    column.item || column.type === "json" ? JSON.stringify(plain(value, column)) : String(plain(value, column));
  return /^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

async function loadCsv(tables: readonly TableData[], options?: CsvOptions) {
  const folder = await newFolder();
  for (const { name, columns, rows } of tables) {
    const header = columns.map((column) => cell(stored(column), { ...column, type: "text", item: undefined }));
    const lines = [header, ...rows.map((row) => columns.map((column) => cell(row[column.name], column)))];
    await writeFile(join(folder, `${name}.csv`), lines.map((line) => `${line.join(",")}\n`).join(""));
  }
  return { source: csv(folder, options), folder };
}

async function loadMemory(tables: readonly TableData[]) {
  const records = ({ columns, rows }: TableData) =>
    rows.map((row) => Object.fromEntries(columns.map((column) => [stored(column), row[column.name]])));
  const arrays = Object.fromEntries(tables.map((table) => [table.name, records(table)]));
  return { source: memory(arrays), arrays };
}

/** Each loader fills a new schema, database or folder, and gives its source beside the means to look into it. */
export const loaders = {
  postgres: loadPostgres,
  mongo: loadMongo,
  csv: loadCsv,
  memory: loadMemory,
  sqlite: async (tables) => (await import("./load-sql.js")).loadSqlite(tables),
  /** A second file, for a join between two SQL sources that needs no server. */
  otherSqlite: async (tables) => (await import("./load-sql.js")).loadSqlite(tables),
  mysql: async (tables) => (await import("./load-sql.js")).loadMysql(tables),
} satisfies Record<string, (tables: readonly TableData[]) => Promise<{ source: Source }>>;

export type Store = keyof typeof loaders;
/** The stores of the tests that take every route. The conformance suite and the differential test cover the rest. */
export const STORES = ["postgres", "mongo", "csv", "memory"] as Store[];
