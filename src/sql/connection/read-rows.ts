import { ABANDONED } from "../../source/abort.js";
import { type Budget, budgetFor, Memory } from "../../source/memory.js";
import { BATCH_BYTES, Batch } from "../../source/row-size.js";
import type { SqlColumn } from "../../source/sql-text.js";
import type { Connection, Flow, HintedStatement } from "./connection.js";

const BATCH_SIZE = 2048;
/** How many batches may wait for the reader before the statement is paused. One very wide row counts as several. */
const READ_AHEAD = 4;

/** Hears what a statement says besides its rows. */
export interface Listener {
  described(columns: readonly SqlColumn[]): void;
  counted(rows: number): void;
  /** It was sent outside a transaction, and the store has not said how it ended. */
  unanswered?(): void;
}

/**
 * Runs one statement and yields its raw rows. A slow reader pauses the driver, which stops the store
 * without a cursor, a transaction or further round trips. A repeatable statement gets one more try if its connection
 * dies before the reader has had a row.
 */
export async function* readRows<Client>(
  connection: Connection<Client>,
  statement: HintedStatement,
  signal: AbortSignal,
  listener?: Listener,
): AsyncGenerator<unknown[][], void> {
  const lease = await connection(signal);
  const { client, driver, stalls } = lease;
  const filling = new Batch<unknown[]>(BATCH_SIZE);
  /** The full batches, each with its memory if it came after the statement could no longer pause. */
  const waiting: { rows: unknown[][]; weight: number; memory: Memory | undefined }[] = [];
  let ahead = 0;
  let outcome: { error: unknown } | undefined;
  let wake: (() => void) | undefined;
  /** What it may hold, once it may no longer pause. */
  let spilt: Budget | undefined;
  let running = true;
  let started = false;

  const reader = {
    spill(): void {
      spilt ??= budgetFor(signal);
      resume();
    },
    fail: finish,
  };

  function resume(): void {
    if (stalls.remove(reader)) flow.resume();
  }

  /** The reader takes no more rows. */
  function finish(error: unknown): void {
    if (outcome) return;
    outcome = { error };
    resume();
    signal.removeEventListener("abort", abort);
    if (running && flow.stop) flow.stop();
    else if (running && !lease.inTransaction) {
      running = false;
      listener?.unanswered?.();
      lease.drop();
    } else if (running && signal.aborted && error !== ABANDONED) void lease.interrupt?.();
    wake?.();
  }

  function done(error: unknown, count = 0): void {
    listener?.counted(count);
    const wasRunning = running;
    running = false;
    finish(error ?? undefined);
    if (!wasRunning) return;
    if (error && !driver.isRefusal(error)) {
      if (!lease.inTransaction) listener?.unanswered?.();
      lease.drop(error);
    } else lease.end(Boolean(error));
  }

  function abort(): void {
    finish(signal.reason);
  }

  function receive(fields: unknown[]): void {
    if (outcome || !filling.add(fields, statement.read?.single ? 0 : undefined)) return;
    const weight = Math.max(1, Math.floor(filling.bytes / BATCH_BYTES));
    const [rows, memory] = [filling.take(), spilt && new Memory(spilt, "stream")];
    waiting.push({ rows, weight, memory });
    ahead += weight;
    if (memory) hold(memory, rows);
    else if (ahead >= READ_AHEAD) {
      flow.pause();
      stalls.add(reader);
    }
    wake?.();
  }

  function hold(memory: Memory, rows: readonly unknown[][]): void {
    try {
      for (const fields of rows) memory.hold(fields);
    } catch (error) {
      // The reader may be long in coming back.
      waiting.length = 0;
      finish(error);
    }
  }

  signal.addEventListener("abort", abort);
  if (statement.unsettles) lease.doubt?.();
  let flow: Flow;
  try {
    flow = driver.start(client, statement, { described: listener?.described, row: receive, done });
  } catch (error) {
    done(error);
  }
  if (signal.aborted) abort();
  try {
    while (true) {
      if (outcome?.error !== undefined) {
        const mayRepeat = !started && !lease.inTransaction && (statement.repeatable ?? statement.read);
        if (!mayRepeat || !driver.isLost(outcome.error)) throw outcome.error;
        return yield* readRows(connection, { ...statement, repeatable: false }, signal, listener);
      }
      if (waiting.length > 0 || outcome) {
        const next = waiting.shift();
        const batch = next?.rows ?? filling.take();
        if (batch.length === 0) return;
        next?.memory?.release();
        ahead -= next?.weight ?? 0;
        if (ahead < READ_AHEAD - 1) resume();
        started = true;
        yield batch;
      } else {
        await new Promise<void>((resolve) => (wake = resolve));
      }
    }
  } finally {
    finish(undefined);
  }
}
