import { connect, isIP, type Socket } from "node:net";
import type * as mysql2 from "mysql2";
import type { Lease } from "../../src/sql/connection/connection.js";
import { Pool } from "../../src/sql/connection/pool.js";
import { type Client, driver, query } from "./driver.js";
import { SORT_LENGTH } from "./guards.js";
import { kill, SERVER } from "./kill.js";
import { explainLogin, offersNoTls } from "./login-errors.js";
import { type Address, loadOptions } from "./url.js";

export type Mysql2 = Pick<typeof mysql2, "createPool" | "createConnection">;

/** What mysql2 has, and its types leave out. */
type Pooled = mysql2.PoolConnection & { readonly stream: Socket; readonly lastActiveTime: number };
interface Line<T> {
  readonly length: number;
  get(index: number): T;
}

/** Values arrive as text wherever the driver would round them or apply a time zone. */
const OPTIONS = {
  charset: "utf8mb4",
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
  jsonStrings: true,
  maxPreparedStatements: 100,
  gracefulEnd: true,
  // An update counts the rows that it matched, changed or not.
  flags: ["FOUND_ROWS", "-LOCAL_FILES", "-MULTI_STATEMENTS"],
} satisfies mysql2.ConnectionOptions;

/**
 * Only MariaDB runs the comments that start with M. Its subquery cache would take "a" and "A" for one outer value.
 * Only MySQL runs those with a version. It would round a time up into the next day, and keep a row count for a day.
 */
const SESSION = `SET NAMES utf8mb4 COLLATE utf8mb4_general_ci, time_zone = '+00:00', autocommit = 1, completion_type = 0,
  sql_auto_is_null = 0, sql_select_limit = 18446744073709551615,
  max_sort_length = ${SORT_LENGTH}, net_write_timeout = 86400, sql_notes = 1,
  sql_mode = CONCAT('STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'
    /*M! , ',SIMULTANEOUS_ASSIGNMENT' */ /*!80000 , ',TIME_TRUNCATE_FRACTIONAL' */)
  /*M! , optimizer_switch = 'subquery_cache=off' */ /*!80003 , information_schema_stats_expiry = 0 */`;

/** In milliseconds, as in PostgreSQL's pool. */
const IDLE_TIMEOUT = 10_000;

const ignore = (): void => {};

export class MysqlPool {
  readonly #pool: mysql2.Pool;
  readonly #leases: Pool<Client>;
  readonly #clients = new WeakMap<mysql2.PoolConnection, Client>();
  readonly #options: mysql2.PoolOptions;
  readonly #maxIdle: number;
  readonly #idleTimeout: number;
  #idleTimer: NodeJS.Timeout | undefined;
  #ending = false;

  constructor(mysql: Mysql2, address: Address) {
    // The driver's own timer for idle connections never stops, and would keep the process alive.
    const { maxIdle = Number.POSITIVE_INFINITY, idleTimeout = IDLE_TIMEOUT, ...given } = loadOptions(address);
    [this.#maxIdle, this.#idleTimeout] = [maxIdle, idleTimeout];
    this.#options = { ...given, ...OPTIONS, ...socketFor(given) };
    this.#pool = mysql.createPool(this.#options);
    const max = this.#pool.config.connectionLimit || Number.POSITIVE_INFINITY;
    this.#leases = new Pool<Client>({
      state: () => ({ ending: this.#ending, waitingCount: this.#line("_connectionQueue").length, max }),
      take: (given) => this.#take(given, address.tls?.isOptional === true),
      opening: () => this.#connections().flatMap(({ authorized, stream }) => (authorized ? [] : stream)),
      vet,
      release: ({ connection }) => {
        connection.release();
        this.#idleTimer ??= setInterval(() => this.#endIdle(), Math.min(idleTimeout, 1000)).unref();
      },
      drop: (client) => {
        const connection = client.connection as Pooled;
        connection.destroy();
        // Without an error, the driver would leave the running statement unanswered.
        connection.stream.destroy(new Error("the connection was given up"));
        // The server notices that only when it next has rows to send.
        kill(mysql, this.#options, client, "CONNECTION").catch(ignore);
      },
      interrupt: (client) => kill(mysql, this.#options, client, "QUERY"),
    });
  }

  lease(signal: AbortSignal): Promise<Lease<Client>> {
    return this.#leases.lease(driver, signal);
  }

  async close(): Promise<void> {
    this.#ending = true;
    clearInterval(this.#idleTimer);
    this.#leases.stalls.relieve();
    const connections = this.#connections();
    for (const { authorized, stream } of connections) if (!authorized) stream.destroy(new Error("the pool was closed"));
    await new Promise((resolve) => this.#pool.end(resolve));
    // The driver waits for the server to close its side, which would keep the process alive if that had stalled.
    for (const { stream } of connections) stream.destroySoon();
  }

  #take(given: (error: unknown, client: Client) => void, mayDropTls: boolean): void {
    this.#pool.getConnection((error, connection) => {
      if (mayDropTls && offersNoTls(error)) {
        for (const options of [this.#options, Reflect.get(this.#pool.config, "connectionConfig")]) options.ssl = false;
        this.#take(given, false);
      } else given(error && explainLogin(error), connection && this.#clientOf(connection));
    });
  }

  #endIdle(): void {
    // The one that has waited longest comes first.
    const idle = this.#ending ? [] : this.#connections("_freeConnections");
    for (const [i, connection] of idle.entries())
      if (idle.length - i > this.#maxIdle || Date.now() - connection.lastActiveTime >= this.#idleTimeout) {
        connection.end(ignore);
        connection.stream.destroySoon();
      }
    if (idle.length > 0) return;
    clearInterval(this.#idleTimer);
    this.#idleTimer = undefined;
  }

  #clientOf(connection: mysql2.PoolConnection): Client {
    let client = this.#clients.get(connection);
    if (client) return client;
    // The pool drops a connection that breaks; unheard, a second error would end the process.
    connection.on("error", (error) => driver.isLost(error) && this.#leases.noteDeath());
    client = { connection, isMariaDb: false };
    this.#clients.set(connection, client);
    return client;
  }

  #connections(line = "_allConnections"): Pooled[] {
    const all = this.#line<Pooled>(line);
    return Array.from({ length: all.length }, (_, i) => all.get(i));
  }

  #line<T>(name: string): Line<T> {
    return Reflect.get(this.#pool, name) ?? [];
  }
}

/**
 * The driver does not tell Node which IP address it connected to, so a certificate would be checked against
 * "localhost". Node takes the name from the socket's `_host`, which it sets by itself only for a host name.
 */
function socketFor(options: mysql2.PoolOptions): Pick<mysql2.PoolOptions, "stream"> {
  const { host = "", port = 3306, ssl, socketPath, enableKeepAlive: keepAlive = true, keepAliveInitialDelay } = options;
  if (socketPath || !isIP(host) || typeof ssl !== "object" || !ssl.verifyIdentity) return {};
  const target = { host, port, noDelay: true, keepAlive, keepAliveInitialDelay };
  return { stream: () => Object.assign(connect(target), { _host: host }) };
}

async function vet(client: Client): Promise<void> {
  await query(client.connection, SESSION);
  if (client.thread) return;
  const [[version, id, server]] = await query(client.connection, `SELECT VERSION(), CONNECTION_ID(), ${SERVER}`);
  client.isMariaDb = String(version).includes("MariaDB");
  client.thread = { id: BigInt(id as string), server: String(server) };
}
