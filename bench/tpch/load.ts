import { createWriteStream } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { type Db, Decimal128 } from "mongodb";
import type pg from "pg";
import { generate } from "./generate.js";
import { type ColumnKind, SCHEMA, type TableName, type TableSchema } from "./schema.js";

// Tables are loaded by the plain drivers, so that a fault in Setwise's writes cannot change both sides of a comparison.

type Cell = string | number;

const BATCH_SIZE = 5000;
/** With this collation, plain SQL orders text as Setwise does. */
const SQL_TYPES = { int: "integer", decimal: "numeric(15, 2)", date: "date", text: 'text COLLATE "C"' };
const TO_BSON: Partial<Record<ColumnKind, (cell: string) => unknown>> = {
  decimal: (cell) => Decimal128.fromString(cell),
  date: (cell) => new Date(cell),
};

function* batches(table: TableName, scaleFactor: number): Iterable<Record<string, Cell>[]> {
  let batch: Record<string, Cell>[] = [];
  for (const row of generate(table, scaleFactor)) {
    if (batch.push(row) < BATCH_SIZE) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

export async function loadPostgres(pool: pg.Pool, table: TableName, scaleFactor: number): Promise<void> {
  const { columns, primaryKey, indexes }: TableSchema = SCHEMA[table];
  const definitions = Object.entries(columns).map(([name, kind]) => `${name} ${SQL_TYPES[kind]} NOT NULL`);
  await pool.query(`CREATE UNLOGGED TABLE ${table} (${definitions}) WITH (autovacuum_enabled = false)`);
  const insert = `INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`;
  for (const batch of batches(table, scaleFactor)) await pool.query(insert, [JSON.stringify(batch)]);
  await pool.query(`ALTER TABLE ${table} ADD PRIMARY KEY (${primaryKey})`);
  for (const index of indexes) await pool.query(`CREATE INDEX ON ${table} (${index})`);
  await pool.query(`VACUUM ANALYZE ${table}`);
}

export async function loadMongo(database: Db, table: TableName, scaleFactor: number): Promise<void> {
  const { columns, primaryKey, indexes }: TableSchema = SCHEMA[table];
  const collection = database.collection(table);
  const toDocument = (row: Record<string, Cell>) =>
    Object.fromEntries(
      Object.entries(row).map(([name, cell]) => [name, TO_BSON[columns[name]]?.(String(cell)) ?? cell]),
    );
  for (const batch of batches(table, scaleFactor)) await collection.insertMany(batch.map(toDocument));
  const ascending = (names: readonly string[]) => Object.fromEntries(names.map((name) => [name, 1]));
  await collection.createIndexes([
    { key: ascending(primaryKey), unique: true },
    ...indexes.map((index) => ({ key: ascending(index) })),
  ]);
}

export async function loadCsv(folder: string, table: TableName, scaleFactor: number): Promise<void> {
  const names = Object.keys(SCHEMA[table].columns);
  // No generated text holds a quote or a line end.
  const quoted = (cell: Cell): Cell => (typeof cell === "string" && /,|^ | $/.test(cell) ? `"${cell}"` : cell);
  function* text(): Iterable<string> {
    yield `${names}\n`;
    for (const batch of batches(table, scaleFactor))
      yield batch.map((row) => `${names.map((name) => quoted(row[name]))}\n`).join("");
  }
  await pipeline(text(), createWriteStream(join(folder, `${table}.csv`)));
}
