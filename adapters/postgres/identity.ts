import pg from "pg";
import { type SourceIdentity, serverName } from "../../src/source/identity.js";
import { newClient } from "./config.js";
import type { SessionOptions } from "./url.js";

/** `schema` is that of tables which name none. */
export function identityOf(
  config: pg.PoolConfig,
  usersPool: pg.Pool | undefined,
  schema: string | undefined,
  session: SessionOptions,
): SourceIdentity {
  // A client that never connects applies the driver's defaults and the PG* variables.
  const client = usersPool ? new pg.Client(config) : newClient(config);
  const { host, port, user, database } = client;
  if (usersPool && runsOwnCode(usersPool)) return { database };
  const { options } = Reflect.get(client, "connectionParameters") as { options?: string };
  const path = session.schema || session.searchPath ? [session.schema, session.searchPath] : [];
  return { database, reader: JSON.stringify([serverName(host), port, database, user, options, schema, ...path]) };
}

/** Such code may choose the server, or set a role or a search path, in ways that the settings do not show. */
function runsOwnCode(pool: pg.Pool): boolean {
  const hooks = ["onConnect", "verify", "stream", "Client"].some((name) => Reflect.get(pool.options, name));
  return hooks || pool.listenerCount("connect") + pool.listenerCount("acquire") > 0;
}
