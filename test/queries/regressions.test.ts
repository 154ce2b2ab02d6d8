import { once } from "node:events";
import pg from "pg";
import { embedded, federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { postgres } from "setwise/postgres";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { SIZES } from "../../src/engine/sizes.js";
import { redact } from "../../src/source/redact.js";
import { atEnd, postgresDatabase } from "../support/connections.js";
import { STORES } from "../support/load.js";
import { open } from "../support/open.js";

// Faults that the differential test found, each as a plain case.

const FIRST = new Date("0001-01-01T00:00:00.000Z");
const LAST = new Date("9999-12-31T23:59:59.999Z");

class Things extends table("main", "thing", {
  id: t.int().id(),
  name: t.text().nullable(),
  tags: t.array(t.text()).nullable(),
  at: t.timestamp(),
  rank: t.int().nullable(),
  ranks: t.array(t.int()),
}) {
  tagged = this.many(Things, "tags");
}

class Visits extends table("main", "visit", { floor: t.int(), door: t.text().nullable() }) {}

const tables = { things: Things, visits: Visits };
const data = {
  things: [
    { id: 1, name: "ab", tags: ["x", "2"], at: FIRST, rank: null, ranks: [1] },
    { id: 2, name: null, tags: null, at: LAST, rank: Number.MAX_SAFE_INTEGER, ranks: [] },
  ],
  visits: ["a", "b", "b", "b", "b", "b", null, null].map((door) => ({ floor: 1, door })),
};

describe.each(STORES)("in %s", (store) => {
  let db: Awaited<ReturnType<typeof open<typeof tables>>>["db"];
  beforeAll(async () => {
    ({ db } = await open(tables, data, { main: store }));
  });
  const pushed = (set) => (store === "postgres" || store === "mongo" ? set.using("pushdown") : set);

  it("takes a null or zero from the outer row as an operand", async () => {
    const rows = pushed(db.things)
      .orderBy((a) => a.id)
      .select((a) => ({
        has: db.things.max(() => a.tags.has("x")),
        length: db.things.max(() => a.name.length()),
        ends: db.things.max(() => a.name.endsWith(a.name)),
        contains: db.things.max(() => a.name.coalesce("").contains(a.name)),
        ratio: db.things.max(() => a.id.div(a.id.sub(2))),
      }));
    expect(await rows.list()).toEqual([
      { has: true, length: 2, ends: true, contains: true, ratio: -1 },
      { has: null, length: null, ends: null, contains: null, ratio: null },
    ]);
  });

  it("gives null for the values of a row that is not there", async () => {
    const none = db.things.withId(9);
    const rows = db.things.select(() => ({ ids: none.value(() => db.things.values((b) => b.id.add(1))) }));
    expect(await rows.list()).toEqual([{ ids: null }, { ids: null }]);
  });

  it("counts text that spells no key as a value that matches nothing", async () => {
    const names = db.things.values((b) => b.name);
    const rows = db.things.orderBy((a) => a.id).select((a) => ({ in: a.rank.in(names), has: a.ranks.has(a.name) }));
    expect(await rows.list()).toEqual([
      { in: null, has: false },
      { in: false, has: null },
    ]);
    expect(await db.things.where((a) => a.rank.notIn(names)).values((a) => a.id)).toEqual([2]);
  });

  it("keeps every digit of a group's key", async () => {
    const groups = db.things.groupBy((a) => ({ rank: a.rank }));
    expect(await groups.sum((group) => group.rank)).toBe(Number.MAX_SAFE_INTEGER);
  });

  it("runs subqueries on the one group of no rows", async () => {
    const total = pushed(db.things)
      .limit(0)
      .groupBy(
        () => ({}),
        (group) => ({ rows: group, all: db.things.count() }),
      );
    expect(await total.list()).toEqual([{ rows: [], all: 2 }]);
  });

  it.each([1, 2, 3, 7])("pages through equal rows that have no id, %i at a time", async (size) => {
    let page = await db.visits.page({ size });
    const rows = [...page.rows];
    while (page.next && rows.length <= data.visits.length) {
      page = await db.visits.page({ size, after: page.next });
      rows.push(...page.rows);
    }
    expect(rows).toEqual(data.visits);
  });
});

it.each(["Asia/Tokyo", "America/Lima"])("reads the first and last timestamps in a session in %s", async (zone) => {
  const { url } = await postgresDatabase();
  const { stores } = await open(tables, data, { main: "postgres" });
  const pool = new pg.Pool({ connectionString: url, options: `-c timezone=${zone}` });
  atEnd(() => pool.end());
  const db = federation({ sources: { main: postgres(pool, { schema: stores.postgres.schema }) }, tables });
  expect(await db.things.orderBy((a) => a.id).values((a) => a.at)).toEqual([FIRST, LAST]);
});

it("takes a class with no name for embedded documents", async () => {
  const [Parts] = [class extends embedded({ size: t.int() }) {}];
  class Kits extends table("main", "kit", { id: t.int().id() }) {
    parts = this.embedded(Parts, "parts");
  }
  const main = memory({ kit: [{ id: 1, parts: [{ size: 3 }] }] });
  expect(await federation({ sources: { main }, tables: { Kits } }).Kits.parts().list()).toEqual([{ size: 3 }]);
});

it("follows an array of converted keys in one PostgreSQL statement", async () => {
  const { db, events } = await open(tables, data, { main: "postgres" });
  expect(await db.things.tagged().select("id").list()).toEqual([{ id: 1 }]);
  expect(events).toHaveLength(1);
});

describe("work stays in proportion to the answer", () => {
  const seen = [];
  class Shops extends table("a", "shop", { id: t.int().id(), country: t.text() }) {
    sales = this.many(Sales, "shopId");
  }
  class Sales extends table("b", "sale", { id: t.int().id(), shopId: t.int(), country: t.text() }) {
    shop = this.one(Shops, "shopId");
    shopKey = this.computed((s) => s.shop().value((shop) => shop.id));
    noted = this.derived(
      t.boolean(),
      (s) => ({ id: s.id }),
      (rows) => rows.map(({ id }) => seen.push(id) > 0),
    );
  }
  function shops(n, onQuery?) {
    const shop = Array.from({ length: n }, (_, id) => ({ id, country: "NZ" }));
    const sources = { a: memory({ shop }), b: memory({ sale: shop.map((row) => ({ ...row, shopId: row.id })) }) };
    return federation({ sources, tables: { shops: Shops, sales: Sales }, onQuery });
  }

  it("joins two hops by their keys, not by a later equality with the outer row", async () => {
    const twoHops = shops(50).sales.select((s) => ({
      n: s
        .shop()
        .sales()
        .where((other) => other.country.eq(s.country))
        .count(),
    }));
    const most = ({ figures, inputs }) => Math.max(figures?.rows ?? 0, ...inputs.map(most));
    expect(most((await twoHops.explain({ analyze: true })).root)).toBe(50);
  });

  it("gives a derived field only the rows that pass the other conditions", async () => {
    expect(
      await shops(50)
        .sales.where((s) => s.noted.and(s.shopKey.eq(7)))
        .count(),
    ).toBe(1);
    expect(seen).toEqual([7]);
  });

  it("looks up one small window if its first row settles the question", async () => {
    let rows = 0;
    const db = shops(10_000, (event) => (rows += event.rows));
    expect(await db.sales.where((s) => s.shopKey.gte(0)).exists()).toBe(true);
    // A batch of each table, and one to learn that the shops are too many to start from.
    expect(rows).toBeLessThan(7000);
  });

  it("combines a callback's own row, limited, with a set of its table", async () => {
    const { sales } = shops(3);
    const others = sales.where((s) =>
      s
        .limit(1)
        .except(sales.where((each) => each.shopId.eq(1)))
        .exists(),
    );
    expect(await others.orderBy((s) => s.id).values((s) => s.id)).toEqual([0, 2]);
  });

  it("answers although onQuery fails, and warns", async () => {
    const warning = once(process, "warning");
    expect(await shops(2, () => Promise.reject(new Error("full disk"))).shops.count()).toBe(2);
    expect((await warning)[0].message).toBe("onQuery failed: full disk");
  });
});

it("masks a password without showing that it is also a name", () => {
  const masked = (text, url) => redact(new Error(text), url).message;
  expect(masked('user "app" at app:app@db', "postgres://app:app@db/shop")).toBe('user "app" at app***db');
  expect(masked("test_orders, test", "postgres://app:test@db/shop")).toBe("test_orders, ***");
});

it("takes a sum over from MongoDB although earlier rows of the list were already made", async () => {
  class Items extends table("a", "item", { id: t.int().id(), v: t.decimal() }) {}
  const last = 3;
  const items = Array.from({ length: last }, (_, i) => ({ id: i + 1, v: i + 1 === last ? "0.000000000002" : "1" }));
  class Picks extends table("b", "pick", { id: t.int().id() }) {
    item = this.one(Items, "id");
  }
  const { db } = await open({ items: Items, picks: Picks }, { items, picks: items }, { a: "mongo", b: "memory" });
  const { whole } = SIZES;
  SIZES.whole = last - 1;
  onTestFinished(() => void Object.assign(SIZES, { whole }));
  const sums = await db.picks.select((p) => ({ sum: p.item().sum((item) => item.v) })).list();
  expect([sums.length, sums.at(-1)]).toEqual([last, { sum: "0.000000000002" }]);
});

it.each(["sqlite", "mysql"] as const)("skips the one row of a reference by offset on %s", async (a) => {
  class Items extends table("a", "item", { id: t.int().id() }) {
    itself = this.one(Items, "id");
  }
  const { db } = await open({ items: Items }, { items: [{ id: 1 }] }, { a });
  const skipped = db.items.select((item) => ({
    id: item
      .itself()
      .offset(1)
      .value((same) => same.id),
  }));
  expect(await skipped.list()).toEqual([{ id: null }]);
});

it.each([...STORES, "sqlite", "mysql"] as const)(
  "matches a float key with the nearest exact items of an array on %s",
  async (b) => {
    class Bins extends table("b", "bin", {
      id: t.int().id(),
      codes: t.array(t.bigint()),
      sizes: t.array(t.decimal()),
    }) {}
    class Parts extends table("a", "part", { id: t.int().id(), code: t.float(), size: t.float() }) {
      byCode = this.many(Bins, { from: ["code"], to: ["codes"] });
      bySize = this.many(Bins, { from: ["size"], to: ["sizes"] });
    }
    const parts = [{ id: 1, code: 2 ** 53, size: 0.1 }];
    const bins = [
      { id: 1, codes: [2n ** 53n], sizes: ["0.1"] },
      { id: 2, codes: [2n ** 53n + 1n], sizes: ["0.10000000000000000001"] },
      { id: 3, codes: [2n ** 53n + 2n], sizes: ["0.2"] },
    ];
    const { db } = await open({ parts: Parts, bins: Bins }, { parts, bins }, { a: "memory", b });
    for (const set of [db.parts, db.parts.using("bridge"), db.parts.using("fetch")]) {
      expect([await set.byCode().count(), await set.bySize().count()]).toEqual([2, 2]);
      const counts = set.select((p) => ({ code: p.byCode().count(), size: p.bySize().count() }));
      expect(await counts.list()).toEqual([{ code: 2, size: 2 }]);
    }
  },
);
