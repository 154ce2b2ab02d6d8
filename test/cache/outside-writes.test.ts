import { rename, stat, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { changeTrigger, postgres } from "setwise/postgres";
import { expect, onTestFinished, test, vi } from "vitest";
import { postgresDatabase } from "../support/connections.js";
import { bank, connectBank, letFilesSettle, newNamespace, PATIENTLY, untilCached } from "./support.js";

test("invalidate() makes a write by someone else visible", async () => {
  const { sources, stores } = await bank("postgres");
  const { db, balance } = connectBank(sources.bank, newNamespace().options());
  for (const [i, names] of [["accounts"] as const, []].entries()) {
    const before = await balance();
    await stores.postgres.pool.query(`UPDATE ${stores.postgres.schema}.account SET balance = ${i}`);
    expect(await balance()).toBe(before);
    await db.cache.invalidate(...names);
    expect(await balance()).toBe(i);
  }
});

test("a changed CSV file is noticed at once, even at the same size and date", async () => {
  const { sources, stores } = await bank("csv");
  const path = join(stores.csv.folder, "account.csv");
  const { balance, statements } = connectBank(sources.bank, newNamespace().options());
  const { mtime } = await stat(path);
  for (let value = 11; value < 21; value++) {
    const written = value % 2 ? path : `${path}.new`;
    await writeFile(written, `id,balance\n1,${value}\n`);
    await utimes(written, mtime, mtime);
    await rename(written, path);
    expect(await balance()).toBe(value);
    await letFilesSettle();
    await balance();
    statements();
    expect([await balance(), statements()]).toEqual([value, []]);
  }
});

test("a change to a memory source's own arrays is noticed", async () => {
  const { sources, stores } = await bank("memory");
  const { balance } = connectBank(sources.bank);
  const { account } = stores.memory.arrays;
  await balance();
  account[0].balance = 11;
  expect(await balance()).toBe(11);
  account.shift();
  expect(await balance()).toBe(null);
});

test("a PostgreSQL trigger reports anyone's writes, and a lost listener invalidates", async () => {
  const { pool, schema } = (await bank("postgres")).stores.postgres;
  const { url } = await postgresDatabase();
  for (const _ of [1, 2]) await pool.query(changeTrigger(`${schema}.account`));
  const source = postgres(`${url}?application_name=${schema}`, { schema, listen: ["account"] });
  const { db, balance, statements } = connectBank(source, newNamespace().options());
  const isCached = async () => {
    statements();
    await balance();
    return statements().length === 0;
  };
  await expect.poll(isCached, PATIENTLY).toBe(true);
  await pool.query(`UPDATE ${schema}.account SET balance = 11`);
  await expect.poll(balance, PATIENTLY).toBe(11);

  await pool.query(`DROP TRIGGER setwise_changed ON ${schema}.account; UPDATE ${schema}.account SET balance = 12`);
  expect(await balance()).toBe(11);
  const ours = "FROM pg_stat_activity WHERE application_name = $1";
  await pool.query(`SELECT pg_terminate_backend(pid) ${ours} AND query ~ '^(LISTEN|SELECT 1$)'`, [schema]);
  await expect.poll(balance, PATIENTLY).toBe(12);

  await expect.poll(isCached, PATIENTLY).toBe(true);
  await pool.query(`${changeTrigger(`${schema}.account`)} TRUNCATE ${schema}.account`);
  await expect.poll(balance, PATIENTLY).toBe(null);
  await db.close();
  await expect.poll(async () => (await pool.query(`SELECT ${ours}`, [schema])).rowCount, PATIENTLY).toBe(0);
});

test("a trigger also reports writes under session_replication_role = replica", async () => {
  const { pool, schema } = (await bank("postgres")).stores.postgres;
  await pool.query(changeTrigger(`${schema}.account`));
  const here = connectBank(postgres((await postgresDatabase()).url, { schema, listen: ["account"] }));
  for (const [write, balance] of [
    [`UPDATE ${schema}.account SET balance = 11`, 11],
    [`TRUNCATE ${schema}.account`, null],
  ]) {
    await untilCached(here);
    await pool.query(`BEGIN; SET LOCAL session_replication_role = replica; ${write}; COMMIT`);
    await expect.poll(here.balance, PATIENTLY).toBe(balance);
  }
});

test("an idle listener ends, and what changed meanwhile is seen", async () => {
  const { pool, schema } = (await bank("postgres")).stores.postgres;
  const { url } = await postgresDatabase();
  const here = connectBank(postgres(`${url}?application_name=${schema}`, { schema, listen: ["account"] }));
  await untilCached(here);
  const listeners = async () =>
    (
      await pool.query("SELECT FROM pg_stat_activity WHERE application_name = $1 AND query ~ '^(LISTEN|SELECT 1$)'", [
        schema,
      ])
    ).rowCount;
  expect(await listeners()).toBe(1);
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + 301_000);
  onTestFinished(() => clock.mockRestore());
  await expect.poll(listeners, PATIENTLY).toBe(0);
  await pool.query(`UPDATE ${schema}.account SET balance = 11`);
  expect(await here.balance()).toBe(11);
});
