import pg from "pg";
import type { SqlStatement } from "../../src/sql/parameters.js";
import { cancel } from "./cancel.js";
import { connect, type Stalls } from "./pool.js";

const BATCH_SIZE = 2048;
/** How many batches may wait for the reader before the socket is paused. */
const READ_AHEAD = 4;

/**
 * Runs one statement and yields its rows as text. A slow reader pauses the socket, which stops the server
 * without a cursor, a transaction or further round trips.
 */
export async function* readRows(
  pool: pg.Pool,
  stalls: Stalls,
  statement: SqlStatement,
  signal: AbortSignal,
): AsyncIterable<unknown[][]> {
  const client = await connect(pool, stalls, signal);
  const socket = (client as unknown as pg.Client).connection.stream;
  const batches: unknown[][][] = [[]];
  let outcome: { error: unknown } | undefined;
  let wake: (() => void) | undefined;
  let mayPause = true;

  const reader = {
    spill(): void {
      mayPause = false;
      resume();
    },
    fail: (error: unknown): void => finish(error, false),
  };

  function resume(): void {
    if (stalls.remove(reader)) socket.resume();
  }

  function finish(error: unknown, reusable: boolean): void {
    if (outcome) return;
    outcome = { error };
    resume();
    signal.removeEventListener("abort", abort);
    if (reusable) client.off("error", reader.fail);
    else cancel(client);
    // A cancelled connection is never reused, since the request could reach its next statement.
    client.release(!reusable);
    wake?.();
  }

  function abort(): void {
    finish(signal.reason, false);
  }

  function receive({ fields }: { fields: unknown[] }): void {
    if (outcome || batches[batches.length - 1].push(fields) < BATCH_SIZE) return;
    if (batches.push([]) > READ_AHEAD && mayPause) {
      socket.pause();
      stalls.add(reader);
    }
    wake?.();
  }

  const done = (error?: Error): void =>
    finish(error ?? undefined, !error || (error as pg.DatabaseError).severity === "ERROR");
  signal.addEventListener("abort", abort);
  client.on("error", reader.fail);
  client.query(Object.assign(new pg.Query(statement, done), { handleDataRow: receive }));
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
    finish(undefined, false);
  }
}
