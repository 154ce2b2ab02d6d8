import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import pg from "pg";
import { federation, t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { describe, expect, inject, it } from "vitest";
import { failure, range } from "../support/answers.js";
import { atEnd, newPostgresSchema } from "../support/connections.js";
import { STORES } from "../support/load.js";
import { open } from "../support/open.js";
import { onEveryRoute } from "../support/routes.js";
import * as shop from "../support/shop.js";

const COUNT = 40_000;
const PATIENTLY = { timeout: 30_000 };

class Items extends table("a", "item", { id: t.int().id() }) {
  same = this.one(Items, "id");
}
const tables = { items: Items };
const many = { items: range(COUNT, (id) => ({ id })) };

onEveryRoute(shop.tables, shop.data)("streams any plan", async ({ db }) => {
  const seen = [];
  for await (const { total } of db.clients
    .inCity("Oslo")
    .orders()
    .orderBy((o) => o.total)
    .select("total")
    .stream())
    seen.push(total);
  expect(seen).toEqual(["0.10", "0.30", "5.98", "11.00"]);
});

describe.each(STORES)("from %s", async (a) => {
  const { db, events } = await open(tables, many, { a });

  it("reads no further than the loop, and reports what it read", async () => {
    for await (const _ of db.items.stream()) {
      await sleep(50);
      break;
    }
    expect(events).toHaveLength(1);
    expect(events[0].rows).toBeLessThan(COUNT / 2);
  });

  it("ends with an error, never with a part, when it is aborted", async () => {
    const controller = new AbortController();
    let seen = 0;
    const error = await failure(async () => {
      for await (const _ of db.items.stream({ signal: controller.signal })) if (++seen === 5) controller.abort();
    });
    expect([error.code, seen]).toEqual(["aborted", 5]);
  });
});

async function leaveEarly(set) {
  for await (const _ of set.stream()) break;
  const throwing = async () => {
    for await (const _ of set.stream()) throw new RangeError("mine");
  };
  await expect(throwing()).rejects.toThrow(RangeError);
}

it("closes MongoDB's cursor after break or throw", async () => {
  const { stores } = await open(tables, many, { a: "mongo" });
  const client = new MongoClient(inject("stores").mongoUrl, { monitorCommands: true });
  atEnd(() => client.close());
  const killed = [];
  client.on("commandSucceeded", ({ reply }) => killed.push(...(reply.cursorsKilled ?? [])));
  await leaveEarly(
    federation({ sources: { a: mongo(client, { database: stores.mongo.database.databaseName }) }, tables }).items,
  );
  await expect.poll(() => killed, PATIENTLY).toHaveLength(2);
});

describe("with a PostgreSQL pool of one", async () => {
  const { url, pool: admin, schema } = await newPostgresSchema();
  await admin.query(`CREATE TABLE ${schema}.item AS SELECT generate_series(1, ${COUNT}) id;
    CREATE SEQUENCE ${schema}.produced;
    CREATE VIEW ${schema}.endless AS SELECT nextval('${schema}.produced') id, repeat('x', 500) pad FROM (SELECT generate_series(1, 1e9::int)) g`);
  const pool = new pg.Pool({ connectionString: url, max: 1 });
  atEnd(() => pool.end());
  const endless = table("a", "endless", { id: t.int(), pad: t.text() });
  const db = federation({ sources: { a: postgres(pool, { schema }) }, tables: { ...tables, endless } });

  it("returns the connection after break or throw", async () => {
    for (const set of [
      db.endless,
      db.items.using("bridge").same(),
      db.items.using("fetch").select((i) => ({ same: i.same() })),
    ]) {
      await leaveEarly(set);
      await expect.poll(() => pool.totalCount - pool.idleCount + pool.waitingCount, PATIENTLY).toBe(0);
    }
  });

  it("holds the server back while the loop waits", async () => {
    const waiting = `SELECT count(*)::int n FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'ClientWrite'`;
    const produced = async () => (await admin.query(`SELECT last_value FROM ${schema}.produced`)).rows[0].last_value;
    for await (const _ of db.endless.stream()) {
      let before: unknown;
      const hasStopped = async () => {
        const [last, now] = [before, await produced()];
        before = now;
        return last === now && (await admin.query(waiting)).rows[0].n === 1;
      };
      await expect.poll(hasStopped, { ...PATIENTLY, interval: 200 }).toBe(true);
      break;
    }
  });

  it("answers questions asked inside the loop", async () => {
    let sum = 0;
    for await (const { id } of db.items.using("bridge").same().stream({ timeout: 30_000 }))
      if (id % 10_000 === 1) sum += (await db.items.get(id, { timeout: 30_000 })).id;
    expect(sum).toBe(60_004);
  });

  it("closes in the middle of a stream", async () => {
    const own = federation({ sources: { a: postgres(url, { schema }) }, tables: { endless } });
    const error = await failure(async () => {
      for await (const _ of own.endless.stream()) await own.close();
    });
    expect(error.code).toBe("closed");
  });
});
