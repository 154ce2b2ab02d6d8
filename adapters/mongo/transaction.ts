import { setTimeout as sleep } from "node:timers/promises";
import type { AbstractCursor, ClientSession, Db, MongoError } from "mongodb";
import { messageOf, SetwiseError } from "../../src/errors.js";
import { untilAborted } from "../../src/source/abort.js";
import { Backoff } from "../../src/source/backoff.js";
import type { BeginOptions, Transaction } from "../../src/source/source.js";
import { Turns } from "../../src/source/turns.js";
import { collision, PartialWrite } from "../../src/source/write-errors.js";
import { CODES, codeOf } from "./codes.js";
import type { Connection } from "./connection.js";
import { type CommandOptions, timeLimit } from "./options.js";
import type { Runner } from "./runner.js";

/** How long a rollback waits for the server. It goes on in the background after that. */
const ROLLBACK_MS = 2000;

/** The signals of transactions that a read's arithmetic has aborted. All attempts at one transaction share a signal. */
const overflowed = new WeakSet<AbortSignal>();

type Statements = Pick<Transaction, "prepare" | "prepareWrite">;

export async function beginTransaction(
  connection: Connection,
  statementsOf: (runner: Runner) => Statements,
  { source, isolation }: BeginOptions,
  signal: AbortSignal,
): Promise<Transaction> {
  const unsupported = (reason: string): SetwiseError =>
    new SetwiseError("unsupported", `Source "${source}" (mongo) ${reason}.`, { source });
  if (isolation === "serializable")
    throw unsupported('has no "serializable" transactions: they read from a snapshot, as at "repeatable read"');
  const runner = await connection.use(signal, async (db) => {
    // A standalone server may since have been made a replica set.
    const isDoubtful = (connection.deployment ?? "standalone") === "standalone";
    if (isDoubtful && (await connection.askDeployment(db, signal)) === "standalone")
      throw unsupported("is a standalone server, and MongoDB has transactions only on a replica set or through mongos");
    return new TransactionRunner(connection, db, source, signal);
  });
  const { prepare, prepareWrite } = statementsOf(runner);
  let rowsWritten = 0;
  const statements: Statements = {
    prepare,
    prepareWrite(write) {
      const statement = prepareWrite(write);
      return {
        get text() {
          return statement.text;
        },
        async run(own) {
          const result = await statement.run(own);
          rowsWritten += result.count;
          return result;
        },
      };
    },
  };

  /** MongoDB has no savepoints. This marks the start of a write of several statements, to undo all or none of it. */
  async function begin(): Promise<Transaction> {
    const before = rowsWritten;
    const rollback = async (): Promise<void> => {
      if (rowsWritten > before) runner.fail(new Error("a write was stopped part of the way"));
    };
    return { ...statements, begin, commit: async () => {}, rollback };
  }

  return {
    ...statements,
    begin,
    commit: () => runner.commit(),
    rollback: () => runner.rollback(),
    shouldRetry: () => runner.shouldRetry,
  };
}

/**
 * Sends a transaction's commands one at a time, as a session requires. The server aborts a transaction when any of its
 * commands fails, and calls each later one a transient error. So the first failure is kept, and nothing more is sent.
 */
class TransactionRunner implements Runner {
  readonly inTransaction = true;
  shouldRetry = false;

  readonly #connection: Connection;
  readonly #db: Db;
  readonly #source: string;
  readonly #signal: AbortSignal;
  readonly #session: ClientSession;
  readonly #release: () => void;
  readonly #turns = new Turns();
  /** Why it cannot go on. */
  #failed: { error: unknown; isTranslated: boolean } | undefined;
  /** Whether the last command has had no reply from the server. */
  #isUnanswered = false;

