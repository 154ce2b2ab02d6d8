import { readdir } from "node:fs/promises";
import { join, resolve, sep } from "node:path";
import { messageOf } from "../../src/errors.js";
import { printCount } from "../../src/plan/print.js";
import { type Column, isName, namedTable } from "../../src/plan/table.js";
import {
  allOf,
  type FoundTable,
  type Introspect,
  type IntrospectRequest,
  leftOut,
  type Settings,
} from "../../src/source/description.js";
import { Distinct, suitsId } from "../../src/source/inference.js";
import { idCandidates, wordsOf } from "../../src/source/name-hints.js";
import { textReader } from "../../src/values/read.js";
import { TEXT } from "../../src/values/types.js";
import { Decoder, statedEncoding } from "./encoding.js";
import { TableFiles } from "./files.js";
import { findHeader, type Header, sampleOf } from "./header.js";
import { csv } from "./index.js";
import { Profile } from "./profile.js";
import { Sheet } from "./sheet.js";
import { Memo, Snapshot } from "./snapshot.js";
import { guessHeader } from "./unknown-header.js";

/** Any query reads a whole file, so nearly all are read whole here too. */
const SAMPLE = 1_000_000;
const EXTENSION = /\.[ct]sv(\.gz)?$/i;
/** A number or a date. Years often name columns, so they do not count. */
const VALUE = /^(?!(19|20)\d\d$)-?\d[\d.,/-]*([T ]\d\d:.*)?$/;
const GROUPED = /^-?[1-9]\d{0,2}([,.]\d{3})+$/;
const readUuid = textReader({ kind: "uuid" });

export const introspect: Introspect = async (request) => {
  const root = resolve(request.address);
  const files = (await readdir(root)).filter((file) => EXTENSION.test(file) && !file.startsWith(".")).sort();
  const tables: FoundTable[] = [];
  const skipped: string[] = [];
  const settings = new Map<string, Settings>();
  for (const file of files) {
    const stem = file.replace(EXTENSION, "");
    const name = tables.some((table) => table.name === stem) ? file : stem;
    try {
      const [usual] = await filesOf(root, name, [], {}).paths();
      const header = await headerOf(join(root, file), request.signal);
      const { table, columns } = await describe(root, name, file, header, request);
      tables.push(table);
      skipped.push(...doubtsOf(header, file));
      const own = {
        ...(usual !== join(root, file) && { file }),
        // They were not profiled, and such a table would otherwise read them as rows of nulls.
        ...(table.columns.every(({ nullable }) => nullable) && { emptyRows: "skip" as const }),
        ...(columns && { columns }),
      };
      if (Object.keys(own).length > 0) settings.set(name, own);
    } catch (error) {
      request.signal.throwIfAborted();
      skipped.push(leftOut(file, messageOf(error).replaceAll(root + sep, "")));
    }
  }
  const options = settings.size > 0 ? { tables: Object.fromEntries(settings) } : undefined;
  return { tables, skipped, options, source: csv(root, options) };
};

/** The files of a table whose columns are all text. */
function filesOf(root: string, name: string, names: readonly string[], options: TableFiles["options"]): TableFiles {
  const columns: Column[] = [];
  const table = { ...namedTable({ source: "", location: "" }, name), columns };
  columns.push(...names.map((each) => ({ table, name: each, type: TEXT, nullable: true, storeOrder: false })));
  return new TableFiles(root, table, options);
}

async function headerOf(path: string, signal: AbortSignal): Promise<Header> {
  const file = await Snapshot.open({ path }, signal);
  try {
    const decoder = new Decoder(file, await statedEncoding(file, undefined), new Memo());
    const sample = await sampleOf(decoder.text(), {});
    const guess = guessHeader(sample);
    // Rows that do not fit their header fit each other, which makes the header look like a title.
    const header = guess && VALUE.test(guess.names[0]) ? findHeader(sample, [], {}) : guess;
    if (!header) throw new Error("it has no header line");
    return header;
  } finally {
    await file.close();
  }
}

