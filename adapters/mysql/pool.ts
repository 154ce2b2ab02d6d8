import type { Socket } from "node:net";
import type * as mysql2 from "mysql2";
import { untilAborted } from "../../src/source/abort.js";
import type { Lease } from "../../src/sql/connection.js";
import { Stalls } from "../../src/sql/stalls.js";
import { type Client, driver, query } from "./driver.js";
import { SORT_LENGTH } from "./guards.js";

export type Mysql2 = Pick<typeof mysql2, "createPool" | "createConnection">;

const KILL_PATIENCE_MS = 2000;

/** These win over the URL's. Values arrive as text wherever the driver would round them or apply a time zone. */
const OPTIONS = {
  charset: "utf8mb4",
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
  jsonStrings: true,
  maxPreparedStatements: 100,
  // An update counts the rows that it matched, changed or not.
  flags: ["FOUND_ROWS", "-LOCAL_FILES", "-MULTI_STATEMENTS"],
} satisfies mysql2.ConnectionOptions;

/** Only MariaDB runs what is in these comments. Its subquery cache would take "a" and "A" for one outer value. */
const SESSION = `SET time_zone = '+00:00', autocommit = 1, sql_auto_is_null = 0, sql_select_limit = 18446744073709551615,
  max_sort_length = ${SORT_LENGTH}, net_write_timeout = 86400, sql_notes = 1,
  sql_mode = CONCAT('STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION' /*M! , ',SIMULTANEOUS_ASSIGNMENT' */)
  /*M! , optimizer_switch = 'subquery_cache=off' */`;

const ignore = (): void => {};

export class Pool {
  readonly #mysql: Mysql2;
  readonly #url: string;
  readonly #pool: mysql2.Pool;
  readonly #stalls: Stalls;
  readonly #clients = new WeakMap<mysql2.PoolConnection, Client>();
  #waiting = 0;
  #ending = false;

  constructor(mysql: Mysql2, url: string) {
    this.#mysql = mysql;
    this.#url = url;
    this.#pool = mysql.createPool({ ...OPTIONS, uri: url });
    const max = this.#pool.config.connectionLimit || Number.POSITIVE_INFINITY;
    this.#stalls = new Stalls(() => ({ ending: this.#ending, waitingCount: this.#waiting, max }));
  }

  async lease(signal: AbortSignal): Promise<Lease<Client>> {
    this.#waiting++;
    const connecting = this.#connect().finally(() => this.#waiting--);
    this.#stalls.relieve();
    const client = await untilAborted(connecting, signal, (late) => late.connection.release());
    const { connection } = client;
    return {
      client,
      driver,
      stalls: this.#stalls,
      inTransaction: false,
      end: () => connection.release(),
      drop: () => this.#kill(connection),
    };
  }

  async close(): Promise<void> {
    this.#ending = true;
    this.#stalls.relieve();
    await new Promise((resolve) => this.#pool.end(resolve));
  }

  async #connect(): Promise<Client> {
    const connection = await new Promise<mysql2.PoolConnection>((resolve, reject) =>
      this.#pool.getConnection((error, given) => (error ? reject(error) : resolve(given))),
    );
    const known = this.#clients.get(connection);
    if (known) return known;
    // The pool drops a connection that breaks; unheard, a second error would end the process.
    connection.on("error", ignore);
    try {
      await query(connection, SESSION);
      const [[version]] = await query(connection, "SELECT VERSION()");
      const client = { connection, isMariaDb: String(version).includes("MariaDB") };
      this.#clients.set(connection, client);
      return client;
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  /** Dropping the connection is not enough: the server notices that only when it next has rows to send. */
  #kill(connection: mysql2.PoolConnection): void {
    const { threadId, stream } = connection as mysql2.PoolConnection & { stream: Socket };
    const wasOpen = !stream.destroyed && stream.writable;
    const { remoteAddress } = stream;
    connection.destroy();
    stream.destroy();
    if (!wasOpen) return;
    const killer = this.#mysql
      .createConnection({ uri: this.#url, connectTimeout: KILL_PATIENCE_MS })
      .on("error", ignore);
    killer.connect((error) => {
      // Under a name with several addresses, another server may have answered.
      const isSame = !error && (killer as unknown as { stream: Socket }).stream.remoteAddress === remoteAddress;
      if (isSame) killer.query({ sql: `KILL ${threadId}`, timeout: KILL_PATIENCE_MS }, () => killer.destroy());
      else killer.destroy();
    });
  }
}
