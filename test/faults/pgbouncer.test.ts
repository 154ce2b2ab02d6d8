import pg from "pg";
import { createSchema, federation, sql, t, table } from "setwise";
import { changeTrigger, postgres } from "setwise/postgres";
import { beforeAll, describe, expect, inject, it } from "vitest";
import { createPostgresDatabase } from "../../scripts/stores/index.js";
import { startPgBouncer } from "../../scripts/stores/pgbouncer.js";
import { bank, connectBank, untilCached } from "../cache/support.js";
import { failure, range } from "../support/answers.js";
import { atEnd, newPostgresSchema, postgresDatabase, uniqueName } from "../support/connections.js";
import { newRun } from "../support/new-run.js";
import { collectWarnings } from "../support/warnings.js";
import { abortPatiently } from "./timers.js";

const tables = { items: table("a", "item", { id: t.int().id(), n: t.int() }) };
const SESSIONS = 3;
const LONG = { timeout: 15_000 };
const run = newRun();
let pooled: string;

beforeAll(async () => {
  pooled = await startPgBouncer(run, (await postgresDatabase()).url, SESSIONS);
});

/** The statements that each of the pooler's sessions has been left with. */
async function leftPrepared() {
  const clients = range(SESSIONS, () => new pg.Client(pooled));
  for (const client of clients) await client.connect().then(() => client.query("BEGIN"));
  const names = [];
  for (const client of clients) {
    names.push(...(await client.query("SELECT name FROM pg_prepared_statements")).rows);
    await client.query("DEALLOCATE ALL; COMMIT").then(() => client.end());
  }
  return names;
}

describe.each([undefined, false, true])("PgBouncer in transaction mode, with prepare: %s", (prepare) => {
  async function open(rows: number) {
    const { schema, pool } = await newPostgresSchema();
    const db = federation({ sources: { a: postgres(pooled, { schema, prepare }) }, tables });
    atEnd(() => db.close());
    await createSchema(db);
    await db.items.insertMany(range(12_000, (id) => ({ id, n: id * rows })));
    return { db, pool };
  }

  it("gives each of two clients its own answers", async () => {
    const clients = [await open(1), await open(2)];
    const keys = range(10_000);
    const ask = async (id: number) => {
      const { db } = clients[id % 2];
      const n = id * (1 + (id % 2));
      expect(await db.items.get(id)).toEqual({ id, n });
      expect(await db.items.where((i) => i.n.lte(n)).count()).toBe(id);
      const read = async (tx) => [await tx.items.patch(id, { n }), await tx.items.get(id)];
      expect(await db.transaction("a", read)).toEqual(range(2, () => ({ id, n })));
      if (id % 10 === 0) expect(await db.items.where((i) => i.id.in(keys)).list()).toHaveLength(keys.length);
    };
    for (const round of range(3)) await Promise.all(range(12, (i) => ask(round * 12 + i)));
    const left = await leftPrepared();
    if (!prepare) expect(left).toEqual([]);
  });

  it("stops a statement in the server, and leaves streams", async () => {
    const { db, pool } = await open(1);
    const sleeping = async () =>
      (await pool.query("SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"))
        .rowCount;
    const controller = new AbortController();
    const asking = failure(() => db.sql("a").list(sql`SELECT pg_sleep(60)`, { signal: controller.signal }));
    await expect.poll(sleeping, LONG).toBe(1);
    abortPatiently(controller);
    expect((await asking).code).toBe("aborted");
    await expect.poll(sleeping, LONG).toBe(0);
    for (const _ of range(SESSIONS + 1)) {
      for await (const _ of db.items.stream()) break;
      expect(await db.items.count().fetch(LONG)).toBe(12_000);
    }
  });
});

it("keeps floats exact and follows the URL's schema on every session, and leaves nothing on them", async () => {
  const direct = new pg.Client(await createPostgresDatabase(inject("stores").postgresUrl, uniqueName()));
  await direct.connect();
  await direct.query(`ALTER DATABASE "${direct.database}" SET extra_float_digits = 0; CREATE SCHEMA shop;
    CREATE TABLE shop.item (id int PRIMARY KEY, x float8); CREATE TABLE public.item (LIKE shop.item)`);
  await direct.end();
  const address = Object.assign(new URL(inject("stores").postgresUrl), { pathname: direct.database });
  const url = await startPgBouncer(run, address.href, 2);
  const others = range(2, () => new pg.Client(url));
  for (const other of others) await other.connect();
  const settings = async () => {
    const show = "BEGIN; SELECT current_setting('extra_float_digits') || current_schema() AS shown";
    const shown = [];
    for (const other of others) shown.push((await other.query(show))[1].rows[0].shown);
    for (const other of others) await other.query("COMMIT");
    return shown.sort();
  };
  await settings();
  // As JDBC does, which leaves one session unlike the other.
  await others[0].query("SET extra_float_digits = 3");

  const items = table("a", "item", { id: t.int().id(), x: t.float() });
  for (const id of range(4)) {
    const db = federation({ sources: { a: postgres(`${url}?schema=shop`) }, tables: { items } });
    const row = { id, x: 0.1 + 0.2 };
    expect(await db.items.insert(row)).toEqual(row);
    for (const _ of range(2 + id)) expect(await db.items.get(id)).toEqual(row);
    for (const _ of range(2)) expect(await db.sql("a").list(sql`SELECT * FROM item WHERE id = ${id}`)).toEqual([row]);
    await db.close();
  }
  expect(await settings()).toEqual(["0public", "3public"]);
  for (const other of others) await other.end();
});

it("reads a table in listen uncached in transaction mode, with a warning, and listens in session mode", async () => {
  const [{ pool, schema }, warnings] = [(await bank("postgres")).stores.postgres, collectWarnings()];
  await pool.query(changeTrigger(`${schema}.account`));
  const open = (url: string) => connectBank(postgres(url, { schema, listen: ["account"] }));
  const [deaf, hearing] = [open(pooled), open(await startPgBouncer(run, (await postgresDatabase()).url, 4, "session"))];
  await Promise.all([deaf.balance(), untilCached(hearing)]);
  await expect.poll(() => warnings, LONG).toEqual([expect.stringMatching(/"account" uncached: a pooler/)]);
  await deaf.balance();
  await pool.query(`UPDATE ${schema}.account SET balance = 11`);
  expect(await deaf.balance()).toBe(11);
  await expect.poll(hearing.balance, LONG).toBe(11);
});
