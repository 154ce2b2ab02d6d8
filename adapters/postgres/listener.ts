import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { messageOf } from "../../src/errors.js";
import { newClient } from "./config.js";
import { isRefusal } from "./errors.js";
import { isOwnBackend } from "./settings.js";

export const CHANNEL = "setwise_changed";
/** How long a read waits for the listener to connect before it goes uncached. */
const PATIENCE_MS = 200;
const RETRY_MS = 500;
/** After a pooler has passed on no notification. */
const LATE_RETRY_MS = 60_000;
/** A connection that is cut without a word is noticed within twice this. */
const HEARTBEAT_MS = 2500;
/** With no cached read for this long the connection ends, so a federation that is never closed does not keep it. */
const IDLE_MS = 5 * 60_000;

/** One connection that hears the notifications of `changeTrigger`. A read opens it, and reopens it if it has ended. */
export class Listener {
  readonly #config: pg.PoolConfig;
  readonly #isPooled: boolean;
  readonly #tables: readonly string[];
  readonly #watchers = new Set<(table: string) => void>();
  #client: pg.Client | undefined;
  #starting: Promise<unknown> | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #notBefore = 0;
  #lastRead = 0;
  #hasWarned = false;

  constructor(config: pg.PoolConfig, isPooled: boolean, tables: readonly string[]) {
    this.#config = config;
    this.#isPooled = isPooled;
    this.#tables = tables;
  }

  watch(changed: (table: string) => void): () => void {
    this.#watchers.add(changed);
    return () => void this.#watchers.delete(changed);
  }

  /** Whether every change from now on will be heard. */
  async isListening(): Promise<boolean> {
    this.#lastRead = performance.now();
    if (!this.#client && this.#lastRead >= this.#notBefore)
      this.#starting = Promise.race([this.#start(), sleep(PATIENCE_MS, undefined, { ref: false })]);
    await this.#starting;
    return this.#heartbeat !== undefined;
  }

  async close(): Promise<void> {
    if (this.#client) await this.#drop(this.#client);
  }

  #newClient(): pg.Client {
    return newClient(this.#config, { query_timeout: HEARTBEAT_MS, connectionTimeoutMillis: 5000 });
  }

  async #start(): Promise<void> {
    const client = this.#newClient();
    const lost = (): void => void this.#drop(client);
    this.#client = client;
    client.on("error", lost).on("end", lost);
    client.on("notification", ({ channel, payload }) => {
      if (channel === CHANNEL) this.#report(payload ? [payload] : this.#tables);
    });
    try {
      await client.connect();
      const [{ pid }] = (await client.query("SELECT pg_backend_pid()::text AS pid")).rows;
      if ((this.#isPooled || !isOwnBackend(client, pid)) && !(await this.#hearsThroughPooler(client))) {
        if (this.#client === client)
          this.#warn("a pooler passes on no notifications. Connect to the server itself, or pool in session mode");
        this.#notBefore = performance.now() + LATE_RETRY_MS;
        return lost();
      }
      await client.query(`LISTEN ${CHANNEL}`);
    } catch (error) {
      if (isRefusal(error)) this.#warn(messageOf(error));
      this.#notBefore = performance.now() + RETRY_MS;
      return lost();
    }
    if (this.#client !== client) return;
    const beat = (): unknown =>
      performance.now() - this.#lastRead > IDLE_MS ? lost() : client.query("SELECT 1").catch(lost);
    this.#heartbeat = setInterval(beat, HEARTBEAT_MS).unref();
    // Anything may have changed while nobody listened.
    this.#report(this.#tables);
  }

  /** A pooler in transaction mode accepts LISTEN, and then drops what is sent. Only a trial tells it from session mode. */
  async #hearsThroughPooler(client: pg.Client): Promise<boolean> {
    const channel = `setwise_trial_${randomBytes(8).toString("hex")}`;
    const heard = new Promise<boolean>((resolve, reject) => {
      client.once("notification", (notice) => resolve(notice.channel === channel));
      client.once("end", () => reject(new Error("The connection ended.")));
    });
    heard.catch(() => {});
    await client.query(`LISTEN ${channel}`);
    const sender = this.#newClient().on("error", () => {});
    const cut = (): unknown => sender.connection.stream.destroy();
    client.once("end", cut);
    try {
      await sender.connect();
      await sender.query(`NOTIFY ${channel}`);
    } finally {
      client.off("end", cut);
      await end(sender);
    }
    return Promise.race([heard, sleep(HEARTBEAT_MS, false, { ref: false })]);
  }

  async #drop(client: pg.Client): Promise<void> {
    if (this.#client !== client) return;
    const wasListening = this.#heartbeat !== undefined;
    clearInterval(this.#heartbeat);
    this.#client = this.#heartbeat = undefined;
    if (wasListening) this.#report(this.#tables);
    await end(client);
  }

  #warn(reason: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const tables = this.#tables.map((name) => `"${name}"`).join(", ");
    process.emitWarning(`postgres() cannot listen, and reads ${tables} uncached: ${reason}.`, "SetwiseWarning");
  }

  #report(tables: readonly string[]): void {
    for (const changed of this.#watchers) for (const table of tables) changed(table);
  }
}

async function end(client: pg.Client): Promise<void> {
  const ended = client.end().catch(() => {});
  // The driver waits for the server to close its side, which a stalled one never does.
  client.connection.stream.destroy();
  await ended;
}
