import { SetwiseError } from "../../errors.js";
import { untilAborted } from "../../source/abort.js";
import type { Connection } from "./connection.js";
import { Session } from "./session.js";

/** Runs the statements of one write so that, if any fails or `work` throws, nothing has changed. */
export async function atomically<Client, T>(
  connection: Connection<Client>,
  signal: AbortSignal,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  let lease = await connection(signal);
  const spare: Connection<Client> = async (each) => (lease = await connection(each));
  // Inside a transaction, the lease has a savepoint already.
  const session = lease.inTransaction ? undefined : await Session.begin(lease, undefined, signal, spare);
  let result: T;
  try {
    signal.throwIfAborted();
    result = await untilAborted(work(lease.client), signal);
  } catch (error) {
    const isRefused = error instanceof SetwiseError || lease.driver.isRefusal(error);
    if (signal.aborted || !isRefused) (session ?? lease).drop(error);
    else if (session) await session.rollback();
    else lease.end(true);
    throw error;
  }
  if (session) await session.commit();
  else lease.end(false);
  return result;
}
