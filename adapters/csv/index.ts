import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { SetwiseError } from "../../src/errors.js";
import type { Table } from "../../src/plan/table.js";
import type { Write } from "../../src/plan/write.js";
import { checkCount } from "../../src/source/arguments.js";
import type { Capabilities } from "../../src/source/capabilities.js";
import { serverName } from "../../src/source/identity.js";
import { locationOf } from "../../src/source/location.js";
import { describeWrite } from "../../src/source/record-writes.js";
import { isUrl } from "../../src/source/redact.js";
import { describeScan, scanCapabilities, scannedTable } from "../../src/source/scan.js";
import type { Fragment, Source, Statement, Transaction, WriteStatement } from "../../src/source/source.js";
import { defaultMemory } from "./column-cache/budget.js";
import { ColumnCache } from "./column-cache/cache.js";
import { type Access, answer } from "./compute/answer.js";
import { TableFiles } from "./files.js";
import { type CsvOptions, checkOptions, tableOptions } from "./options.js";
import { scanTable } from "./scan.js";
import { csvSchema } from "./schema.js";
import { csvStatistics } from "./statistics.js";
import { Session } from "./writes/session.js";

/**
 * A folder of CSV files: the table `product` is `product.csv`, or else `product.csv.gz`. Encoding, delimiter,
 * header and forms of numbers and dates are detected, and `options` can override each. The columns that queries use
 * are kept, within a budget, until their file changes; larger files are streamed.
 */
export function csv(directory: string | URL, options?: CsvOptions): Source;
export function csv(...args: [string | URL, CsvOptions?]): Source {
  checkCount("csv", args, 2, "invalid_model");
  const [directory, options = {}] = args;
  if (directory instanceof URL ? directory.protocol !== "file:" : typeof directory !== "string" || isUrl(directory))
    throw new SetwiseError("invalid_model", "csv() needs the path of a folder, as text or as a file: URL object.");
  checkOptions(options);
  const root = resolve(typeof directory === "string" ? directory : fileURLToPath(directory));
  const settings = structuredClone(options);
  const { lockTimeout = 60_000, memory = defaultMemory() } = settings;
  const columnCache = new ColumnCache(memory);
  const reads: Capabilities = {
    ...scanCapabilities(memory === 0),
    aggregates: ["count", "sum", "min", "max"],
    extremes: true,
  };
  const writes: Capabilities = { ...reads, writes: { batch: 50_000, atomic: true, single: true } };
  const known = new WeakMap<Table, TableFiles>();

  function filesOf(table: Table): TableFiles {
    if (!known.has(table)) known.set(table, new TableFiles(root, table, tableOptions(settings, table)));
    return known.get(table) as TableFiles;
  }

  function prepare(fragment: Fragment, session?: Session): Statement {
    const files = filesOf(scannedTable(fragment));
    const access = (signal: AbortSignal): Access => ({
      hold: async (columns) =>
        (await session?.writes(files, signal)) ? undefined : columnCache.hold(files, columns, signal),
      stream: (rows) => scanTable(files, rows, signal, session && ((path) => session.open(files, path, signal))),
      signal,
    });
    return { text: describeScan(fragment, files.label), run: (signal) => answer(fragment, access(signal)) };
  }

  function prepareWrite(write: Write, session?: Session): WriteStatement {
    const files = filesOf(write.table);
    return {
      text: describeWrite(write, files.label),
      run: (signal) =>
        session?.write(files, write, signal) ?? new Session(lockTimeout).writeAlone(files, write, signal),
    };
  }

  function transactionOf(session: Session): Transaction {
    return {
      prepare: (fragment) => prepare(fragment, session),
      prepareWrite: (write) => prepareWrite(write, session),
      begin: async () => transactionOf(new Session(lockTimeout, session)),
      commit: () => session.commit(),
      rollback: () => session.rollback(),
    };
  }

  return {
    kind: "csv",
    location: locationOf("csv", root, JSON.stringify(settings)),
    capabilities(table) {
      const { readOnly, glob } = tableOptions(settings, table);
      return readOnly || glob ? reads : writes;
    },
    prepare: (fragment) => prepare(fragment),
    prepareWrite: (write) => prepareWrite(write),
    async begin({ source, isolation = "read committed" }) {
      if (isolation === "read committed") return transactionOf(new Session(lockTimeout));
      const message = `Source "${source}" (csv) has only the isolation "read committed".`;
      throw new SetwiseError("unsupported", message, { source });
    },
    statistics: async (table, signal) => csvStatistics(filesOf(table), columnCache, signal),
    schema: csvSchema(filesOf, prepareWrite),
    identity: () => ({ reader: JSON.stringify([serverName(root), settings]) }),
    async revision(table) {
      const files = filesOf(table);
      return files.stamp(await files.paths());
    },
    close: async () => columnCache.budget.clear(),
  };
}
