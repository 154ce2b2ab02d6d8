import type { Cluster, Redis, RedisOptions } from "ioredis";

export type Purpose = "read tokens" | "drop tokens" | "entries";

/** Where commands go. */
export interface Servers {
  /** Equal for all that reach the same keys. An object is known only as itself. */
  readonly address: string | object;
  use<T>(purpose: Purpose, command: (to: Redis | Cluster) => Promise<T>): Promise<T>;
  /** Ends what was opened here. A later command opens it again. */
  close(): void;
}

/** An unused connection ends after this, so a federation that is never closed does not keep it. */
export const IDLE_MS: number = 5 * 60_000;

interface Opened {
  readonly client: Redis;
  readonly idle: NodeJS.Timeout;
  broken?: unknown;
}

/** A connection to one server, which the first command opens. */
export class OwnConnection {
  readonly #make: (options: RedisOptions) => Redis;
  readonly #timeout: number;
  #opened: Opened | undefined;
  #hasWarned = false;

  constructor(make: (options: RedisOptions) => Redis, timeout: number) {
    this.#make = make;
    this.#timeout = timeout;
  }

  async use<T>(command: (to: Redis) => Promise<T>): Promise<T> {
    this.#opened ??= this.#open();
    const opened = this.#opened;
    opened.idle.refresh();
    try {
      return await command(opened.client);
    } catch (error) {
      // A command says only that it gave up; the connection knows why.
      throw opened.broken ?? error;
    }
  }

  close(): void {
    clearTimeout(this.#opened?.idle);
    this.#opened?.client.disconnect();
    this.#opened = undefined;
  }

  #open(): Opened {
    const client = this.#make({
      lazyConnect: true,
      enableOfflineQueue: true,
      // Writers must be back before readers trust Redis again.
      retryStrategy: () => 100,
      maxRetriesPerRequest: 1,
      // After a failover, the same name leads to the new master.
      reconnectOnError: (error) => error.message.includes("READONLY"),
      // The check would sleep for seconds while Redis loads its data, with invalidations queued, and past close().
      enableReadyCheck: false,
      connectTimeout: Math.max(2000, this.#timeout),
      socketTimeout: Math.max(5000, this.#timeout),
      disconnectTimeout: 100,
    });
    const opened: Opened = { client, idle: setTimeout(() => this.close(), IDLE_MS).unref() };
    const isCurrent = (): boolean => this.#opened === opened;
    client.on("ready", () => {
      if (isCurrent()) opened.broken = undefined;
    });
    client.on("error", (error: Error & { command?: { name: string } }) => {
      if (!isCurrent()) return;
      opened.broken = error;
      // A wrong password fails SELECT too, and has its own error.
      if (error.command?.name !== "select" || error.message.startsWith("NOAUTH")) return;
      // The driver would go on in database 0, where other processes do not look.
      const message = `Redis refused to SELECT database ${client.options.db}, so nothing is cached: ${error.message.split(",")[0]}`;
      opened.broken = new Error(message);
      if (!this.#hasWarned) process.emitWarning(message, "SetwiseWarning");
      this.#hasWarned = true;
      this.close();
    });
    return opened;
  }
}
