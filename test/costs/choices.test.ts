import { once } from "node:events";
import { setImmediate, setTimeout } from "node:timers/promises";
import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { expect, it, onTestFinished, vi } from "vitest";
import { WAITS } from "../../src/engine/sizes.js";
import { ids, ordered, range, steps } from "../support/answers.js";
import { aroundReads } from "../support/around-reads.js";
import { open } from "../support/open.js";
import { day, data as shop, tables } from "../support/shop.js";

// The stores' own statistics, on tables that are large enough for a choice to matter.

const [CLIENTS, ORDERS, PRODUCTS] = [12_000, 24_000, 40];
const data = {
  clients: range(CLIENTS, (id) => ({ id, name: `c${id}`, city: id % 500 === 0 ? "Oslo" : "Rome", budget: "1.00" })),
  products: range(PRODUCTS, (id) => ({ id, name: `p${(id * 7) % PRODUCTS}`, price: `${id}.00` })),
  orders: range(ORDERS, (id) => ({
    id,
    clientId: 1 + (id % CLIENTS),
    productId: 1 + (id % PRODUCTS),
    quantity: id % 4000 === 0 ? 99 : 1,
    placedAt: day(1),
    isDeleted: false,
  })),
};

/** By the store that holds the orders: each loads the tables, and indexes and analyses them. */
const LOADERS = {
  async mongo() {
    const { stores, sources } = await open(tables, data, { a: "postgres", b: "mongo" });
    const { pool, schema } = stores.postgres;
    await stores.mongo.database
      .collection("orders")
      .createIndexes([{ key: { client_id: 1 } }, { key: { quantity: 1 } }]);
    await pool.query(`ANALYZE ${schema}.client, ${schema}.product`);
    return sources;
  },
  async postgres() {
    const { stores, sources } = await open(tables, data, { a: "mongo", b: "postgres" });
    const orders = `${stores.postgres.schema}.orders`;
    await stores.postgres.pool.query(
      `CREATE INDEX ON ${orders} (client_id); CREATE INDEX ON ${orders} (quantity); ANALYZE ${orders}`,
    );
    return sources;
  },
  async sqlite() {
    const { stores, sources } = await open(tables, data, { a: "otherSqlite", b: "sqlite" });
    stores.sqlite.raw.exec("CREATE INDEX c ON orders (client_id); CREATE INDEX q ON orders (quantity); ANALYZE");
    stores.otherSqlite.raw.exec("ANALYZE");
    return sources;
  },
};

const placements = {};

function sourcesWithOrdersIn(store: string) {
  placements[store] ??= LOADERS[store]();
  return placements[store];
}

/** A federation that has learnt nothing yet. `ran` gives a set's plan as it ran, and the rows that each source gave. */
async function withOrdersIn(store: string) {
  const { a, b } = await sourcesWithOrdersIn(store);
  const events = [];
  let running = 0;
  const counting = (source) =>
    aroundReads(source, async function* (statement, signal) {
      running++;
      try {
        yield* statement.run(signal);
      } finally {
        running--;
      }
    });
  const sources = { a: counting(a), b: counting(b) };
  const db = federation({ sources, tables, onQuery: (event) => events.push(event) });
  /** A statement that an earlier question left is reported when it has stopped. */
  async function forget() {
    await vi.waitUntil(() => running === 0, { timeout: 60_000 });
    await setImmediate();
    events.length = 0;
  }
  async function ran(set) {
    await forget();
    const plan = await set.explain({ analyze: true });
    const from = (name) => events.filter(({ source }) => source === name).reduce((sum, { rows }) => sum + rows, 0);
    return { plan, text: String(plan), a: from("a"), b: from("b"), statements: events.length };
  }
  return { db, ran, events, forget };
}

function waiting(waits) {
  const before = { ...WAITS };
  Object.assign(WAITS, waits);
  onTestFinished(() => void Object.assign(WAITS, before));
}

const on = (stores: string[]) => (name, test) =>
  it.each(stores)(`${name} (orders in %s)`, async (at) => test(await withOrdersIn(at)));
const onEach = on(["mongo", "postgres", "sqlite"]);
const onBoth = on(["mongo", "postgres"]);

onEach("goes backwards from a selective target, and remembers to", async ({ db, ran }) => {
  const rare = db.clients
    .inCity("Rome")
    .orders()
    .where((o) => o.quantity.eq(99));
  expect(await ids(rare)).toEqual([4000, 8000, 12_000, 16_000, 20_000, 24_000]);
  const { text, a, b } = await ran(rare);
  expect(text).toMatch(/starting from "orders" \(6 rows\) costs less than from "client" \((about )?[\d,]+ rows\)/);
  expect({ a, b }).toEqual({ a: 3, b: 6 });
});

