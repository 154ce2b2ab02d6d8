import pg from "pg";
import type { SqlStatement } from "../../src/sql/parameters.js";
import { type Connection, isRefusal } from "./connection.js";

const BATCH_SIZE = 2048;
/** How many batches may wait for the reader before the socket is paused. */
const READ_AHEAD = 4;

/** Hears what a statement says besides its rows. */
export interface Listener {
  described(fields: readonly pg.FieldDef[]): void;
  counted(rows: number): void;
}

/**
 * Runs one statement and yields its rows as text. A slow reader pauses the socket, which stops the server
 * without a cursor, a transaction or further round trips.
 */
export async function* readRows(
  connection: Connection,
  statement: SqlStatement,
  signal: AbortSignal,
  listener?: Listener,
): AsyncIterable<unknown[][]> {
  const lease = await connection(signal);
  const { client, stalls } = lease;
  const socket = (client as unknown as pg.Client).connection.stream;
  const batches: unknown[][][] = [[]];
  let outcome: { error: unknown } | undefined;
  let wake: (() => void) | undefined;
  let mayPause = true;
  let running = true;

  const reader = {
    spill(): void {
      mayPause = false;
      resume();
    },
    fail: finish,
  };

  function resume(): void {
    if (stalls.remove(reader)) socket.resume();
  }

  /** The reader takes no more rows. */
  function finish(error: unknown): void {
    if (outcome) return;
    outcome = { error };
    resume();
    signal.removeEventListener("abort", abort);
    if (running && !lease.inTransaction) {
      running = false;
      lease.drop();
    }
    wake?.();
  }

  function done(error?: Error, result?: pg.ResultBuilder): void {
    listener?.counted(result?.rowCount ?? 0);
    const wasRunning = running;
    running = false;
    finish(error ?? undefined);
    if (wasRunning && error && !isRefusal(error)) lease.drop();
    else if (wasRunning) lease.end(Boolean(error));
  }

  function abort(): void {
    finish(signal.reason);
  }

  function receive({ fields }: { fields: unknown[] }): void {
    if (outcome || batches[batches.length - 1].push(fields) < BATCH_SIZE) return;
    if (batches.push([]) > READ_AHEAD && mayPause) {
      socket.pause();
      stalls.add(reader);
    }
    wake?.();
  }

  signal.addEventListener("abort", abort);
  const handleRowDescription = ({ fields }: { fields: pg.FieldDef[] }): void => listener?.described(fields);
  client.query(Object.assign(new pg.Query(statement, done), { handleDataRow: receive, handleRowDescription }));
  if (signal.aborted) abort();
  try {
    while (true) {
      if (outcome?.error !== undefined) throw outcome.error;
      if (batches.length > 1 || outcome) {
        const batch = batches.shift();
        if (!batch?.length) return;
        if (batches.length < READ_AHEAD) resume();
        yield batch;
      } else {
        await new Promise<void>((resolve) => (wake = resolve));
      }
    }
  } finally {
    finish(undefined);
  }
}