/** A row that is taken for the header is lost to every answer, so a comment in the model is too little. */
function doubtsOf({ names, line }: Header, file: string): string[] {
  const taken = `line ${line} of ${JSON.stringify(file)} is taken for its header`;
  const value = names.find((name) => VALUE.test(name));
  if (value) return [`${taken}, but ${JSON.stringify(value)} looks like a value.`];
  return line > 1 ? [`${taken}, so the lines above it are not read.`] : [];
}

async function describe(
  root: string,
  name: string,
  file: string,
  { names: all, delimiter, line }: Header,
  { sample = SAMPLE, signal }: IntrospectRequest,
): Promise<{ table: FoundTable; columns: Settings | undefined }> {
  const path = join(root, file);
  const names = all.filter((each) => isName(each) && all.indexOf(each) === all.lastIndexOf(each));
  if (names.length === 0) throw new Error("no column has a name of its own");
  const places = new Map(names.map((each) => [each, all.indexOf(each)]));
  const profiles = names.map((each) => new Profile(each));
  const keys = possibleIds(name, names).map((parts) => ({ parts, distinct: new Distinct() }));
  let [rows, whole] = [0, true];

  const files = filesOf(root, name, names, { file, delimiter, headerLine: line, emptyRows: "skip" });
  await Sheet.with(files, { path }, signal, async (sheet) => {
    for await (const records of sheet.records()) {
      for (const { cells, number } of records) {
        if (number === 0) continue;
        whole = number <= sample;
        if (!whole) return;
        rows++;
        for (const profile of profiles) profile.add(cells[places.get(profile.name) as number]);
        for (const { parts, distinct } of keys) {
          const values = parts.map((part) => keyText(cells[places.get(part) as number] ?? ""));
          distinct.add(values.every(Boolean) ? values.join("\0") : undefined);
        }
      }
    }
  });

  const habits = { delimiter, proven: profiles.flatMap((profile) => profile.proven ?? []) };
  const found = profiles.map((profile) => profile.conclude(habits, whole && rows > 0));
  const canIdentify = (part: string): boolean =>
    found.some(({ column, options }) => column.name === part && suitsId(column.type) && !options.nulls);
  const id = keys.find(({ parts, distinct }) => distinct.holds && parts.every(canIdentify))?.parts ?? [];
  const columns = found.map(({ column }) => ({ ...column, nullable: column.nullable && !id.includes(column.name) }));
  const seen = whole ? allOf(rows, "row") : `the first ${printCount(rows, "row")}, so any column may be null`;
  const unnamed = new Set(all.slice(0, all.findLastIndex(Boolean) + 1).filter((each) => !places.has(each)));
  const notes = [
    rows === 0 ? "It has no rows, so every column is taken for text." : `Typed from ${seen}.`,
    ...(line > 1 ? [`Line ${line} is taken for its header, so the lines above it are not read.`] : []),
    ...(id.length > 0 ? [] : ["No column is both unique and named like an id."]),
    ...[...unnamed].map((each) => leftOut(each, "a column needs a name of its own")),
  ];
  const settings = found.filter(({ options }) => Object.keys(options).length > 0);
  return {
    table: { name, columns, id, notes },
    columns: settings.length > 0 ? Object.fromEntries(settings.map((s) => [s.column.name, s.options])) : undefined,
  };
}

/** One spelling for a UUID in either case, and for a number with or without separators. A column's type is not yet known. */
function keyText(cell: string): string {
  const text = cell.trim();
  return GROUPED.test(text) ? text.replace(/[,.]/g, "") : ((readUuid(text) as string | undefined) ?? text);
}

/** The columns named like its own key or, in a table that only links two others, that pair. */
function possibleIds(table: string, names: readonly string[]): string[][] {
  const isLink = names.length === 2 && names.every((name) => wordsOf(name).at(-1) === "id");
  return [...idCandidates(table, names).map((name) => [name]), ...(isLink ? [[...names]] : [])];
}