it("goes backwards without its first rows, if they are late and need a long scan", async () => {
  waiting({ firstRows: 1 });
  const { a, b } = await sourcesWithOrdersIn("postgres");
  let reads = 0;
  const late = aroundReads(a, async function* (statement, signal) {
    if (reads++ === 0) await once(signal, "abort");
    signal.throwIfAborted();
    yield* statement.run(signal);
  });
  const db = federation({ sources: { a: late, b }, tables });
  const rare = db.clients
    .inCity("Rome")
    .orders()
    .where((o) => o.quantity.eq(99));
  expect(await ids(rare)).toEqual([4000, 8000, 12_000, 16_000, 20_000, 24_000]);
  expect(String(await rare.explain({ analyze: true }))).toContain(
    'starting from "orders" (6 rows) costs less than from "client" (even if no row matches)',
  );
  // The one that was left, then one for the keys in each run.
  expect(reads).toBe(3);
});

onEach("goes forwards from a selective condition on a remote field", async ({ db, ran }) => {
  const theirs = db.orders.where((o) => o.clientName.eq("c7"));
  expect(await ids(theirs)).toEqual([6, 12_006]);
  expect(await ran(theirs)).toMatchObject({ a: 1, b: 2, statements: 2 });
  expect(await theirs.count()).toBe(2);
});

onEach("finds one row of a large traversal without sending its keys", async ({ db, events, forget }) => {
  const all = db.clients.orders();
  expect((await all.get(5))?.clientId).toBe(6);
  await forget();
  expect((await all.get(9))?.clientId).toBe(10);
  expect(events.reduce((sum, { rows }) => sum + rows, 0)).toBeLessThanOrEqual(3);
});

onEach("asks a small question of no statistics and no probe", async ({ db, events }) => {
  expect(await db.clients.withId(7).orders().count()).toBe(2);
  expect(events.map(({ source }) => source)).toEqual(["a", "b"]);
});

onEach("ships the keys of a union, and of an exclusion", async ({ db, ran }) => {
  const union = db.clients.withId(7).orders().union(db.clients.withId(8).orders());
  expect(await ids(union)).toEqual([6, 7, 12_006, 12_007]);
  expect(await ran(union)).toMatchObject({ b: 4, text: expect.stringContaining('shipping 1 row from "client"') });

  const unsold = db.orders.where((o) => o.productId.notIn(db.products.where((p) => p.id.gt(1)).values((p) => p.id)));
  expect(await unsold.count()).toBe(ORDERS / PRODUCTS);
  expect((await ran(unsold)).b).toBe(ORDERS / PRODUCTS);
});

it("ships a small table into SQL, so that an order and a limit go down", async () => {
  const { db, ran } = await withOrdersIn("postgres");
  const dearest = db.orders.orderBy((o) => o.price.desc()).limit(3);
  expect((await dearest.list()).map(({ id }) => id)).toEqual([39, 79, 119]);
  const { text, a, b } = await ran(dearest);
  expect(text).toContain('shipping 40 rows from "product" lets source "b" do the rest');
  expect({ a, b }).toEqual({ a: PRODUCTS, b: 3 });
});

onBoth("follows only the leading keys of a remote order, unless they lead to too few rows", async ({ db, ran }) => {
  const most = (clients, n) =>
    clients
      .orderBy((c) =>
        c
          .orders()
          .sum((o) => o.quantity)
          .desc(),
      )
      .limit(n);
  expect(await ordered(most(db.clients, 3))).toEqual([1, 4001, 8001]);
  const { text, a, b } = await ran(most(db.clients, 3));
  expect(text).toContain("only its leading keys are followed");
  expect(a + b).toBeLessThan(600);

  // The fourth ties with all the rest.
  expect(await ordered(most(db.clients, 5))).toEqual([1, 4001, 8001, 2, 3]);
  expect((await ran(most(db.clients, 5))).text).not.toContain("leading keys");
  expect(
    await ordered(
      most(
        db.clients.where((c) => c.id.ne(4001)),
        3,
      ),
    ),
  ).toEqual([1, 8001, 2]);
});

