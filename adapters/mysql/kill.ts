import type { Socket } from "node:net";
import type * as mysql2 from "mysql2";
import { type Client, query } from "./driver.js";

const GIVE_UP_MS = 2000;
const NO_SUCH_THREAD = 1094;

/** Names one run of one server: the upper bits of UUID_SHORT() are its id and the second at which it started. */
export const SERVER = "CONCAT_WS(':', @@hostname, @@port, UUID_SHORT() >> 24)";

/** Stops a connection or its statement from another connection. Once this resolves, it can reach no later statement. */
export async function kill(
  mysql: Pick<typeof mysql2, "createConnection">,
  options: mysql2.ConnectionOptions,
  { thread }: Client,
  what: "CONNECTION" | "QUERY",
): Promise<void> {
  if (!thread) return;
  const killer = mysql.createConnection(options).on("error", () => {}) as mysql2.Connection & { stream: Socket };
  const timer = setTimeout(() => killer.stream.destroy(new Error("the server did not answer")), GIVE_UP_MS);
  try {
    const [[server]] = await query(killer, `SELECT ${SERVER}`);
    // After a restart or a failover, the number is somebody else's.
    if (String(server) !== thread.server) throw new Error("another server has answered");
    await query(killer, `KILL ${what} ${thread.id}`);
  } catch (error) {
    if ((error as mysql2.QueryError).errno !== NO_SUCH_THREAD) throw error;
  } finally {
    clearTimeout(timer);
    killer.destroy();
    killer.stream.destroy();
  }
}
