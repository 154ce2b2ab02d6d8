import { federation, t, table, untyped } from "setwise";
import { memory } from "setwise/memory";
import { redis } from "setwise/redis";
import { afterEach, describe, expect, test, vi } from "vitest";
import { tables } from "../../examples/bakery/model.js";
import { STORES } from "../support/load.js";
import { open } from "../support/open.js";
import {
  Accounts,
  bank,
  connect,
  connectBank,
  HOUR,
  letFilesSettle,
  newNamespace,
  PATIENTLY,
  plainRedis,
} from "./support.js";

const data = {
  clients: [
    { id: 1, name: "Ada", isPaying: true },
    { id: 2, name: "Bo", isPaying: false },
  ],
  orders: [1, 1, 2].map((clientId, i) => ({ id: i + 1, clientId, isDeleted: false })),
  lines: [1, 2, 3].map((id) => ({ id, orderId: id, productId: 1, quantity: id })),
  products: [{ id: 1, name: "tart", price: 100 }],
};
const { sources } = await open(tables, data, { crm: "postgres", sales: "mongo", files: "csv" });
await letFilesSettle();
const question = (db) => db.clients.cached(HOUR).paying().orders().select("id", "clientName", "total");
const later = (ms: number) => vi.setSystemTime(Date.now() + ms);
afterEach(() => vi.useRealTimers());

class Samples extends table("lab", "sample", {
  id: t.int().id(),
  at: t.timestamp(),
  big: t.bigint(),
  price: t.decimal("price", { scale: 2 }),
  bytes: t.bytes(),
  day: t.date(),
  ratio: t.float(),
  extra: t.json(),
  note: t.text().nullable(),
}) {
  same = this.many(Samples, "id");
}

describe.each(STORES)("on %s", (store) => {
  test("a hit equals a miss in value and type, whatever callers did to earlier rows", async () => {
    const row = { id: 1, at: new Date(86_400_001), big: 2n ** 60n + 1n, price: "0.10", bytes: Uint8Array.of(0, 255) };
    const samples = [{ ...row, day: "2031-03-09", ratio: 0.1, extra: { a: [1, "é😀"] }, note: null }];
    const lab = await open({ samples: Samples }, { samples }, { lab: store });
    await letFilesSettle();
    const { options } = newNamespace();
    const [a, b] = [1, 2].map(() => connect({ samples: Samples }, lab.sources, options()));
    for (const shape of [(s) => ({ at: s.at, nested: s.same() }), (s) => ({ extra: s.extra, note: s.note })]) {
      const expected = await lab.db.samples.select(shape).list();
      for (const { db } of [a, a, a, b, b]) {
        const rows = await db.samples.cached(HOUR).select(shape).list();
        expect(rows).toStrictEqual(expected);
        const [{ at, nested, extra }] = rows as never as [{ at; nested; extra }];
        at?.setTime(0);
        nested?.[0].bytes.fill(7);
        extra?.a.pop();
        rows.pop();
      }
    }
    expect(a.db.cache.stats().localHits).toBeGreaterThanOrEqual(4);
    expect(b.db.cache.stats().sharedHits).toBe(store === "memory" ? 0 : 2);
  });
});

test("numbers and keys that JSON would change come back as they were", async () => {
  class Odd extends table("lab", "odd", { n: t.float(), extra: t.json() }) {}
  const extra = JSON.parse('{"__proto__":{"a":1}}');
  const { db } = connect({ odd: Odd }, { lab: memory({ odd: [-0, 1].map((n) => ({ n, extra })) }) });
  for (const set of [db.odd, db.odd.select("extra")]) {
    await set.cached(HOUR).list();
    expect(await set.cached(HOUR).list()).toStrictEqual(await set.list());
  }
});

