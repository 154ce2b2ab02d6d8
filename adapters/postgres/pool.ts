import type { Socket } from "node:net";
import pg from "pg";
import { Pool, type PoolForms } from "../../src/sql/connection/pool.js";
import { cancel, noteServer } from "./cancel.js";
import type { Client } from "./connection.js";
import { drop } from "./drop.js";
import type { MissingFeatures } from "./features.js";
import { checkSettings } from "./settings.js";
import { withTlsRemedy } from "./tls.js";
import type { SessionOptions } from "./url.js";

const ignore = (): void => {};
const pools = new WeakMap<pg.Pool, Pool<Client>>();
const missing = new WeakMap<pg.Pool, MissingFeatures>();

/** All sources on one of the driver's pools share this. */
export function poolOver(pool: pg.Pool, session: SessionOptions, isOwn = false): Pool<Client> {
  const known = pools.get(pool);
  if (known) return known;
  const made = new Pool(formsOf(pool, session, isOwn));
  // An idle connection that breaks is simply dropped; unheard, its error would end the process.
  pool.on("error", () => made.noteDeath());
  pools.set(pool, made);
  return made;
}

export function openPool(config: pg.PoolConfig, session: SessionOptions): pg.Pool {
  const pool = new pg.Pool(config);
  poolOver(pool, session, true);
  return pool;
}

/** What its database cannot do; undefined before its first connection. */
export function missingIn(pool: pg.Pool): MissingFeatures | undefined {
  return missing.get(pool);
}

export async function closePool(pool: pg.Pool): Promise<void> {
  const clients = clientsOf(pool);
  const ended = pool.end();
  pools.get(pool)?.stalls.relieve();
  await ended;
  // The driver waits for the server to close its side, which would keep the process alive if that had stalled.
  for (const { connection } of clients) (connection.stream as Socket).destroySoon?.();
}

function clientsOf(pool: pg.Pool): pg.Client[] {
  return [...(Reflect.get(pool, "_clients") ?? [])];
}

function formsOf(pool: pg.Pool, session: SessionOptions, isOwn: boolean): PoolForms<Client> {
  let timer: NodeJS.Timeout | undefined;

  /**
   * The pool sets and clears an idle timer for each statement. Node keeps a list of timers for each duration, and would
   * make and remove that list every time if this timer were not in it.
   */
  function keepTimerList(): void {
    const duration = pool.options.idleTimeoutMillis;
    if (timer || !duration) return;
    timer = setTimeout(() => {
      timer = undefined;
    }, duration).unref();
  }

  return {
    state: () => ({ ending: pool.ending, waitingCount: pool.waitingCount, max: pool.options.max }),
    // The running statement hears of a broken connection too; unheard, this event would end the process.
    take(given) {
      keepTimerList();
      pool.connect((error, client) =>
        given(isOwn ? withTlsRemedy(error) : error, client?.on("error", ignore) as Client),
      );
    },
    opening: () =>
      clientsOf(pool).flatMap((client) => (Reflect.get(client, "_connecting") && client.connection?.stream) || []),
    async vet(client) {
      if (!client.connection || Reflect.get(client, "binary"))
        throw new Error("a pool of pg-native, or with the option binary, cannot be used. Pass a plain pg.Pool.");
      noteServer(client, pool.options.stream);
      missing.set(pool, (await checkSettings(client, isOwn, session)).lacks);
    },
    release: (client) => client.off("error", ignore).release(),
    drop,
    interrupt: cancel,
  };
}
