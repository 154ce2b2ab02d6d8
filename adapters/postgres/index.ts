import type pg from "pg";
import { SetwiseError } from "../../src/errors.js";
import { checkSourceArguments } from "../../src/source/arguments.js";
import type { Capabilities } from "../../src/source/capabilities.js";
import { locationOf } from "../../src/source/location.js";
import type { Source } from "../../src/source/source.js";
import { sqlSource } from "../../src/sql/source.js";
import { changeFeed } from "./changes.js";
import { poolConfig } from "./config.js";
import { postgresDriver } from "./connection.js";
import { capabilitiesOf, type MissingFeatures } from "./features.js";
import { identityOf } from "./identity.js";
import { rowsPerInsert } from "./insert.js";
import { closePool, missingIn, openPool, poolOver } from "./pool.js";
import { schemaForms } from "./schema.js";
import { postgresStore } from "./store.js";
import { sessionOptions } from "./url.js";

export { changeTrigger } from "./changes.js";

/** Setwise's own. The pool's size and TLS belong in the URL, or on a `pg.Pool` of your own. */
export interface PostgresOptions {
  /** The schema of tables that name none. Without it, the URL's `schema` or else the search path decides. */
  readonly schema?: string;
  /** With false, `search`, `upper` and `lower` run in this process, as they do anyway on a server without ICU. */
  readonly icu?: boolean;
  /** Tables that have a `changeTrigger`, by stored name. The cache hears of anyone's writes to them. */
  readonly listen?: readonly string[];
  /** Whether reads run as named statements. By default they do, except behind a pooler such as PgBouncer. */
  readonly prepare?: boolean;
}

/** A PostgreSQL database, by URL or through a `pg` pool of your own, which `close()` leaves open. */
export function postgres(connection: string | pg.Pool, options?: PostgresOptions): Source;
export function postgres(...args: [string | pg.Pool, PostgresOptions?]): Source {
  checkSourceArguments("postgres", args, ["schema", "icu", "listen", "prepare"]);
  const [connection, { schema: given, icu = true, listen = [], prepare } = {}] = args;
  const url = typeof connection === "string" ? connection : undefined;
  // The driver would take other text, such as "host=db password=x", for a database's name, and send it to "base".
  if (url ? !/^(\/|[a-z][\w+.-]*:)/i.test(url) : typeof (connection as pg.Pool | undefined)?.totalCount !== "number") {
    throw new SetwiseError("invalid_model", "postgres() needs a connection URL or a pg Pool.");
  }
  const usersPool = typeof connection === "string" ? undefined : connection;
  const config = usersPool ? usersPool.options : poolConfig(url as string);
  const session = sessionOptions(connection);
  const schema = given ?? session.schema;
  const changes = changeFeed(config, session.isPooled, listen);
  let own: pg.Pool | undefined;
  let known: { lacks: MissingFeatures | undefined; capabilities: Capabilities } | undefined;

  function pool(): pg.Pool {
    if (usersPool) return usersPool;
    own ??= openPool(config, session);
    return own;
  }

  function capabilities(): Capabilities {
    const opened = usersPool ?? own;
    const lacks = (opened && missingIn(opened)) ?? known?.lacks;
    if (!known || known.lacks !== lacks)
      known = {
        lacks,
        capabilities: capabilitiesOf(icu ? { ...lacks } : { ...lacks, case: "the option icu is false" }),
      };
    return known.capabilities;
  }

  const driver = postgresDriver(prepare ?? session.prepare);
  const store = postgresStore((signal) => poolOver(pool(), session).lease(driver, signal), schema, url);

  return {
    ...changes,
    kind: "postgres",
    location: locationOf("postgres", connection, schema, String(icu), ...listen),
    identity: () => identityOf(config, usersPool, schema, session),
    capabilities: ({ columns }) => ({
      ...capabilities(),
      writes: { batch: rowsPerInsert(columns.length), atomic: true, subqueries: true, single: true },
    }),
    ...sqlSource(store, schemaForms(schema)),
    async close() {
      const closing = own;
      own = undefined;
      await Promise.all([closing && closePool(closing), changes?.close()]);
    },
  };
}
