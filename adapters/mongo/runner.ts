import type { AbstractCursor, Collection, Db } from "mongodb";
import { untilAborted } from "../../src/source/abort.js";
import { Turns } from "../../src/source/turns.js";
import type { Connection } from "./connection.js";
import type { Killer } from "./kill.js";
import { type CommandOptions, timeLimit } from "./options.js";

/** Sends the commands of statements: each by itself, or all in one transaction. */
export interface Runner {
  readonly inTransaction: boolean;
  /** Whether an earlier attempt at this transaction was aborted by a read's arithmetic. */
  readonly avoidsArithmetic?: boolean;
  /** Has the transaction, which such a read has just aborted, run again and leave its reads' arithmetic to the engine. */
  retryWithoutArithmetic?(): void;
  open(signal: AbortSignal): Promise<Db>;
  /** For a command that reads. Unless it needs the `primary`, the client's read preference may apply. */
  readOptions(signal: AbortSignal, primary: boolean): CommandOptions;
  read<T>(signal: AbortSignal, command: () => Promise<T>): Promise<T>;
  write<T>(db: Db, signal: AbortSignal, command: (options: CommandOptions) => Promise<T>): Promise<T>;
  close(cursor: AbstractCursor): Promise<void>;
  /** Runs work that reads before it writes, which writers in this process must not interleave. */
  exclusively<T>(collection: string, signal: AbortSignal, work: () => Promise<T>): Promise<T>;
  /** What a statement throws for this error. */
  failure(error: unknown, signal: AbortSignal): unknown;
}

/** What one run of a statement works with. */
export interface Context {
  readonly collection: Collection;
  readonly runner: Runner;
  readonly signal: AbortSignal;
}

export function autocommitRunner(connection: Connection, killer: Killer): Runner {
  const turns = new Map<string, Turns>();
  return {
    inTransaction: false,
    open: (signal) => connection.open(signal),
    readOptions: (signal, primary) => (primary ? { ...timeLimit(signal), ...connection.latest } : timeLimit(signal)),
    read: (signal, command) => untilAborted(command(), signal),
    write: (db, signal, command) => killer.send(db.client, signal, command),
    close: (cursor) => cursor.close(),
    exclusively(collection, signal, work) {
      if (!turns.has(collection)) turns.set(collection, new Turns());
      return (turns.get(collection) as Turns).run(work, signal);
    },
    failure: (error, signal) => connection.failure(error, signal),
  };
}

/** Runs a read that a write depends on. */
export function readPrimary<T>(
  { runner, signal }: Context,
  command: (options: CommandOptions) => Promise<T>,
): Promise<T> {
  return runner.read(signal, () => command(runner.readOptions(signal, true)));
}
