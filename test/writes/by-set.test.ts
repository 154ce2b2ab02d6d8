import { t, table, when } from "setwise";
import { describe, expect, it } from "vitest";
import { failure, range } from "../support/answers.js";
import { openWritable, PAIRS, WRITABLE } from "../support/writable.js";
import { ORDERS, openFirm, tables } from "./firm.js";

describe.each(WRITABLE)("on %s", (a) => {
  it("updateAll and deleteAll are one statement each, and count the rows that match", async () => {
    const { db, stored, statements } = await openFirm(a);
    const ran = await statements(async () => {
      expect(await db.orders.unpaid().updateAll({ units: 3 })).toBe(3);
      expect(await db.orders.updateAll((o) => ({ units: o.units.add(1), amount: o.amount.mul(o.units) }))).toBe(4);
      expect(await db.orders.where((o) => o.note.ne("late")).deleteAll()).toBe(1);
      expect(await db.orders.where((o) => o.id.in([])).deleteAll()).toBe(0);
    });
    expect(ran).toEqual(["b update", "b update", "b delete"]);
    expect(await stored("orders", "amount")).toEqual(["5.00", "21.75", "2.97"]);
    expect(await stored("orders", "units")).toEqual([3, 4, 4]);
  });

  it("deletes nothing for a comparison with undefined", async () => {
    const { db, stored } = await openFirm(a);
    const error = await failure(() => db.orders.where((o) => o.note.eq(undefined)).deleteAll());
    expect(error.message).toMatch(/note.*isNull/);
    expect(await stored("orders")).toEqual(ORDERS);
  });

  it("honours order, offset, limit and conditions after them", async () => {
    const { db, stored } = await openFirm(a);
    const dearest = db.orders.orderBy((o) => o.amount.desc());
    expect(await dearest.offset(1).limit(2).unpaid().updateAll({ note: "x" })).toBe(1);
    expect(await dearest.limit(1).updateAll({ amount: 0 })).toBe(1);
    expect(await dearest.limit(0).deleteAll()).toBe(0);
    expect(await dearest.offset(2).deleteAll()).toBe(2);
    expect(await stored("orders")).toEqual([ORDERS[1], { ...ORDERS[2], note: "x" }]);
  });

  it("refuses an assignment that could round until it says round()", async () => {
    const { db, stored } = await openFirm(a);
    const error = await failure(() => db.orders.updateAll((o) => ({ amount: o.amount.mul("1.1") })));
    expect(error).toMatchObject({ code: "invalid_value", message: expect.stringContaining("round(2)") });
    expect((await failure(() => db.orders.updateAll((o) => ({ units: o.units.div(2) })))).column).toBe("units");
    expect(await db.orders.updateAll((o) => ({ amount: o.amount.mul("1.1").round(2) }))).toBe(4);
    expect(await stored("orders", "amount")).toEqual(["11.00", "2.75", "7.98", "1.09"]);
  });

  it("changes nothing if one row's new value is null, or not in its enum", async () => {
    const { db, stored } = await openFirm(a);
    for (const changes of [(o) => ({ units: o.note.length() }), (o) => ({ status: when(o.id.eq(4), "lost", "paid") })])
      expect(await failure(() => db.orders.updateAll(changes))).toMatchObject({ code: "invalid_value", applied: [] });
    expect(await stored("orders")).toEqual(ORDERS);
  });

  it("never stores an int that could not be read again", async () => {
    const { db, stored } = await openFirm(a);
    const last = db.orders.withId(4);
    const max = Number.MAX_SAFE_INTEGER;
    for (const units of [(o) => o.units.add(max - 3), (o) => o.units.mul(-1).sub(max - 3), (o) => o.units.mul(max)])
      expect((await failure(() => last.updateAll((o) => ({ units: units(o) })))).code).toBe("overflow");
    expect(await stored("orders")).toEqual(ORDERS);
    await last.updateAll((o) => ({ units: o.units.add(max - 4) }));
    await db.orders.withId(3).updateAll((o) => ({ units: o.units.sub(3).sub(max) }));
    expect(await stored("orders", "units")).toEqual([1, 2, -max, max]);
  });

  it("map saves what its function assigns or returns, and counts the rows that changed", async () => {
    const { db, stored } = await openFirm(a);
    const count = await db.orders.unpaid().map(async (order) => {
      if (order.id === 4) return { units: 4, amount: 0.99 };
      order.status = "paid";
      return order.id === 1 ? { note: order.note.toUpperCase() } : undefined;
    });
    expect(count).toBe(2);
    expect(await stored("orders", "status")).toEqual(["paid", "paid", "paid", "open"]);
    expect(await stored("orders", "note")).toEqual(["FIRST", null, "late", null]);
  });

  it("map works in batches, and meets each row once although it moves in the order", async () => {
    class Counters extends table("a", "counter", { id: t.int().id(), n: t.int() }) {}
    const counters = range(2100, (id) => ({ id, n: id }));
    const { db, stored, statements } = await openWritable({ counters: Counters }, { counters }, { a });
    const progress = [];
    const lowest = db.counters.orderBy((c) => c.n).limit(2050);
    const ran = await statements(() =>
      lowest.map(({ n }) => ({ n: n + 5000 }), { onProgress: (n) => progress.push(n) }),
    );
    expect(progress).toEqual([1000, 2000, 2050]);
    expect(ran.filter((each) => each === "a update")).toHaveLength(3);
    expect(await stored("counters", "n")).toEqual(range(2100, (n) => (n <= 2050 ? n + 5000 : n)));
  });

  it("writes a table with no id if no row has to be found first", async () => {
    class Logs extends table("a", "log", { level: t.int() }) {}
    const { db, stored } = await openWritable({ logs: Logs }, {}, { a });
    await db.logs.insertMany([{ level: 1 }, { level: 1 }, { level: 2 }]);
    expect(await db.logs.where((l) => l.level.eq(1)).updateAll({ level: 3 })).toBe(2);
    expect(await db.logs.where((l) => l.level.eq(2)).deleteAll()).toBe(1);
    expect((await failure(() => db.logs.limit(1).deleteAll())).code).toBe("unsupported");
    expect(await stored("logs", "level")).toEqual([3, 3]);
  });
});

