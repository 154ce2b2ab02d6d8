import type { Row } from "../../src/plan/evaluate.js";
import { columnsReader } from "../../src/source/record-writes.js";
import { Batch } from "../../src/source/row-size.js";
import { type RecordFormat, recordScanner } from "../../src/source/scan.js";
import type { Fragment } from "../../src/source/source.js";
import { IdCheck, type IdPass } from "./duplicates.js";
import type { TableFiles } from "./files.js";
import type { CsvRecord } from "./records.js";
import { Sheet, type Visitor } from "./sheet.js";

/** Until a table's ids have been checked, fewer rows than this, if they are not wide, wait for its end, so that `get` misses no duplicate. */
const HELD_ROWS = 1024;

/** V8 copies a substring up to this length. A longer one is a slice, which keeps the whole text alive. */
const LONGEST_COPY = 12;

type VisitorFor = (format: RecordFormat<CsvRecord>) => Visitor;

/** Streams a fragment's rows. A transaction gives `openOwn`, which finds its drafts. */
export async function* scanTable(
  files: TableFiles,
  fragment: Fragment,
  signal: AbortSignal,
  openOwn?: (path: string) => Promise<Sheet>,
): AsyncGenerator<Row[]> {
  const { table } = files;
  const paths = await files.paths();
  const open = openOwn ?? ((path: string) => Sheet.open(files, { path }, signal));
  // The first file stays open for every pass; a table that can be written has no other.
  const first = await open(paths[0]);

  async function* visitAll(visitorFor: VisitorFor): AsyncGenerator<void> {
    let rows = 0;
    for (const path of paths) {
      const sheet = path === paths[0] ? first : await open(path);
      try {
        if (sheet.layout.numbered !== first.layout.numbered)
          throw new Error(`Only one of ${first.path} and ${sheet.path} has the column "${table.id[0].name}".`);
        for await (const records of sheet.visit(visitorFor, rows)) {
          rows = records.findLast(({ number }) => number > 0)?.number ?? rows;
          yield;
        }
      } finally {
        if (sheet !== first) await sheet.file.close();
      }
    }
  }

  const passIds: IdPass = async (take) => {
    for await (const _ of visitAll((format) => {
      const readId = columnsReader(table, table.id, format);
      return (record, at) => take(readId(record, at), at);
    }));
  };

  try {
    const stamp = paths.length === 1 ? first.file.stamp : openOwn ? undefined : await files.stamp(paths);
    const isKnown = stamp !== undefined && stamp === files.distinctAt;
    const check = first.checksIds && !isKnown ? new IdCheck(table) : undefined;
    const batch = new Batch<Row>(check ? HELD_ROWS : 1);
    const collect: VisitorFor = (format) => {
      const scan = recordScanner(fragment, format);
      const readId = check && columnsReader(table, table.id, format);
      return (record, at) => {
        const row = scan(record, at);
        // A line with no proper id, such as one of totals, must not slip into a sum that never asks for ids.
        if (readId) check.add(readId(record, at));
        if (row) batch.add(detached(row));
      };
    };
    for await (const _ of visitAll(collect)) if (batch.isFull) yield batch.take();
    await check?.finish(passIds);
    if (check && stamp !== undefined) files.distinctAt = stamp;
    yield batch.take();
  } finally {
    await first.file.close();
  }
}

/** Frees a row's text from the chunk of the file that it was cut from. Slicing a concatenation makes V8 copy it. */
function detached(row: Row): Row {
  for (let i = 0; i < row.length; i++) {
    const value = row[i];
    if (typeof value === "string" && value.length > LONGEST_COPY) row[i] = ` ${value}`.slice(1);
  }
  return row;
}
