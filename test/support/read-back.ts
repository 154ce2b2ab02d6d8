import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import pg from "pg";
import type { TableData } from "./load.js";

// Reads a table with its store's plain driver, and gives the rows as a model would. It shares no code with Setwise.

type Shape = Omit<TableData, "rows">;

const quote = pg.escapeIdentifier;

/** Digits beyond the scale are kept, so that they show. */
function decimal(value, scale = 0) {
  const [, sign, whole, fraction = "", exponent = 0] = /^(-?)(\d+)(?:\.(\d+))?(?:e([-+]?\d+))?$/i.exec(String(value));
  const point = whole.length + Number(exponent);
  const digits = "0".repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point, "0");
  const at = Math.max(1, point);
  const places = digits.slice(at).replace(/0+$/, "").padEnd(scale, "0");
  return `${/[1-9]/.test(digits) ? sign : ""}${BigInt(digits.slice(0, at))}${places && `.${places}`}`;
}

const NUMBERS = {
  int: (value) => Number(String(value)),
  float: (value) => Number(String(value)) + 0,
  bigint: (value) => BigInt(typeof value === "number" ? value : decimal(value)),
  decimal: (value, { scale }) => decimal(value, scale),
};

const FROM_SQL = {
  ...NUMBERS,
  boolean: (text) => text === "true",
  timestamp: (ms) => new Date(Number(ms)),
  json: (text) => JSON.parse(text),
  bytes: (text) => new Uint8Array(Buffer.from(text.slice(2), "hex")),
};

const FROM_CSV = { ...FROM_SQL, boolean: (value) => String(value) === "true", timestamp: (text) => new Date(text) };

const FROM_BSON = {
  ...NUMBERS,
  date: (value) => (typeof value === "string" ? value : value.toISOString().replace("T00:00:00.000Z", "")),
  uuid: (value) => value.toUUID().toHexString(),
  objectId: (value) => value.toHexString(),
  bytes: (value) => new Uint8Array(value.value()),
};

/** In SQLite and MySQL, an array is JSON text. */
const FROM_CELLS = {
  ...NUMBERS,
  boolean: (value) => Number(value) === 1,
  timestamp: (text) => new Date(`${text.replace(" ", "T").replace("Z", "")}Z`),
  json: FROM_SQL.json,
  bytes: (value) => (typeof value === "string" ? FROM_SQL.bytes(value) : new Uint8Array(value)),
};

const cellOf = (row, { name, stored = name, item }) => (item ? JSON.parse(row[stored]) : row[stored]);

function convert(value, column, forms) {
  if (value === null || value === undefined) return null;
  if (column.item) return value.map((item) => convert(item, column.item, forms));
  return forms[column.type] ? forms[column.type](value, column) : value;
}

const rowsOf = (records, { columns }: Shape, forms, find) =>
  records.map((record) =>
    Object.fromEntries(columns.map((column) => [column.name, convert(find(record, column), column, forms)])),
  );

const atPath = (record, path: string) => path.split(".").reduce((outer, step) => outer?.[step], record);

function asText(sql: string, { type, item }) {
  if (!item) return type === "timestamp" ? `(extract(epoch FROM ${sql}) * 1000)::text` : `${sql}::text`;
  const items = `SELECT ${asText("item", item)} FROM unnest(${sql}) WITH ORDINALITY items(item, n) ORDER BY n`;
  return `CASE WHEN ${sql} IS NOT NULL THEN ARRAY(${items}) END`;
}

/** For each store that can be written: a function of what its loader gave, and of a table. */
export const readers = {
  async postgres({ pool, schema }, table: Shape) {
    const list = table.columns.map((each) => `${asText(quote(each.stored ?? each.name), each)} AS ${quote(each.name)}`);
    const { rows } = await pool.query(`SELECT ${list} FROM ${schema}.${quote(table.name)}`);
    return rowsOf(rows, table, FROM_SQL, (row, { name }) => row[name]);
  },
  async sqlite({ raw }, table: Shape) {
    const rows = raw
      .prepare(`SELECT * FROM ${quote(table.name)}`)
      .safeIntegers()
      .all();
    return rowsOf(rows, table, FROM_CELLS, cellOf);
  },
  async mysql({ raw }, table: Shape) {
    const [rows] = await raw.query("SELECT * FROM ??", [table.name]);
    return rowsOf(rows, table, FROM_CELLS, cellOf);
  },
  async mongo({ database }, table: Shape) {
    const documents = await database.collection(table.name).find({}, { useBigInt64: true }).toArray();
    return rowsOf(documents, table, FROM_BSON, (document, { name, stored }) =>
      atPath(document, stored ?? (table.id.join() === name ? "_id" : name)),
    );
  },
  async csv({ folder }, table: Shape) {
    const cast = (text, { quoting }) => (text === "" && !quoting ? null : text);
    const records = parse(await readFile(join(folder, `${table.name}.csv`)), { columns: true, cast });
    return rowsOf(records, table, FROM_CSV, (record, { name, stored = name, item }) =>
      item ? JSON.parse(record[stored]) : record[stored],
    );
  },
  async memory({ source }, table: Shape) {
    return rowsOf(source.rows(table.name), table, NUMBERS, (record, { name, stored = name }) =>
      Object.hasOwn(record, stored) ? record[stored] : atPath(record, stored),
    );
  },
};
