import { types as builtin } from "node:util";
import { digest } from "../plan/fingerprint.js";
import type { Column, Table, TableName } from "../plan/table.js";
import { isPlainObject } from "../values/json.js";
import { toText } from "../values/write.js";

export interface Key {
  /** Undefined if it runs JavaScript, or SQL that may read any table: these may give another result each time. */
  readonly hash: string | undefined;
  /** Every table that it reads, once, in an order that is equal for equal hashes. */
  readonly tables: readonly Table[];
  /** The further tables that its SQL is declared to read. */
  readonly named: readonly TableName[];
}

const texts = new WeakMap<object, string>();

/**
 * Identifies a query or a fragment. It takes in every property of every node, so that a new one cannot be
 * forgotten. `readerOf` gives the identity of a table's source.
 */
export function keyOf(subject: object, readerOf: (table: Table) => string): Key {
  const tables = new Set<Table>();
  const named: TableName[] = [];
  // Rows are numbered by depth, and one fragment may lie at different depths in two queries.
  const rows = new Map<unknown, number>();
  let text = "";
  let pure = true;

  function write(node: unknown): void {
    if (typeof node !== "object" && typeof node !== "function") text += valueText(node);
    else if (Array.isArray(node)) {
      text += "[";
      for (const item of node) write(item);
      text += "]";
    } else if (isPlainObject(node)) {
      if (node.kind === "sql") pure &&= node.reads !== undefined;
      if (node.kind === "sql") named.push(...((node.reads ?? []) as TableName[]));
      text += "{";
      for (const name in node) if (node[name] !== undefined && name !== "means") writeProperty(name, node[name]);
      text += "}";
    } else if (node === null) text += "null,";
    else pure = false;
  }

  function writeProperty(name: string, value: unknown): void {
    text += `${name}:`;
    if (name === "value" || name === "values") text += valueText(value);
    else if (name === "type") text += remembered(value as object, JSON.stringify);
    else if (name === "column") text += remembered(value as Column, columnText);
    else if (name === "row") {
      if (!rows.has(value)) rows.set(value, rows.size);
      text += `${rows.get(value)},`;
    } else if (name === "table") writeTable(value as Table);
    else write(value);
  }

  function writeTable(table: Table): void {
    const { source, location, ttl, dependsOn, columns, id, ...rest } = table;
    tables.add(table);
    text += remembered(table, () =>
      digest(JSON.stringify([readerOf(table), columns.map(columnText), id.map(({ name }) => name)])),
    );
    write(rest);
  }

  write(subject);
  return { hash: pure ? digest(text) : undefined, tables: [...tables], named };
}

function remembered<T extends object>(subject: T, describe: (subject: T) => string): string {
  let text = texts.get(subject);
  if (text === undefined) {
    text = describe(subject);
    texts.set(subject, text);
  }
  return text;
}

function columnText({ table, ...column }: Column): string {
  return JSON.stringify(column);
}

/** Unlike JSON, it tells every two values apart: -0 from 0, NaN from null, and a Date from its text. */
function valueText(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n,`;
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0," : `${String(value)},`;
  if (builtin.isDate(value) || builtin.isUint8Array(value)) return `<${toText(value)}>`;
  if (!Array.isArray(value)) return `{${valueText(Object.entries(value))}}`;
  return value.every(isPlainKey) ? JSON.stringify(value) : `(${value.map(valueText).join("")})`;
}

function isPlainKey(value: unknown): boolean {
  return typeof value === "string" || (Number.isFinite(value) && !Object.is(value, -0));
}