describe.each(PAIRS)("from $a into $b", ({ a, b }) => {
  it("deletes through a traversal", async () => {
    const { db, stored, statements } = await openFirm(a, b);
    const ran = await statements(async () => expect(await db.clients.lapsed().orders().deleteAll()).toBe(2));
    if (a === "postgres") expect(ran).toEqual(b === "postgres" ? ["b delete"] : ["a read", "b delete"]);
    expect(await stored("orders")).toEqual(ORDERS.slice(0, 2));
  });

  it("takes conditions and values from related rows, under every strategy", async () => {
    const { db, stored } = await openFirm(a, b);
    for (const strategy of ["bridge", "fetch"]) {
      const big = db.clients.using(strategy).where((c) => c.spent.gt(5));
      expect(await big.orders().updateAll((o) => ({ note: o.client().value((c) => c.name.concat(strategy)) }))).toBe(3);
      expect(await stored("orders", "note")).toEqual([`Ada${strategy}`, `Ada${strategy}`, `Bo${strategy}`, null]);
    }
  });

  it("judges every row by the tables as they were before the first write", async () => {
    const { db, stored } = await openFirm(a, b);
    const ofTheSame = (o) => o.client().orders();
    expect(await db.orders.updateAll((o) => ({ units: ofTheSame(o).sum((other) => other.units) }))).toBe(4);
    expect(await stored("orders", "units")).toEqual([3, 3, 3, 4]);
    expect(await db.orders.where((o) => ofTheSame(o).count().gt(1)).deleteAll()).toBe(2);
    expect(await db.clients.withId(2).orders().updateAll({ clientId: 3 })).toBe(1);
    expect(await stored("orders", "clientId")).toEqual([3, 3]);
  });
});

it("reads all of 60,000 keys in PostgreSQL before it deletes in MongoDB", async () => {
  const clients = range(60_000, (id) => ({ id, name: `c${id}`, isPaying: id === 500 }));
  const orders = range(120, (id) => ({ ...ORDERS[0], id, clientId: id * 500 }));
  const { db, stored, statements } = await openWritable(tables, { clients, orders }, { a: "postgres", b: "mongo" });
  const [first, ...rest] = await statements(async () =>
    expect(await db.clients.lapsed().orders().deleteAll()).toBe(119),
  );
  expect([first, new Set(rest), rest.length > 1]).toEqual(["a read", new Set(["b delete"]), true]);
  expect(await stored("orders", "id")).toEqual([1]);
});