test("every way to fetch is cached, and none without asking", async () => {
  const { db, statements } = connect(tables, sources);
  const streamed = async (set) => {
    const rows = [];
    for await (const row of set.stream()) rows.push(row);
    return rows;
  };
  const ways = [
    (clients) => clients.orders().lines().select("id", "total").list(),
    (clients) => clients.first(),
    (clients) => clients.get(2),
    (clients) => clients.get(404),
    (clients) => clients.page({ size: 1 }),
    async (clients) => clients.page({ size: 1, after: (await clients.page({ size: 1 })).next }),
    (clients) => streamed(clients.paying()),
    (clients) => clients.count(),
    (clients) => clients.exists(),
    (clients) => clients.sum((c) => c.spent),
    (clients) => clients.values((c) => c.name),
    (clients) => clients.groupBy((c) => ({ paying: c.isPaying })).list(),
    (clients) => untyped(clients).where("id", "eq", "1").list(),
  ];
  for (const ask of ways) {
    const expected = await ask(db.clients.cached(HOUR));
    statements();
    expect(await ask(db.clients.cached(HOUR))).toEqual(expected);
    expect(statements()).toEqual([]);
    expect(await ask(db.clients)).toEqual(expected);
    expect(statements()).not.toEqual([]);
  }
  const ids = db.clients.values((c) => c.id).cached(HOUR);
  await ids;
  statements();
  expect([(await ids).sort(), statements()]).toEqual([[1, 2], []]);
  expect(await db.orders.where((o) => o.clientId.in(ids)).count()).toBe(3);
});

test("questions share fetches, and an invalidation leaves the other stores' parts warm", async () => {
  const { db, statements } = connect(tables, sources);
  await question(db).list();
  statements();
  await db.clients.cached(HOUR).paying().orders().count();
  expect(statements()).toEqual(["sales"]);
  await db.cache.invalidate("clients");
  await question(db).list();
  expect(new Set(statements())).toEqual(new Set(["crm"]));
});

