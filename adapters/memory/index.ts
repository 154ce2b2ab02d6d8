import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import type { Write, WriteResult } from "../../src/plan/write.js";
import { checkCount } from "../../src/source/arguments.js";
import { locationOf } from "../../src/source/location.js";
import { describeWrite } from "../../src/source/record-writes.js";
import { Batch } from "../../src/source/row-size.js";
import { describeScan, recordScanner, scanCapabilities, scannedTable } from "../../src/source/scan.js";
import type { Fragment, Source, Statement, Transaction } from "../../src/source/source.js";
import { copy } from "../../src/values/copy.js";
import { FORMAT } from "./records.js";
import { revisionsOf } from "./revisions.js";
import { memorySchema } from "./schema.js";
import { Session, Store } from "./store.js";
import { applyWrite } from "./write.js";

/** Rows by stored table and column names. */
export type MemoryTables = Readonly<Record<string, readonly object[]>>;

/** What `memory()` gives: a source whose rows a test can look at. */
export interface MemorySource extends Source {
  /** A copy of a table's rows as they are stored now. */
  rows(table: string): Record<string, unknown>[];
}

const BATCH_SIZE = 2048;
/** A scan can be stopped only between batches, so one ends after so many records even if none has matched. */
const MOST_SCANNED = 16 * BATCH_SIZE;
const COSTS = { statement: 10, key: 0.1, seek: 0.2, scan: 0.2, row: 0.2 };
const CAPABILITIES = { ...scanCapabilities(false), writes: { batch: 10_000, atomic: true, single: true } };

/** Tables held in this process, to run business code in a unit test. Writes never change the arrays that it is given. */
export function memory(tables: MemoryTables): MemorySource;
export function memory(...args: [MemoryTables]): MemorySource {
  checkCount("memory", args, 1, "invalid_model");
  const [tables] = args;
  if (typeof tables !== "object" || tables === null) {
    throw new SetwiseError("invalid_model", "memory() needs an object of tables, each an array of rows.");
  }
  const store = new Store(tables);

  async function writeAlone(write: Write, signal: AbortSignal): Promise<WriteResult> {
    const session = new Session(store, write.table.source);
    const result = await applyWrite(write, session, signal);
    session.commit();
    return result;
  }

  return {
    kind: "memory",
    location: locationOf("memory", store),
    identity: () => ({ inProcess: true }),
    revision: revisionsOf(store),
    capabilities: () => CAPABILITIES,
    statistics: async ({ name }) => ({ rows: store.records(name).length, indexes: [], costs: COSTS }),
    prepare: (fragment) => prepareRead(fragment, store),
    prepareWrite: (write) => ({
      text: describeWrite(write, write.table.name),
      run: (signal) => writeAlone(write, signal),
    }),
    async begin({ source, isolation }) {
      const session = new Session(store, source, isolation);
      return transactionOf(session, { commit: async () => session.commit(), rollback: async () => session.rollback() });
    },
    schema: memorySchema(store),
    rows: (table) => copy(store.records(table)) as Record<string, unknown>[],
    close: async () => {},
  };
}

function transactionOf(session: Session, ends: Pick<Transaction, "commit" | "rollback">): Transaction {
  return {
    ...ends,
    prepare: (fragment) => prepareRead(fragment, session.store, session),
    prepareWrite: (write) => ({
      text: describeWrite(write, write.table.name),
      run: (signal) => applyWrite(write, session, signal),
    }),
    async begin() {
      const { mark } = session;
      return transactionOf(session, { commit: async () => {}, rollback: async () => session.rollbackTo(mark) });
    },
  };
}

function prepareRead(fragment: Fragment, store: Store, session?: Session): Statement {
  const { name } = scannedTable(fragment);
  async function* run(): AsyncIterable<Row[]> {
    session?.noteRead(name);
    const records = store.records(name, session);
    const scan = recordScanner(fragment, FORMAT);
    let index = 0;
    const at = (): string => `index ${index}`;
    while (index < records.length) {
      const batch = new Batch<Row>(BATCH_SIZE);
      const end = Math.min(records.length, index + MOST_SCANNED);
      for (; index < end && !batch.isFull; index++) {
        const row = scan(records[index], at);
        if (row) batch.add(row);
      }
      yield batch.take();
    }
  }
  return { text: describeScan(fragment, name), run };
}
