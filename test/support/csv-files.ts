import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { federation, t, table } from "setwise";
import { type CsvOptions, csv } from "setwise/csv";
import { newFolder } from "./connections.js";

export function itemsIn(folder: string, columns, options?: CsvOptions) {
  return federation({ sources: { files: csv(folder, options) }, tables: { items: table("files", "item", columns) } });
}

/** A new folder whose item.csv has this content, if any, and the table over it. */
export async function itemFile(content: string | Buffer | undefined, columns, options?: CsvOptions) {
  const folder = await newFolder();
  const path = join(folder, "item.csv");
  if (content !== undefined) await writeFile(path, content);
  const db = itemsIn(folder, columns, options);
  return { db, items: db.items, folder, path, text: (encoding: BufferEncoding = "utf8") => readFile(path, encoding) };
}

/** The values of a file's one column beside its ids, from their cells. */
export async function readCells(cells: string[], v, delimiter = ";", options?: CsvOptions) {
  const quoted = cells.map((cell) => (cell.includes(delimiter) ? `"${cell}"` : cell));
  const lines = [`id${delimiter}v`, ...quoted.map((cell, i) => `${i + 1}${delimiter}${cell}`)];
  const { items } = await itemFile(lines.join("\n"), { id: t.int().id(), v }, options);
  return (await items.list()).map((row) => row.v);
}
