import type pg from "pg";
import { cancel } from "./cancel.js";
import { connect, type Stalls, stallsOf } from "./pool.js";

/** The use of a client for one statement. It ends with `end` or `drop`. */
export interface Lease {
  readonly client: pg.PoolClient;
  readonly stalls: Pick<Stalls, "add" | "remove">;
  /** In a transaction, a statement that is no longer wanted must still run to its end. */
  readonly inTransaction: boolean;
  /** The server has finished the statement. */
  end(failed: boolean): void;
  /** Stops the statement, at the cost of the connection. */
  drop(): void;
}

/** Where statements run: a pool, or one transaction. */
export type Connection = (signal: AbortSignal) => Promise<Lease>;

const ignore = (): void => {};

export async function leaseFrom(pool: pg.Pool, signal: AbortSignal): Promise<Lease> {
  const stalls = stallsOf(pool);
  const client = await connect(pool, stalls, signal);
  // The running statement hears of a broken connection too; unheard, this event would end the process.
  client.on("error", ignore);
  return {
    client,
    stalls,
    inTransaction: false,
    end: () => client.off("error", ignore).release(),
    drop() {
      cancel(client);
      // A cancelled connection is never reused, since the request could reach its next statement.
      client.release(true);
    },
  };
}

/** Whether the server refused a statement, and the connection is still good. */
export function isRefusal(error: unknown): boolean {
  return (error as pg.DatabaseError | undefined)?.severity === "ERROR";
}