test("explain shows each hit and its tier, and the counters add up", async () => {
  const { options, namespace, url } = newNamespace();
  const [a, b] = [1, 2].map(() => connect(tables, sources, options()).db);
  const plan = async (db) => String(await question(db).explain({ analyze: true }));
  expect(await plan(a)).not.toContain("hit");
  const { misses } = a.cache.stats();
  const client = plainRedis(url);
  await expect.poll(() => client.keys(`${namespace}:v1:*`), PATIENTLY).toHaveLength(misses);
  expect(await plan(a)).toMatch(/^cache the whole result \(1 local hit, 2 rows/);
  expect(await plan(b)).toMatch(/^cache the whole result \(1 shared hit, 2 rows/);
  await a.cache.invalidate("products");
  const keys = await client.keys(`${namespace}:v1:*`);
  const entries = () => client.mgetBuffer(keys);
  const before = await entries();
  expect(await plan(b)).toMatch(
    /fetch crm.client \(1 shared hit, 0 statements[\s\S]*fetch files.product \(1 statement/,
  );
  // Nobody waits for an entry to be stored. These are the products and the whole result.
  const renewed = async () => (await entries()).filter((entry, i) => !entry.equals(before[i]));
  await expect.poll(renewed, PATIENTLY).toHaveLength(2);
  expect(await plan(a)).toMatch(/^cache/);
  expect(a.cache.stats()).toMatchObject({ localHits: 1, sharedHits: 1, misses, invalidations: 1, entries: misses });
});

test("a table's default caches its part of any question, until a set switches it off", async () => {
  class Rates extends table("bank", "rate", { id: t.int().id() }, { cached: HOUR }) {}
  const source = memory({ rate: [{ id: 1 }], account: [{ id: 1, balance: 5 }] });
  const { db, statements } = connect({ rates: Rates, accounts: Accounts }, { bank: source });
  const rated = db.accounts.where((a) => a.id.in(db.rates.values((r) => r.id)));
  const counts = [];
  for (const set of [rated, rated, db.rates, db.rates, db.rates.cached(false), rated.cached(false)]) {
    await set.list();
    counts.push(statements().length);
  }
  expect([counts[0], counts[1], ...counts.slice(3)]).toEqual([2, 1, 0, 1, 2]);
});

test("a caller's shorter ttl holds in both tiers", async () => {
  const { sources, stores } = await bank("postgres");
  const { options } = newNamespace();
  const [a, b] = [1, 2].map(() => connectBank(sources.bank, options()));
  await a.balance();
  await stores.postgres.pool.query(`UPDATE ${stores.postgres.schema}.account SET balance = 11`);
  later(60_000);
  expect([await a.balance(), await b.balance()]).toEqual([10, 10]);
  expect(await b.balance({ ttl: 59_000 })).toBe(11);
});

test("a result made of cached parts is as old as they are", async () => {
  const { db, statements } = connect(tables, sources);
  const orders = db.clients.cached({ ttl: 60_000 }).paying().orders();
  await orders.list();
  later(40_000);
  await orders.count();
  later(40_000);
  statements();
  await orders.count();
  expect(statements()).toEqual(["crm"]);
});

test("a derived field runs each time, over cached rows", async () => {
  let calls = 0;
  class Tickets extends Accounts {
    serial = this.derived(
      t.int(),
      (a) => ({ id: a.id }),
      (rows) => rows.map(() => ++calls),
    );
  }
  const { db, statements } = connect({ tickets: Tickets }, (await bank("memory")).sources);
  const serials = db.tickets.cached(HOUR).withId(1).select("serial");
  expect([await serials.list(), await serials.list()]).toEqual([[{ serial: 1 }], [{ serial: 2 }]]);
  expect(statements()).toHaveLength(1);
});

test("the tier in the process keeps to its bytes, and a large result passes through", async () => {
  const account = Array.from({ length: 5000 }, (_, id) => ({ id, balance: id }));
  const { db, statements } = connectBank(memory({ account }), { maxBytes: 20_000, maxEntryBytes: 5000 });
  for (const _ of [1, 2]) expect(await db.accounts.cached(HOUR).list()).toEqual(account);
  expect([statements().length, db.cache.stats().entries]).toEqual([2, 0]);
  for (let id = 0; id < 30; id++) await db.accounts.cached(HOUR).get(id);
  expect(db.cache.stats().bytes).toBeGreaterThan(15_000);
  expect(db.cache.stats().bytes).toBeLessThanOrEqual(20_000);
});

test("a result whose JSON no string could hold passes through", async () => {
  const text = "\u0001".repeat(2 ** 20);
  const note = Array.from({ length: 90 }, (_, id) => ({ id, text }));
  const notes = table("desk", "note", { id: t.int().id(), text: t.text() });
  const { db } = connect({ notes }, { desk: memory({ note }) });
  const found = await db.notes.cached(HOUR).list();
  expect([found.length, found.every((row) => row.text === text)]).toEqual([90, true]);
});

test("bad options are refused, and a closed federation serves no hit", async () => {
  const { db, balance } = connectBank((await bank("memory")).sources.bank);
  for (const options of [undefined, 5, {}, { ttl: 0 }, { ttl: "5" }, { ttl: Number.POSITIVE_INFINITY }])
    expect(() => db.accounts.cached(options as never)).toThrow("cached() needs { ttl }");
  const url = "redis://baker:sourdough@127.0.0.1:1";
  for (const cache of [url, redis(url), { shared: url }, { maxBytes: 0 }, { staleness: -1 }, { namespace: "" }])
    expect(() => federation({ sources: {}, tables: {}, cache: cache as never })).toThrow(
      /^The option cache(?!.*dough)/,
    );
  for (const bad of ["baker:sourdough", "redis://baker:sour%dough@127.0.0.1:1", {}])
    expect(() => redis(bad as never)).toThrow(/^redis\(\) (needs|cannot tell)(?!.*dough)/);
  const view = table("bank", "view", { id: t.int() }, { dependsOn: [{ source: "vault", name: "gold" }] });
  expect(() => federation({ sources: { bank: memory({}) }, tables: { view } })).toThrow('names the source "vault"');
  await expect(db.cache.invalidate("loans" as never)).rejects.toThrow("the tables are: accounts");
  await balance();
  await db.close();
  await expect(balance()).rejects.toMatchObject({ code: "closed" });
});
