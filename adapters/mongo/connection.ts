import type { Db, MongoClient } from "mongodb";
import { SetwiseError } from "../../src/errors.js";
import { untilAborted } from "../../src/source/abort.js";
import { timeLeft } from "../../src/source/deadline.js";
import { redact } from "../../src/source/redact.js";
import { checkDatabase, newClient } from "./client.js";
import { CODES, codeOf } from "./codes.js";
import type { CommandOptions } from "./options.js";

const IDLE_MS = 60_000;

export type Deployment = "standalone" | "replica set" | "sharded";

/** A source's way to its database: a client that it makes from a URL, or the user's. */
export class Connection {
  readonly #given: string | MongoClient;
  readonly #database: string | undefined;
  #own: MongoClient | undefined;
  #holders = 0;
  #idleTimer: NodeJS.Timeout | undefined;
  #deployment: Deployment | undefined;

  constructor(given: string | MongoClient, database: string | undefined) {
    this.#given = given;
    this.#database = database;
  }

  /** Keeps the client from being closed as idle, until the function that it gives is called. */
  hold(): () => void {
    this.#holders++;
    return () => {
      if (--this.#holders === 0) this.#idleTimer?.refresh();
    };
  }

  /** Call `hold` first. */
  async open(signal: AbortSignal): Promise<Db> {
    const client = typeof this.#given === "string" ? (this.#own ?? this.#create(this.#given)) : this.#given;
    if (!this.#database) checkDatabase(client);
    // Unlike the driver's own first connection, this one is tried again after a failure.
    if (client === this.#own) await untilAborted(client.connect(), signal);
    // An unacknowledged write could fail unseen, and would give no count.
    return client.db(this.#database, client.writeConcern?.w === 0 ? { writeConcern: { w: 1 } } : undefined);
  }

  /** The driver ends idle connections of a pool, but never those that monitor the servers. So the client is closed. */
  #create(url: string): MongoClient {
    this.#own = newClient(url, { maxIdleTimeMS: IDLE_MS });
    const { maxIdleTimeMS, minPoolSize } = this.#own.options;
    if (maxIdleTimeMS > 0 && minPoolSize === 0) {
      const closeIfIdle = (): unknown => this.#holders === 0 && this.close().catch(() => {});
      this.#idleTimer = setTimeout(closeIfIdle, Math.min(Math.max(maxIdleTimeMS, IDLE_MS), 2 ** 31 - 1)).unref();
    }
    return this.#own;
  }

  /** Does some work that the driver cannot abort. */
  async use<T>(signal: AbortSignal, work: (db: Db) => Promise<T>): Promise<T> {
    const release = this.hold();
    try {
      signal.throwIfAborted();
      return await untilAborted(work(await this.open(signal)), signal);
    } catch (error) {
      throw this.failure(error, signal);
    } finally {
      release();
    }
  }

  /** The options of a read that must see every acknowledged write. A majority may not yet have one that had `w: 1`. */
  get latest(): Pick<CommandOptions, "readPreference" | "readConcern"> {
    const { w = "majority" } = (typeof this.#given === "string" ? this.#own : this.#given)?.writeConcern ?? {};
    return { readPreference: "primary", ...(w !== "majority" && { readConcern: { level: "local" } }) };
  }

  /** What the servers were when they were last asked; undefined if they have not been. */
  get deployment(): Deployment | undefined {
    return this.#deployment;
  }

  async askDeployment(db: Db, signal: AbortSignal): Promise<Deployment> {
    const { msg, setName } = await untilAborted(db.command({ hello: 1 }, { signal, raw: false }), signal);
    this.#deployment = msg === "isdbgrid" ? "sharded" : setName ? "replica set" : "standalone";
    return this.#deployment;
  }

  /** A driver's error as it may be shown. */
  failure(error: unknown, signal?: AbortSignal): unknown {
    if (error instanceof SetwiseError) return error;
    if (signal && timeLeft(signal) === 0 && codeOf(error) === CODES.MaxTimeMSExpired)
      return new SetwiseError("timeout", "The call did not finish within its timeout.", { cause: error });
    return redact(error, typeof this.#given === "string" ? this.#given : undefined);
  }

  async close(): Promise<void> {
    const closing = this.#own;
    clearTimeout(this.#idleTimer);
    this.#own = this.#idleTimer = undefined;
    await closing?.close();
  }
}
