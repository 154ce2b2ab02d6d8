import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { isImplicitId, storedName } from "../../src/plan/table.js";
import { locationOf } from "../../src/source/location.js";
import {
  describeScan,
  type RecordFormat,
  recordScanner,
  scanCapabilities,
  scannedTable,
} from "../../src/source/scan.js";
import type { Fragment, Source } from "../../src/source/source.js";
import { pathReader, valueReader, withNull } from "../../src/values/read.js";

/** Rows by stored table and column names. */
export type MemoryTables = Readonly<Record<string, readonly object[]>>;

const BATCH_SIZE = 2048;
const CAPABILITIES = scanCapabilities(false);

const FORMAT: RecordFormat<object> = {
  finder(column) {
    const find = pathReader(storedName(column));
    // So that documents copied from MongoDB can be used as they are.
    const findId = pathReader("_id");
    return isImplicitId(column) ? (record) => find(record) ?? findId(record) : find;
  },
  reader: (column) => withNull(column, valueReader(column.type)),
};

/** Tables held in arrays, to run business code in a unit test. Answers are copies, so changing one changes no table. */
export function memory(tables: MemoryTables): Source {
  if (typeof tables !== "object" || tables === null) {
    throw new SetwiseError("invalid_model", "memory() needs an object of tables, each an array of rows.");
  }

  async function* run(fragment: Fragment): AsyncIterable<Row[]> {
    const { name } = scannedTable(fragment);
    const records = Object.hasOwn(tables, name) ? tables[name] : undefined;
    if (!Array.isArray(records)) throw new Error(`memory() was given no array named "${name}".`);
    const scan = recordScanner(fragment, FORMAT);
    let index = 0;
    const at = (): string => `index ${index}`;
    while (index < records.length) {
      const batch: Row[] = [];
      for (; index < records.length && batch.length < BATCH_SIZE; index++) {
        if (typeof records[index] !== "object" || records[index] === null)
          throw new Error(`The row at ${at()} is not an object.`);
        const row = scan(records[index], at);
        if (row) batch.push(row);
      }
      yield batch;
    }
  }

  return {
    kind: "memory",
    location: locationOf("memory", tables),
    capabilities: () => CAPABILITIES,
    prepare: (fragment) => ({ text: describeScan(fragment, scannedTable(fragment).name), run: () => run(fragment) }),
    close: async () => {},
  };
}
