import { inspect } from "node:util";
import { federation, t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { column, failure, ids, range, steps } from "../support/answers.js";
import { aroundReads } from "../support/around-reads.js";
import { STORES } from "../support/load.js";
import { open } from "../support/open.js";
import { data, day, tables } from "../support/shop.js";

const QUESTIONS = {
  traversal: (db) => db.clients.inCity("Oslo").orders().product(),
  computed: (db) =>
    db.clients
      .where((c) => c.left.gt(0))
      .orderBy((c) => c.spent.desc())
      .limit(2)
      .select("name", "spent"),
  nested: (db) =>
    db.clients.select((c) => ({
      orders: c
        .orders()
        .orderBy((o) => o.total)
        .limit(2)
        .select((o) => ({ product: o.product() })),
    })),
  grouped: (db) =>
    db.orders
      .groupBy(
        (o) => ({ name: o.clientName }),
        (g) => ({ sum: g.sum((o) => o.total), bulk: g.bulk().count() }),
      )
      .where((g) => g.sum.gt(0)),
  correlated: (db) =>
    db.clients.select((c) => ({
      n: c
        .orders()
        .where((o) => o.total.lt(c.budget))
        .count(),
    })),
  combined: (db) => db.orders.limit(2).union(db.clients.inCity("Rome").orders()).except(db.orders.withId(1)),
  hops: (db) => db.clients.select((c) => ({ n: c.orders().product().count() })),
};

const large = {
  products: data.products,
  clients: range(300, (id) => ({ id, name: `c${id}`, city: id % 2 ? "Oslo" : "Rome", budget: "9.00" })),
  orders: range(900, (id) => ({
    id,
    clientId: (id % 300) + 1,
    productId: (id % 4) + 1,
    quantity: 1,
    placedAt: day(1),
    isDeleted: false,
  })),
};

/** The source and row count of each statement that an action runs. */
async function traffic({ events }, action: () => unknown) {
  events.length = 0;
  await action();
  return events.map(({ source, rows }) => `${source}:${rows}`);
}

it.each(["postgres", "sqlite"] as const)("asks one %s source exactly one statement", async (store) => {
  const shop = await open(tables, data, { a: store, b: store });
  for (const [name, ask] of Object.entries(QUESTIONS)) {
    for (const fetch of ["list", "first", "count", "exists"])
      expect(await traffic(shop, () => ask(shop.db)[fetch]()), `${name} ${fetch}`).toHaveLength(1);
  }
});

describe.each([
  ["postgres", "mongo"],
  ["mongo", "postgres"],
  ["sqlite", "otherSqlite"],
] as const)("from %s to %s", async (a, b) => {
  const shop = await open(tables, data, { a, b });
  const { db, events } = shop;

  it("sends down filters, projection, order, limit and aggregates", async () => {
    expect(
      await traffic(shop, () =>
        db.orders
          .bulk()
          .orderBy((o) => o.placedAt.desc())
          .limit(2)
          .select("id")
          .list(),
      ),
    ).toEqual(["b:2"]);
    expect(events[0].text).not.toContain("product_id");
    expect(await traffic(shop, () => db.orders.avg((o) => o.quantity))).toEqual(["b:1"]);
    expect(
      await traffic(shop, () =>
        db.orders
          .groupBy(
            (o) => ({ p: o.productId }),
            (g) => ({ n: g.count() }),
          )
          .list(),
      ),
    ).toEqual(["b:3"]);
  });

  it("sends down the order, limit or aggregate that follows a bridge", async () => {
    expect(
      await traffic(shop, () =>
        db.clients
          .orders()
          .orderBy((o) => o.quantity)
          .limit(2)
          .list(),
      ),
    ).toEqual(["a:4", "b:2"]);
    expect(await traffic(shop, () => db.clients.orders().count())).toEqual(["a:4", "b:1"]);
  });

  it("makes keys distinct in the origin", async () => {
    expect(await traffic(shop, () => db.orders.product().list())).toEqual(["b:3", "a:3"]);
  });

  it("runs no query for no keys", async () => {
    expect(await traffic(shop, () => db.clients.inCity("Lima").orders().list())).toEqual(["a:0"]);
    expect(await traffic(shop, () => db.orders.withId(7).select("clientName").list())).toEqual(["b:1"]);
  });

  it("groups several aggregates over one reference in one fetch", async () => {
    const totals = (c) => ({
      n: c.orders().count(),
      avg: c.orders().avg((o) => o.quantity),
      last: c.orders().max((o) => o.placedAt),
    });
    expect(await traffic(shop, () => db.clients.select(totals).list())).toEqual(["a:4", "b:3"]);
  });

  it("fetches an output field only for the rows that survive the limit", async () => {
    expect(await traffic(shop, () => db.orders.select("id", "clientName").limit(2).list())).toEqual(["b:2", "a:1"]);
    const dearest = db.orders
      .orderBy((o) => o.total.desc())
      .limit(1)
      .select("clientName");
    expect(await traffic(shop, () => dearest.list())).toEqual(["b:7", "a:3", "a:1"]);
  });

  it("runs as many statements for 900 orders as for 8", async () => {
    const big = await open(tables, large, { a, b });
    for (const [name, ask] of Object.entries(QUESTIONS))
      expect((await traffic(big, () => ask(big.db).list())).length, name).toBe(
        (await traffic(shop, () => ask(db).list())).length,
      );
  });

  it("explains without I/O, and with figures under analyze", async () => {
    const set = db.clients.inCity("Oslo").orders();
    events.length = 0;
    const plan = await set.explain();
    expect(events).toEqual([]);
    const [join, origin, target] = steps(plan.root);
    expect(join).toMatchObject({ strategy: "bridge", reason: expect.stringMatching(/source "a".*source "b"/) });
    expect([origin.source, target.source, join.figures]).toEqual(["a", "b", undefined]);
    expect(inspect(plan)).toBe(String(plan));
    expect(String(plan)).toMatch(/SELECT/);
    if (a !== "sqlite") expect(String(plan)).toMatch(/\$match/);
    const analyzed = await set.explain({ analyze: true });
    expect(steps(analyzed.root).map(({ figures }) => figures)).toMatchObject([
      { keys: 2, rows: 4 },
      { rows: 2, statements: 1 },
      { rows: 4, statements: 1 },
    ]);
    expect(String(analyzed)).toMatch(/2 keys, 4 rows, [\d.]+ ms/);
    expect(events[0]).toEqual({ source: "a", text: origin.text, rows: 2, ms: expect.any(Number) });
  });

  it("runs independent fetches at once", async () => {
    // Neither look-up may finish until both have started.
    let release: () => void;
    const both = new Promise<void>((resolve) => (release = resolve));
    const watched = watch(shop.sources.a, ({ running }) => {
      if (running === 2) release();
      return both;
    });
    const gated = federation({ sources: { a: watched.source, b: shop.sources.b }, tables });
    expect(await gated.orders.select("clientName", "price").first({ timeout: 20_000 })).toEqual({
      clientName: "Ada",
      price: "0.10",
    });
  });
});

/** A real source whose statements are counted while they run, and may be held back. */
function watch(source, started = (_) => undefined) {
  const load = { running: 0, most: 0, statements: 0 };
  async function* run(statement, signal) {
    load.statements++;
    load.most = Math.max(load.most, ++load.running);
    try {
      await started(load);
      yield* statement.run(signal);
    } finally {
      load.running--;
    }
  }
  return { source: aroundReads(source, run), load };
}

it("sends chunks of keys concurrently, within a bound", async () => {
  class Far extends table("b", "far", { id: t.int().id() }) {}
  class Near extends table("a", "near", { id: t.int().id() }) {
    far = this.one(Far, "id");
  }
  const model = { near: Near, far: Far };
  const { sources } = await open(
    model,
    { near: range(30_000, (id) => ({ id })), far: [{ id: 1 }, { id: 30_000 }] },
    { a: "memory", b: "mongo" },
  );
  const { chunk, concurrency } = sources.b.capabilities().keys;
  // The first chunks wait for each other, or a quick answer could come before the next has left.
  let release: () => void;
  const full = new Promise<void>((resolve) => (release = resolve));
  const { source, load } = watch(sources.b, ({ running }) => {
    if (running === concurrency) release();
    return full;
  });
  const db = federation({ sources: { a: sources.a, b: source }, tables: model });
  expect(await ids(db.near.far().using("bridge"))).toEqual([1, 30_000]);
  expect(load).toMatchObject({ most: concurrency, running: 0 });
  expect(load.statements).toBeLessThan(30_000 / chunk.firstCount);
  expect(load.most).toBeGreaterThan(1);
  expect(load.statements).toBeGreaterThan(load.most);
});

it.each(STORES.flatMap((a) => STORES.map((b) => [a, b])))(
  "obeys or refuses a forced strategy from %s to %s",
  async (a, b) => {
    const { db, events } = await open(tables, data, { a, b });
    const strategies = async (set) => [
      ...new Set(steps((await set.explain()).root).flatMap(({ strategy }) => strategy ?? [])),
    ];
    for (const strategy of ["bridge", "fetch"] as const) {
      expect(await strategies(db.clients.using(strategy).orders().product())).toEqual([strategy]);
      expect(await strategies(db.clients.orders().select("total").using(strategy))).toEqual([strategy]);
    }
    const pushed = db.clients.orders().using("pushdown");
    if (a === b && (a === "postgres" || a === "mongo")) {
      expect(await strategies(pushed)).toEqual(["pushdown"]);
      expect(await column(pushed, (o) => o.clientName)).toEqual(["Ada", "Ada", "Ada", "bo", "Cy"]);
      expect(events).toHaveLength(1);
    } else {
      const error = await failure(() => pushed.list());
      expect(error.code).toBe("unsupported");
      expect(error.message).toMatch(
        a === b ? /using\("pushdown"\).*cannot/ : /using\("pushdown"\).*source "a".*source "b"/,
      );
      expect(events).toEqual([]);
    }
  },
);

it.each(["csv", "memory", "mongo"])("shows where a bridge's keys will go in %s, and not an empty list", async (b) => {
  const { db } = await open(tables, data, { a: "memory", b });
  expect(String(await db.clients.inCity("Oslo").orders().using("bridge").explain())).toContain("…keys");
});
