import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { join } from "node:path";
import { inspect } from "node:util";
import pg from "pg";
import { federation, t, table, untyped } from "setwise";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { describe, expect, inject, it } from "vitest";
import { startProxy } from "../../scripts/stores/proxy.js";
import { failure } from "../support/answers.js";
import { atEnd, newFolder, newPostgresSchema, uniqueName } from "../support/connections.js";
import { open } from "../support/open.js";
import { onEveryStore } from "../support/routes.js";
import { holdTimeouts } from "./hold-timeouts.js";

const SOON = { timeout: 20_000 };
const id = t.int().id();
class Items extends table("a", "item", { id }) {
  stuck = this.derived(
    t.int(),
    (i) => ({ id: i.id }),
    () => new Promise(() => {}),
  );
}
const tables = { items: Items };
const data = { items: [{ id: 1 }] };
const each = onEveryStore(tables, data);

each("runs nothing under a signal that has aborted", async ({ db, events }) => {
  const signal = AbortSignal.abort("enough");
  const { items } = db;
  for (const ask of [
    () => items.list({ signal }),
    () => items.first({ signal }),
    () => items.get(1, { signal }),
    () => items.page({ size: 1, signal }),
    () => items.stream({ signal }).next(),
    () => items.count().fetch({ signal }),
    () => items.explain({ analyze: true, signal }),
  ])
    expect(await failure(ask)).toMatchObject({ code: "aborted", cause: "enough" });
  expect(events).toEqual([]);
});

each("fails with `aborted` if the signal's reason is another call's error", async ({ db }) => {
  const cause = await failure(() => db.items.insert({ id: 1 }));
  const signal = AbortSignal.abort(cause);
  for (const ask of [() => db.items.list({ signal }), () => db.items.insert({ id: 2 }, { signal })])
    expect(await failure(ask)).toMatchObject({ code: "aborted", cause });
});

each("times out while JavaScript computes a field", async ({ db }) => {
  expect((await failure(() => db.items.select("stuck").list({ timeout: 50 }))).code).toBe("timeout");
});

it("leaves a pool and a client that it was given open", async () => {
  const { db, stores } = await open({ ...tables, others: table("b", "item", { id }) }, data, {
    a: "postgres",
    b: "mongo",
  });
  expect([await db.items.count(), await db.others.count()]).toEqual([1, 0]);
  let closed = false;
  stores.mongo.database.client.on("topologyClosed", () => (closed = true));
  await Promise.all([db.close(), db.close()]);
  expect([stores.postgres.pool.ending, closed]).toEqual([false, false]);
  expect((await failure(() => db.items.list())).code).toBe("closed");
});

it("closes a MongoDB client that it opened", async () => {
  const { stores } = await open(tables, data, { a: "mongo" });
  const proxy = await startProxy(inject("stores").mongoUrl);
  atEnd(proxy.close);
  const db = federation({
    sources: { a: mongo(proxy.url, { database: stores.mongo.database.databaseName }) },
    tables,
  });
  expect(await db.items.count()).toBe(1);
  expect(proxy.connections()).toBeGreaterThan(0);
  await db.close();
  await expect.poll(proxy.connections, SOON).toBe(0);
});

