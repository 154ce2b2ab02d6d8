import { expect, test } from "vitest";
import { bank, connectBank, gated, HOUR, newNamespace, PATIENTLY } from "./support.js";

const { sources, stores } = await bank("postgres");
const { pool, schema } = stores.postgres;
await pool.query(`INSERT INTO ${schema}.account SELECT n, n FROM generate_series(3, 20000) n`);

test.each([
  ["in the process", undefined],
  ["with Redis", newNamespace().options()],
])("%s, identical misses make one fetch, which outlives the caller who began it", async (_, cache) => {
  const { source, hold } = gated(sources.bank);
  const { db, statements } = connectBank(source, cache);
  const set = db.accounts.cached(HOUR).withId(1);
  const [gate, controller] = [hold(), new AbortController()];
  const first = set.list({ signal: controller.signal });
  await gate.arrived;
  const others = Array.from({ length: 20 }, () => set.list());
  await expect(set.list({ timeout: 5 })).rejects.toMatchObject({ code: "timeout" });
  await expect.poll(() => db.cache.stats().joined, PATIENTLY).toBeGreaterThanOrEqual(20);
  controller.abort();
  await expect(first).rejects.toMatchObject({ code: "aborted" });
  gate.release();
  const results = await Promise.all(others);
  expect(results).toEqual(others.map(() => [{ id: 1, balance: 10 }]));
  expect(new Set(results.flat()).size).toBe(20);
  expect(statements()).toHaveLength(1);
});

test("the fetch stops when its last caller leaves, and the next caller starts anew", async () => {
  const { source, hold, signals } = gated(sources.bank);
  const { db } = connectBank(source);
  const [gate, controller] = [hold(), new AbortController()];
  const count = db.accounts.count().cached(HOUR);
  const abandoned = count.fetch({ signal: controller.signal });
  await gate.arrived;
  controller.abort();
  await expect(abandoned).rejects.toMatchObject({ code: "aborted" });
  expect(signals[0].aborted).toBe(true);
  expect(await count).toBe(20_000);
  gate.release();
});

test("a failure reaches every caller, and is not cached", async () => {
  const { balance } = connectBank(sources.bank);
  await pool.query(`ALTER TABLE ${schema}.account RENAME TO hidden`);
  const codes = await Promise.all([1, 2].map(() => balance().catch(({ code }) => code)));
  await pool.query(`ALTER TABLE ${schema}.hidden RENAME TO account`);
  expect([codes, await balance()]).toEqual([["source_failed", "source_failed"], 10]);
});

test("callers who share a result that proves too large each get all of it", async () => {
  const { db, statements } = connectBank(sources.bank, { maxEntryBytes: 1000 });
  const results = await Promise.all([1, 2, 3].map(() => db.accounts.cached(HOUR).list()));
  expect(results.map((rows) => new Set(rows.map(({ id }) => id)).size)).toEqual([20_000, 20_000, 20_000]);
  expect([statements().length, db.cache.stats().entries]).toEqual([1, 0]);
});

test("a stream that is left early caches nothing, and frees its connection", async () => {
  const { db } = connectBank(sources.bank);
  for await (const _ of db.accounts.cached(HOUR).stream()) break;
  expect(db.cache.stats().entries).toBe(0);
  await expect.poll(() => pool.totalCount - pool.idleCount, PATIENTLY).toBe(0);
  expect(await db.accounts.cached(HOUR).list()).toHaveLength(20_000);
});
