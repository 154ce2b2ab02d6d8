import { t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { failure, rows } from "../support/answers.js";
import { openWritable, PAIRS, readOnly, WRITABLE } from "../support/writable.js";
import { CLIENTS, ORDERS, openFirm, tables } from "./firm.js";

describe.each(PAIRS)("with clients in $a and orders in $b", ({ a, b }) => {
  it("a row outside the set is untouched and unseen", async () => {
    const { db, stored } = await openFirm(a, b);
    for (const set of [db.clients.paying().orders(), db.orders.where((o) => o.clientId.eq(1)), db.orders.limit(2)]) {
      expect(await set.get(3)).toBeUndefined();
      expect(await set.delete(3)).toBe(false);
      expect((await failure(() => set.patch(3, { clientId: 1 }))).code).toBe("not_found");
      expect((await failure(() => set.load(3))).code).toBe("not_found");
    }
    const taken = await failure(() => db.clients.paying().orders().replace(3, { amount: 1 }));
    expect(taken).toMatchObject({ code: "conflict", column: "id" });
    expect(await stored("orders")).toEqual(ORDERS);
  });

  it("refuses a row that would fall outside, and points to saveInto and updateAll", async () => {
    const { db, stored } = await openFirm(a, b);
    const mine = db.clients.paying().orders().unpaid();
    for (const changes of [{ clientId: 2 }, { status: "paid" }]) {
      for (const write of [
        () => mine.insert({ amount: 1, ...changes }),
        () => mine.insertMany([{ amount: 1 }, { amount: 1, ...changes }]),
        () => mine.replace(1, { amount: 1, ...changes }),
        () => mine.replace(9, { amount: 1, ...changes }),
        () => mine.patch(1, changes),
        async () => Object.assign(await mine.load(1), changes).save(),
      ]) {
        const error = await failure(write);
        expect(error).toMatchObject({ code: "outside_set", column: Object.keys(changes)[0], applied: [] });
        expect(error.message).toMatch(/saveInto.*updateAll/);
      }
    }
    expect(await stored("orders")).toEqual(ORDERS);
    expect(await mine.updateAll({ status: "paid" })).toBe(1);
  });

  it("an insert takes its defaults from the set's equalities", async () => {
    const { db, stored } = await openFirm(a, b);
    await db.clients.withId(2).orders().insert({ amount: 1 });
    await db.clients
      .where((c) => c.name.eq("Cy"))
      .orders()
      .where((o) => o.status.eq("paid").and(o.units.gt(0)))
      .insertMany([{ amount: 2 }]);
    await db.clients.paying().orders().replace(7, { amount: 3 });
    expect((await stored("orders")).slice(4)).toMatchObject(
      rows("clientId status", [2, "open"], [3, "paid"], [1, "open"]),
    );
    expect(await db.clients.paying().insert({ name: "Di" })).toMatchObject({ isPaying: true });
    for (const clients of [db.clients.lapsed(), db.clients.withId(99)])
      expect((await failure(() => clients.orders().insert({ amount: 1 }))).column).toBe("clientId");
  });

  it("a set of one row stands for its id, and a scalar for its value", async () => {
    const { db, stored } = await openFirm(a, b);
    const cy = db.clients.where((c) => c.city.eq("Rome"));
    await db.orders.insert({ clientId: cy, amount: 1, units: db.clients.count() });
    await db.orders.patch(1, { clientId: cy });
    await db.orders.withId(2).updateAll({ clientId: cy });
    await Object.assign(await db.orders.load(3), { clientId: cy, units: db.orders.count() }).save();
    expect(await stored("orders", "clientId")).toEqual([3, 3, 3, 3, 3]);
    expect(await stored("orders", "units")).toEqual([1, 2, 5, 4, 3]);
    for (const clientId of [db.clients.lapsed(), db.clients.withId(99)])
      expect(await failure(() => db.orders.patch(1, { clientId }))).toMatchObject({ code: "invalid_value" });
  });
});

describe.each(WRITABLE)("on %s", (a) => {
  it("a set with a limit takes no insert, and no patch that drops the row from it", async () => {
    const { db, stored } = await openFirm(a);
    const dearest = db.orders.orderBy((o) => o.amount.desc()).limit(2);
    expect((await failure(() => dearest.insert({ clientId: 1, amount: 99 }))).code).toBe("outside_set");
    expect((await failure(() => dearest.patch(1, { amount: 1 }))).code).toBe("outside_set");
    await dearest.patch(1, { amount: 3 });
    expect(await stored("orders", "amount")).toEqual(["3.00", "2.50", "7.25", "0.99"]);
  });

  it("a set that depends on its own table takes an insert only if the new row cannot undo its place", async () => {
    class Staff extends table("a", "staff", { id: t.int().id(), bossId: t.int().nullable() }) {
      reports = this.many(Staff, "bossId");
    }
    const { db, stored } = await openWritable({ staff: Staff }, { staff: [{ id: 1 }] }, { a });
    expect(await db.staff.withId(1).reports().insert({})).toEqual({ id: 2, bossId: 1 });
    for (const set of [
      db.staff.where((s) => s.reports().exists().not()),
      db.staff.where((s) => s.id.notIn(db.staff.values((other) => other.bossId))),
    ])
      expect((await failure(() => set.insert({ id: 3, bossId: 3 }))).code).toBe("outside_set");
    expect(await stored("staff", "id")).toEqual([1, 2]);
  });

  it("a read-only source refuses every write, before any statement", async () => {
    const { sources, bind, events, stored } = await openFirm(a);
    const { clients, orders } = bind(tables, { a: readOnly(sources.a), b: readOnly(sources.b) });
    const record = Object.assign(await clients.load(1), { name: "Di" });
    events.length = 0;
    for (const write of [
      () => clients.insert({ name: "Di" }),
      () => clients.insertMany([]),
      () => clients.insertFrom(clients),
      () => clients.replace(1, { name: "Di" }),
      () => clients.patch(1, { name: "Di" }),
      () => clients.delete(1),
      () => clients.updateAll({ city: "Bern" }),
      () => orders.client().deleteAll(),
      () => clients.map(() => ({ city: "Bern" })),
      () => record.save(),
      () => record.delete(),
    ])
      expect(await failure(write)).toMatchObject({ code: "read_only", source: "a", table: "client" });
    expect(events).toEqual([]);
    expect(await stored("clients")).toEqual(CLIENTS);
  });
});