describe("a PostgreSQL pool that Setwise opened", async () => {
  const { url, pool, schema } = await newPostgresSchema();
  await pool.query(
    `CREATE VIEW ${schema}.item AS SELECT 1 id; CREATE VIEW ${schema}.slow AS SELECT 1 id FROM pg_sleep(60)`,
  );

  function connect() {
    const named = new URL(url);
    named.searchParams.set("application_name", uniqueName());
    const db = federation({
      sources: { a: postgres(named.href, { schema }) },
      tables: { ...tables, slow: table("a", "slow", { id }) },
    });
    atEnd(() => db.close());
    const backends = async (select = "1", condition = "true") => {
      const sql = `SELECT ${select} FROM pg_stat_activity WHERE datname = current_database() AND application_name = $1 AND ${condition}`;
      return (await pool.query(sql, [named.searchParams.get("application_name")])).rowCount;
    };
    return { db, backends };
  }

  it("outlives the end of its idle connections, and ends on close()", async () => {
    const { db, backends } = connect();
    await Promise.all([db.items.list(), db.items.list()]);
    expect(await backends("pg_terminate_backend(pid)", "state = 'idle'")).toBe(2);
    await expect.poll(backends, SOON).toBe(0);
    expect(await db.items.count()).toBe(1);
    await db.close();
    await expect.poll(backends, SOON).toBe(0);
  });

  it("frees a stalled opening after calls for which the driver could make no connection", async () => {
    const [proxy, certificate] = [await startProxy(url), join(await newFolder(), "root.crt")];
    const through = new URL(proxy.url);
    through.searchParams.set("sslrootcert", certificate);
    through.searchParams.set("sslmode", "disable");
    const db = federation({ sources: { a: postgres(through.href, { schema }) }, tables });
    atEnd(() => proxy.close().then(() => db.close()));
    expect((await failure(() => db.items.list())).message).toContain("ENOENT");
    await writeFile(certificate, "");
    const fault = proxy.inject({ direction: "reply", after: 0, effect: "stall" });
    const controller = new AbortController();
    const asking = failure(() => db.items.list({ signal: controller.signal }));
    await expect.poll(() => fault.struck, SOON).toBe(true);
    controller.abort();
    expect((await asking).code).toBe("aborted");
    await expect.poll(proxy.connections, SOON).toBe(0);
  });

  it("stops the server's work on an abort or a timeout", async () => {
    const { db, backends } = connect();
    const controller = new AbortController();
    for (const [options, stop, code] of [
      [{ signal: controller.signal }, () => controller.abort(), "aborted"],
      [{ timeout: 25 }, holdTimeouts(25), "timeout"],
    ] as const) {
      const stopped = failure(() => db.slow.list(options));
      await expect.poll(() => backends("1", "wait_event = 'PgSleep'"), SOON).toBe(1);
      stop();
      expect((await stopped).code).toBe(code);
      await expect.poll(() => backends("1", "state = 'active'"), SOON).toBe(0);
    }
    expect(await db.items.count()).toBe(1);
  });
});

describe("credentials", async () => {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  atEnd(() => server.close());
  const host = `127.0.0.1:${server.address().port}`;

  it.each([
    ["a PostgreSQL server hangs up", () => postgres(`postgres://ada:hunter2%21@${host}/shop`)],
    ["PostgreSQL's password is a parameter", () => postgres(`postgres://${host}/shop?password=hunter2`)],
    ["a PostgreSQL URL is malformed", () => postgres("postgres://ada:hunter2@127.0.0.1:port/shop")],
    ["a MongoDB server hangs up", () => mongo(`mongodb://ada:hunter2%21@${host}/shop?serverSelectionTimeoutMS=200`)],
    ["a MongoDB URL is malformed", () => mongo("mongodb://ada:hunter2@127.0.0.1:port/shop")],
  ])("show nowhere when %s", async (_, connect) => {
    const [source, events] = [connect(), []];
    const db = federation({ sources: { a: source }, tables, onQuery: (event) => events.push(event) });
    const error = await failure(() => db.items.list());
    expect(error).toMatchObject({ code: "source_failed", source: "a", table: "item", cause: expect.any(Error) });
    const visible = [
      error,
      events,
      source,
      db,
      db.items.count(),
      untyped(db.items).describe(),
      await db.items.explain(),
    ];
    expect(inspect(visible, { depth: null, showHidden: true })).not.toContain("hunter2");
    await db.close();
  });
});

it("lets a stream give way when it and a transaction hold the whole pool", async () => {
  const { url, pool, schema } = await newPostgresSchema();
  await pool.query(`CREATE TABLE ${schema}.item AS SELECT generate_series(1, 200000) id`);
  const two = new pg.Pool({ connectionString: url, max: 2 });
  atEnd(() => two.end());
  const db = federation({ sources: { a: postgres(two, { schema }) }, tables });
  const first = await db.transaction("a", async () => {
    for await (const row of db.items.stream()) return db.items.first().then(() => row);
  });
  expect(first).toEqual({ id: expect.any(Number) });
});
