import { isAbsolute, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { columnDetails, storedName, type Table, tableDetails } from "../../src/plan/table.js";
import { locationOf } from "../../src/source/location.js";
import {
  describeScan,
  type RecordFormat,
  recordScanner,
  scanCapabilities,
  scannedTable,
} from "../../src/source/scan.js";
import type { Fragment, Source } from "../../src/source/source.js";
import { type Reader, textReader, withNull } from "../../src/values/read.js";
import { type Cells, readRecords } from "./records.js";

const CAPABILITIES = scanCapabilities(true);

/** A folder of CSV files: the table `product` is `product.csv`. Files are streamed, and read anew for each question. */
export function csv(directory: string | URL): Source {
  if (typeof directory !== "string" && !(directory instanceof URL))
    throw new SetwiseError("invalid_model", "csv() needs the path of a folder.");
  const root = resolve(typeof directory === "string" ? directory : fileURLToPath(directory));
  return {
    kind: "csv",
    location: locationOf("csv", root),
    capabilities: () => CAPABILITIES,
    prepare(fragment) {
      const table = scannedTable(fragment);
      const path = pathOf(table, root);
      return { text: describeScan(fragment, `${table.name}.csv`), run: (signal) => scanFile(path, fragment, signal) };
    },
    close: async () => {},
  };
}

function pathOf(table: Table, root: string): string {
  const path = join(root, `${table.name}.csv`);
  const inside = relative(root, path);
  if (inside.split(sep)[0] !== ".." && !isAbsolute(inside)) return path;
  throw new SetwiseError(
    "invalid_model",
    `Table "${table.name}" would lie outside the folder of source "${table.source}".`,
    tableDetails(table),
  );
}

async function* scanFile(path: string, fragment: Fragment, signal: AbortSignal): AsyncIterable<Row[]> {
  let scan: ReturnType<typeof recordScanner<Cells>> | undefined;
  let line = 0;
  const at = (): string => `${path}, line ${line}`;
  for await (const records of readRecords(path, signal)) {
    const batch: Row[] = [];
    for (const record of records) {
      line = record.line;
      const row = scan?.(record.cells, at);
      if (row) batch.push(row);
      scan ??= recordScanner(fragment, formatOf(record.cells, path));
    }
    yield batch;
  }
  if (!scan) throw new Error(`${path} is empty: it needs a header line.`);
}

function formatOf(header: Cells, path: string): RecordFormat<Cells> {
  return {
    finder(column) {
      const name = storedName(column);
      const index = header.indexOf(name);
      if (index >= 0 && index === header.lastIndexOf(name)) return (cells) => cells[index];
      const problem = index < 0 ? "no column" : "more than one column";
      throw new SetwiseError(
        "source_failed",
        `${path} has ${problem} "${name}". Its header is: ${header.join(", ")}.`,
        columnDetails(column),
      );
    },
    reader(column) {
      const read = textReader(column.type);
      // Exports that quote every cell write a missing number as "", and only text can be empty.
      const readCell =
        column.type.kind === "text" && !column.type.values ? read : (text: string) => (text === "" ? null : read(text));
      return withNull(column, readCell) as Reader;
    },
  };
}
