import { MongoClient } from "mongodb";
import { federation, SetwiseError, t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { expect, vi } from "vitest";
import { memberSettings, startMongod, withClient } from "../../scripts/stores/mongo-server.js";
import type { Server, ServerOptions } from "../../scripts/stores/processes.js";
import type { Run } from "../../scripts/stores/store.js";
import { atEnd } from "../support/connections.js";

export const PATIENTLY = { timeout: 120_000, interval: 50 };

export const hostOf = ({ port }: Server) => `127.0.0.1:${port}`;

export function admin(server: Server, command: object) {
  return withClient(server.url, (client) => client.db("admin").command(command));
}

export function connect(url: string) {
  const client = new MongoClient(url);
  atEnd(() => client.close());
  return client;
}

export function openAt<T extends Parameters<typeof federation>[0]["tables"]>(url: string, tables: T) {
  const db = federation({ sources: { a: mongo(url) }, tables });
  atEnd(() => db.close());
  return db;
}

/** Waits until one of these members takes writes. */
export function primaryOf(members: readonly Server[]): Promise<Server> {
  return vi.waitFor(async () => {
    for (const member of members) if ((await admin(member, { hello: 1 })).isWritablePrimary) return member;
    throw new Error("There is no primary.");
  }, PATIENTLY);
}

export async function startReplicaSet(
  run: Run,
  name: string,
  size: number,
  { programs, args = [] }: ServerOptions = {},
) {
  const options = { programs, args: [...memberSettings(name), "--wiredTigerCacheSizeGB=0.25", ...args] };
  const members = await Promise.all(Array.from({ length: size }, () => startMongod(run, options)));
  await admin(members[0], {
    replSetInitiate: {
      _id: name,
      members: members.map((member, _id) => ({ _id, host: hostOf(member) })),
      settings: { electionTimeoutMillis: 3000, heartbeatIntervalMillis: 300 },
    },
  });
  await primaryOf(members);
  return members;
}

const LEDGER = {
  entries: table("a", "entry", { id: t.text().id(), n: t.int() }),
  counters: table("a", "counter", { id: t.text().id(), n: t.int() }),
};

/**
 * Writes in every way, without a pause, and keeps what each call said of itself. `name` sets its rows apart.
 * After each increment it checks that a cached read is not stale.
 */
export async function startWriter(url: string, name: string) {
  const db = openAt(url, LEDGER);
  await db.counters.insert({ id: name, n: 0 });
  /** By id, whether an entry must be stored; undefined if either will do. */
  const entries = new Map<string, boolean | undefined>();
  const increments = { least: 0, most: 0 };
  /** The entries that a transaction inserts in twos. */
  const pairs: string[][] = [];
  const faults: string[] = [];
  const state = { rounds: 0, failures: 0, isRunning: true };
  const increment = (sets) => sets.counters.withId(name).updateAll((row) => ({ n: row.n.add(1) }));

  /** How many rows a write says that it applied, and whether there may be more. */
  async function outcome(size: number, write: Promise<unknown>) {
    try {
      await write;
      return { rows: size, uncertain: false };
    } catch (error) {
      if (!(error instanceof SetwiseError) || error.code !== "source_failed") faults.push(String(error));
      state.failures++;
      return error.applied?.[0] ?? { rows: 0, uncertain: false };
    }
  }

  function note(ids: string[], { rows, uncertain }, isStored: boolean) {
    for (const [i, id] of ids.entries()) entries.set(id, i < rows ? isStored : uncertain ? undefined : !isStored);
  }

  async function counted({ rows, uncertain }) {
    if (rows > 0) increments.least++;
    if (rows > 0 || uncertain) increments.most++;
    const read = await db.counters
      .cached({ ttl: 600_000 })
      .get(name)
      .catch(() => undefined);
    if (read && read.n < increments.least)
      faults.push(`A cached read gave ${read.n} after ${increments.least} increments.`);
  }

  async function round() {
    const [a, b, c, d, e] = [..."abcde"].map((letter) => `${name} ${state.rounds} ${letter}`);
    const rows = (...ids: string[]) => ids.map((id) => ({ id, n: 1 }));
    note([a, b, c], await outcome(3, db.entries.insertMany(rows(a, b, c))), true);
    if (entries.get(a)) {
      const deleted = db.entries.delete(a).then((found) => found || faults.push(`delete() did not find ${a}.`));
      note([a], await outcome(1, deleted), false);
    }
    await counted(await outcome(1, increment(db)));
    const together = await outcome(
      2,
      db.transaction("a", (tx) => Promise.all([tx.entries.insertMany(rows(d, e)), increment(tx)])),
    );
    note([d, e], together, true);
    pairs.push([d, e]);
    await counted(together);
  }

  const running = (async () => {
    for (; state.isRunning; state.rounds++) await round();
  })();

  return {
    /** Waits until it has made three more rounds. */
    async goesOn() {
      const wanted = state.rounds + 3;
      await vi.waitUntil(() => state.rounds >= wanted, PATIENTLY);
    },
    /** Stops, and holds the database to what the calls said. Gives the number of those that failed. */
    async verify(plain: MongoClient) {
      state.isRunning = false;
      await running;
      const stored = new Set(await plain.db().collection<{ _id: string }>("entry").distinct("_id"));
      const { n } = await plain.db().collection("counter").findOne({ _id: name });
      expect(faults).toEqual([]);
      expect([...entries].filter(([id, wanted]) => wanted !== undefined && stored.has(id) !== wanted)).toEqual([]);
      expect(pairs.filter(([first, second]) => stored.has(first) !== stored.has(second))).toEqual([]);
      expect(n).toBeGreaterThanOrEqual(Math.max(increments.least, 1));
      expect(n).toBeLessThanOrEqual(increments.most);
      return state.failures;
    },
  };
}
