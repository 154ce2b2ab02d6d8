import { connect, type Socket } from "node:net";
import type pg from "pg";

const CANCEL_REQUEST = 80877102;
const GIVE_UP_MS = 2000;

/**
 * Asks the server to stop what a connection is running. Dropping the connection is not enough:
 * the server notices that only when it next has rows to send.
 */
export function cancel(client: pg.PoolClient): void {
  const { host, port, connection } = client as unknown as pg.Client;
  const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
  // The very server that is running it, should its name have several addresses.
  const { remoteAddress, remotePort } = connection.stream as Socket;
  const local = host.startsWith("/") ? { path: `${host}/.s.PGSQL.${port}` } : undefined;
  const address = remoteAddress && remotePort ? { host: remoteAddress, port: remotePort } : local;
  if (!address) return;
  const request = Buffer.alloc(16);
  for (const [i, word] of [request.length, CANCEL_REQUEST, processID, secretKey].entries())
    request.writeInt32BE(word, i * 4);
  const socket = connect(address).on("error", () => {});
  socket.setTimeout(GIVE_UP_MS, () => socket.destroy()).write(request);
}
