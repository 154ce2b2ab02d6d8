import pg from "pg";
import { type SourceIdentity, serverName } from "../../src/source/identity.js";

/** What a pool gives each of its clients. */
export function clientConfig(connection: string | pg.Pool): pg.ClientConfig {
  return typeof connection === "string" ? { connectionString: connection } : connection.options;
}

export function identityOf(connection: string | pg.Pool, schema: string | undefined): SourceIdentity {
  // A client that never connects applies the driver's defaults and the PG* variables.
  const { host, port, user, database, connectionParameters } = new pg.Client(clientConfig(connection)) as pg.Client & {
    connectionParameters: { options?: string };
  };
  if (typeof connection !== "string" && runsOwnCode(connection)) return { database };
  return {
    database,
    reader: JSON.stringify([serverName(host), port, database, user, connectionParameters.options, schema]),
  };
}

/** Such code may choose the server, or set a role or a search path, in ways that the settings do not show. */
function runsOwnCode(pool: pg.Pool): boolean {
  const hooks = ["onConnect", "verify", "stream", "Client"].some((name) => Reflect.get(pool.options, name));
  return hooks || pool.listenerCount("connect") + pool.listenerCount("acquire") > 0;
}
