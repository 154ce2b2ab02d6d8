import type Database from "better-sqlite3";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { plainInteger, type SqlColumn } from "../../src/source/sql-text.js";
import type { Driver, Flow, Sink } from "../../src/sql/connection/connection.js";
import type { SharedFile } from "./file.js";
import { type Cell, reader } from "./values.js";

const BEGIN = "BEGIN IMMEDIATE";
/** How many rows are read before the event loop gets a turn. */
const ROWS_AT_ONCE = 2048;

export interface Client {
  readonly db: Database.Database;
  readonly file: SharedFile;
  /** How long to wait for a lock, in milliseconds. */
  readonly patience: number;
  /** Of the call that holds the connection. */
  readonly signal: AbortSignal;
}

export const driver: Driver<Client> = {
  start,
  async control({ db, file, patience, signal }, statements) {
    for (const text of statements) await file.whenFree(() => db.exec(text), patience, signal, text !== BEGIN);
  },
  // With the write lock taken at the start, every transaction is serializable and none can deadlock.
  begin: () => [BEGIN],
  isRefusal: () => true,
  isLost: () => false,
};

const running = new WeakMap<Database.Database, (error: unknown) => void>();

/** Closing rolls back. The driver refuses to while a statement is giving rows, so that fails first. */
export function close(db: Database.Database): void {
  running.get(db)?.(new Error("the connection was given up"));
  db.close();
}

function start({ db, file, patience, signal }: Client, { text, values }: SqlStatement, sink: Sink): Flow {
  let rows: Iterator<unknown> | undefined;
  let count = 0;
  let [paused, ended, scheduled] = [false, false, false];

  /** Goes as far as the first row, which is where a lock is taken. */
  function open(): IteratorResult<unknown> | undefined {
    if (ended) return undefined;
    const statement = db.prepare(text);
    if (!statement.reader) {
      count = statement.run(values).changes;
      return undefined;
    }
    sink.described?.(statement.columns().map(columnOf));
    // A write commits after its last row, and may have to be tried again then.
    const written = statement.readonly ? undefined : statement.raw().all(values);
    const started = written?.values() ?? statement.raw().iterate(values);
    const first = started.next();
    count = written?.length ?? 0;
    rows = started;
    file.reading++;
    return first;
  }

  function pump(first?: IteratorResult<unknown>): void {
    scheduled = false;
    try {
      for (let i = 0; i < ROWS_AT_ONCE && !paused && !ended; i++) {
        const step = (i === 0 && first) || rows?.next();
        if (!step || step.done) end(undefined);
        else sink.row(step.value as unknown[]);
      }
      schedule();
    } catch (error) {
      end(error);
    }
  }

  function schedule(): void {
    if (paused || ended || scheduled) return;
    scheduled = true;
    setImmediate(pump);
  }

  function end(error: unknown): void {
    if (ended) return;
    ended = true;
    running.delete(db);
    if (rows) file.reading--;
    rows?.return?.();
    sink.done(error, count);
  }

  running.set(db, end);
  file.whenFree(open, patience, signal, true).then(pump, end);
  return {
    pause() {
      paused = true;
    },
    resume() {
      paused = false;
      schedule();
    },
    stop: () => end(undefined),
  };
}

function columnOf({ name }: Database.ColumnDefinition): SqlColumn {
  return { name, reader: (declared) => (declared ? reader(declared) : plain) };
}

function plain(cell: Cell): unknown {
  return typeof cell === "bigint" ? plainInteger(cell) : cell instanceof Uint8Array ? new Uint8Array(cell) : cell;
}