  constructor(connection: Connection, db: Db, source: string, signal: AbortSignal) {
    signal.throwIfAborted();
    this.#connection = connection;
    this.#db = db;
    this.#source = source;
    this.#signal = signal;
    this.#session = db.client.startSession();
    this.#session.startTransaction({
      readConcern: { level: "snapshot" },
      writeConcern: { ...db.writeConcern, w: db.client.writeConcern?.w || "majority" },
      readPreference: "primary",
    });
    this.#release = connection.hold();
  }

  get avoidsArithmetic(): boolean {
    return overflowed.has(this.#signal);
  }

  retryWithoutArithmetic(): void {
    overflowed.add(this.#signal);
    this.shouldRetry = true;
  }

  async open(): Promise<Db> {
    return this.#db;
  }

  /** Stopping a command would abort the transaction, so only the transaction's own timeout reaches the server. */
  readOptions(): CommandOptions {
    const { maxTimeMS } = timeLimit(this.#signal);
    return { session: this.#session, readPreference: "primary", ...(maxTimeMS !== undefined && { maxTimeMS }) };
  }

  read<T>(signal: AbortSignal, command: () => Promise<T>): Promise<T> {
    const send = async (): Promise<T> => {
      this.#checkUsable();
      this.#isUnanswered = true;
      try {
        const reply = await command();
        this.#isUnanswered = false;
        return reply;
      } catch (error) {
        this.#isUnanswered = Number.isNaN(codeOf(error));
        // Once a view is known to have a collation, the next attempt reads it without one.
        this.fail(error, isTransient(error) || codeOf(error) === CODES.OptionNotSupportedOnView);
        throw error;
      }
    };
    return untilAborted(this.#turns.run(send, signal), signal);
  }

  write<T>(_db: Db, signal: AbortSignal, command: (options: CommandOptions) => Promise<T>): Promise<T> {
    return this.read(signal, () => command(this.readOptions()));
  }

  close(cursor: AbstractCursor): Promise<void> {
    return this.#turns.run(() => cursor.close());
  }

  /** Its own writes already take turns. Waiting for a writer outside, who may wait for its locks, would deadlock. */
  exclusively<T>(_collection: string, _signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    return work();
  }

  /** A write that was applied in part is undone with the whole transaction, so it leaves nothing applied. */
  failure(error: unknown, signal: AbortSignal): unknown {
    const cause = error instanceof PartialWrite ? error.cause : error;
    if (error instanceof PartialWrite) this.fail(cause);
    const shown = this.#translate(cause, signal);
    if (this.#failed && !this.#failed.isTranslated) this.#failed = { error: shown, isTranslated: true };
    return shown;
  }

  fail(error: unknown, shouldRetry = false): void {
    if (this.#failed) return;
    this.#failed = { error, isTranslated: false };
    this.shouldRetry = shouldRetry;
  }

  async commit(): Promise<void> {
    try {
      // Waits for a read that nobody awaits.
      await this.read(this.#signal, async () => {});
    } catch (error) {
      await this.rollback();
      throw error;
    }
    this.fail(new Error("it has ended"));
    const committing = this.#commit().finally(() => this.#end());
    await untilAborted(committing, this.#signal).catch((error: unknown) => {
      this.shouldRetry = hasLabel(error, "TransientTransactionError") && !isUnknownCommit(error);
      const shown = this.#translate(error, this.#signal);
      throw this.shouldRetry ? shown : new PartialWrite(shown, 0, true);
    });
  }

  /** The server applies a commit once, however often it is sent. */
  async #commit(): Promise<void> {
    const backoff = new Backoff(this.#signal);
    for (;;) {
      try {
        return await this.#session.commitTransaction();
      } catch (error) {
        if (!isUnknownCommit(error) || codeOf(error) === CODES.MaxTimeMSExpired || !(await backoff.wait())) throw error;
      }
    }
  }

  async rollback(): Promise<void> {
    this.fail(new Error("it has ended"));
    const ended = new AbortController();
    const ending = this.#abort().finally(() => ended.abort());
    await Promise.race([ending, sleep(ROLLBACK_MS, undefined, { signal: ended.signal }).catch(() => {})]);
  }

  async #abort(): Promise<void> {
    // An abort would wait for a command that still runs, and the driver sends none if the first command had no reply.
    if (this.#isUnanswered) {
      const options = { signal: AbortSignal.timeout(ROLLBACK_MS) };
      await this.#db.client
        .db("admin")
        .command({ killSessions: [this.#session.id] }, options)
        .catch(() => {});
    }
    await this.#turns.run(() => this.#end());
  }

  /** Ending a session aborts a transaction that is still open. */
  async #end(): Promise<void> {
    await this.#session.endSession().catch(() => {});
    this.#release();
  }

  #checkUsable(): void {
    if (!this.#failed) return;
    const source = this.#source;
    const cause = this.#translate(this.#failed.error, this.#signal);
    const message = `The transaction on source "${source}" cannot go on. MongoDB has no savepoints, so all of it is rolled back after this failure: ${messageOf(cause)}`;
    throw new SetwiseError("invalid_transaction", message, { source, cause });
  }

  #translate(error: unknown, signal: AbortSignal): unknown {
    const source = this.#source;
    const shown = this.#connection.failure(error, signal);
    if (codeOf(error) === CODES.WriteConflict) return collision({ source }, "a write conflict", shown);
    if (codeOf(error) !== CODES.TransactionTooLargeForCache) return shown;
    const message = `The transaction on source "${source}" is too large for MongoDB's cache. Write in smaller transactions, or outside one.`;
    return new SetwiseError("limit_exceeded", message, { source, cause: shown });
  }
}

function isTransient(error: unknown): boolean {
  return hasLabel(error, "TransientTransactionError") || isNetworkError(error);
}

function isUnknownCommit(error: unknown): boolean {
  return hasLabel(error, "UnknownTransactionCommitResult") || isNetworkError(error);
}

function hasLabel(error: unknown, label: string): boolean {
  return (error as Partial<MongoError> | undefined)?.hasErrorLabel?.(label) === true;
}

/** The driver gives no label to one from a pool that it has just cleared. A bulk write keeps it in `errorResponse`. */
function isNetworkError(error: unknown): boolean {
  const { name = "", errorResponse } = (error ?? {}) as { name?: string; errorResponse?: { name?: string } };
  return /^Mongo(?:Network|PoolCleared)/.test(errorResponse?.name ?? name);
}
