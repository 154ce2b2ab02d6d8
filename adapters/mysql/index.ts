import { checkSourceArguments } from "../../src/source/arguments.js";
import { type SourceIdentity, serverName } from "../../src/source/identity.js";
import { locationOf } from "../../src/source/location.js";
import type { Source } from "../../src/source/source.js";
import { loadDriver } from "../../src/sql/connection/load-driver.js";
import { sqlSource } from "../../src/sql/source.js";
import { CAPABILITIES } from "./capabilities.js";
import { requireMysql2 } from "./mysql2.cjs";
import { type Mysql2, MysqlPool } from "./pool.js";
import { schemaForms } from "./schema.js";
import { mysqlStore } from "./store.js";
import { type Address, parseUrl } from "./url.js";

/** A MySQL or MariaDB database, through mysql2. The URL's query holds options for TLS, logging in and the pool. */
export function mysql(url: string): Source;
export function mysql(...args: [string]): Source {
  checkSourceArguments("mysql", args);
  const [url] = args;
  const address = parseUrl(url);
  const driver = (requireMysql2() as Mysql2 | undefined) ?? loadDriver<Mysql2>("mysql2", "mysql");
  let own: MysqlPool | undefined;

  function pool(): MysqlPool {
    own ??= new MysqlPool(driver, address);
    return own;
  }

  return {
    kind: "mysql",
    location: locationOf("mysql", url),
    capabilities: () => CAPABILITIES,
    ...sqlSource(
      mysqlStore(async (signal) => pool().lease(signal), url),
      schemaForms,
    ),
    identity: () => identityOf(address),
    async close() {
      const closing = own;
      own = undefined;
      await closing?.close();
    },
  };
}

/** It names no `database`, since a table's `schema` reaches any other on the server. */
function identityOf({ url, options }: Address): SourceIdentity {
  const { hostname, port, pathname, username } = new URL(url);
  const server = serverName(options.socketPath ?? (hostname || "localhost"));
  return { reader: JSON.stringify([server, port || "3306", pathname, username || options.user]) };
}