it("scans a target that the keys cover, or that has no index for them", async () => {
  const { db, ran } = await withOrdersIn("mongo");
  const strategies = async (set) => steps((await ran(set)).plan.root).flatMap(({ strategy }) => strategy ?? []);
  const upTo = (n) => db.clients.where((c) => c.id.lte(n));
  const counted = (clients) => clients.select((c) => ({ orders: c.orders().count() }));
  expect(await strategies(counted(upTo(1500)))).toEqual(["bridge"]);
  expect(await strategies(counted(db.clients))).toEqual(["fetch"]);
  expect(await strategies(counted(db.clients).using("bridge"))).toEqual(["bridge"]);
  expect(new Set((await counted(db.clients).list()).map(({ orders }) => orders))).toEqual(new Set([2]));
  expect(await db.clients.orders().count()).toBe(ORDERS);
});

it("takes a $lookup for a few rows whose keys have an index, and only then", async () => {
  const { db, events, stores, sources } = await open(tables, shop, { a: "mongo", b: "mongo" });
  const counted = (clients) => clients.select((c) => ({ id: c.id, orders: c.orders().count() }));
  async function statements(set, rows) {
    events.length = 0;
    expect((await set.list()).map(({ orders }) => orders)).toEqual(rows);
    return events.length;
  }
  expect(await statements(counted(db.clients.withId(1)), [3])).toBe(2);

  await stores.mongo.database.collection("orders").createIndex({ client_id: 1 });
  const { clients } = federation({ sources, tables, onQuery: (event) => events.push(event) });
  expect(await statements(counted(clients.withId(1)), [3])).toBe(1);
  expect(await statements(counted(clients.limit(2)), [3, 1])).toBe(1);
  expect(await statements(counted(clients.limit(6)), [3, 1, 1, 0])).toBe(2);
  expect(await statements(counted(clients.withId(1).using("bridge")), [3])).toBe(2);
});

onBoth("explains the estimate and the reason without running the question", async ({ db, events }) => {
  const plan = await db.clients.orders().withId(5).explain();
  expect(plan.root).toMatchObject({ step: "choose", reason: expect.stringContaining('starting from "orders"') });
  expect(steps(plan.root).find(({ detail }) => detail === "b.orders").estimate).toBe(1);
  expect(String(await db.clients.explain())).toContain("expects about 12,000 rows");
  expect(events).toEqual([]);
});

it("keeps a small question's plan although its first rows are late", async () => {
  waiting({ firstRows: 1 });
  const { a, b } = await sourcesWithOrdersIn("postgres");
  const far = aroundReads(a, async function* (statement, signal) {
    await setTimeout(50);
    yield* statement.run(signal);
  });
  const rows = [];
  const db = federation({ sources: { a: far, b }, tables, onQuery: (event) => rows.push(event.rows) });
  const few = db.clients.where((c) => c.id.gte(CLIENTS)).orders();
  for (const _ of range(3)) expect(await ids(few)).toEqual([11_999, 23_999]);
  expect(rows).toEqual([1, 2, 1, 2, 1, 2]);
});

it("goes on without statistics that stall", async () => {
  waiting({ statistics: 50 });
  const { a, b } = await sourcesWithOrdersIn("sqlite");
  const db = federation({ sources: { a: { ...a, statistics: () => new Promise(() => {}) }, b }, tables });
  expect(await ids(db.clients.orders().withId(5))).toEqual([5]);
});

it("does not fail on a row, or run a derived field for one, that only a chosen plan would read", async () => {
  const computed = [];
  class Owners extends table("a", "owner", { id: t.int().id(), age: t.int() }) {
    noted = this.derived(
      t.boolean(),
      (o) => ({ id: o.id }),
      (rows) => rows.map(({ id }) => computed.push(id) > 0),
    );
  }
  class Pets extends table("b", "pet", { id: t.int().id(), ownerId: t.int() }) {
    owner = this.one(Owners, "ownerId");
  }
  const a = memory({ owner: range(3001, (id) => ({ id, age: id > 3000 ? "x" : 1 })) });
  const b = memory({ pet: range(30_000, (id) => ({ id, ownerId: 1 + (id % 3000) })) });
  const { pets } = federation({ sources: { a, b }, tables: { pets: Pets, owners: Owners } });
  expect(await pets.owner().list()).toHaveLength(3000);
  expect(await pets.where((p) => p.owner().value((o) => o.noted)).count()).toBe(30_000);
  expect(computed.toSorted((x, y) => x - y)).toEqual(range(3000));
});

it("plans as written when statistics cannot be had", async () => {
  const { a, b } = await sourcesWithOrdersIn("sqlite");
  const statistics = () => Promise.reject(new Error("no access"));
  const db = federation({ sources: { a: { ...a, statistics }, b }, tables });
  const one = db.clients.orders().withId(5);
  expect(await ids(one)).toEqual([5]);
  expect((await one.explain()).root.step).toBe("join");
});
