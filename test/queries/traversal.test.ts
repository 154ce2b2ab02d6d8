import { expect } from "vitest";
import { column, ids, ordered } from "../support/answers.js";
import { onEveryRoute } from "../support/routes.js";
import { data, day, tables } from "../support/shop.js";

const each = onEveryRoute(tables, data);

each("gives each related row once, and nothing for null or dangling keys", async ({ db }) => {
  expect(await ids(db.clients.orders())).toEqual([1, 2, 3, 4, 6]);
  expect(await ids(db.orders.client())).toEqual([1, 2, 3]);
  expect(await ids(db.clients.withId(3).orders().product().orders().client())).toEqual([2, 3]);
});

each("keeps business methods through narrowing and traversal", async ({ db }) => {
  expect(await ids(db.clients.limit(3).inCity("Oslo").orders().bulk())).toEqual([1, 4]);
  expect(await column(db.clients, (c) => c.orders().bulk().count())).toEqual([1, 1, 0, 0]);
});

each("hides a soft-deleted row by any route", async ({ db }) => {
  expect(await ids(db.clients.withId(2).orders())).toEqual([4]);
  expect(await db.clients.withId(2).orders().count()).toBe(1);
  expect(
    await ids(
      db.clients.where((c) =>
        c
          .orders()
          .max((o) => o.quantity)
          .gt(5),
      ),
    ),
  ).toEqual([]);
  expect(await ids(db.orders.product())).toEqual([1, 2, 3]);
  expect(await db.orders.get(5)).toBeUndefined();
  expect(await db.clients.withId(1).orders().get(4)).toBeUndefined();
});

each("applies steps in the order written", async ({ db }) => {
  const byName = db.clients.orderBy((c) => c.name);
  expect(await ids(byName.limit(2).orders())).toEqual([1, 2, 3, 6]);
  expect(await ids(byName.offset(1).orders())).toEqual([4, 6]);
  expect(await byName.limit(2).orders().offset(1).count()).toBe(3);
  expect(await ids(db.orders.limit(4).where((o) => o.clientName.ne("Ada")))).toEqual([4]);
});

each("takes another set's values in in() and notIn(), without their nulls", async ({ db }) => {
  const buyers = db.orders.values((o) => o.clientId);
  expect(await ids(db.clients.where((c) => c.id.in(buyers)))).toEqual([1, 2, 3]);
  expect(await ids(db.clients.where((c) => c.id.notIn(buyers)))).toEqual([4]);
  expect(await ids(db.orders.where((o) => o.clientId.notIn(db.clients.values((c) => c.id))))).toEqual([8]);
  const none = db.clients.inCity("Lima").values((c) => c.id);
  expect(await db.orders.where((o) => o.clientId.notIn(none)).count()).toBe(7);
  expect(await ids(db.clients.where((c) => c.id.notIn(buyers).or(c.city.eq("Rome"))))).toEqual([3, 4]);
});

each("uses computed fields of any depth in select, where, orderBy and aggregates", async ({ db }) => {
  expect(await column(db.clients, (c) => c.left)).toEqual(["-1.38", "9.00", "-1.20", "0.00"]);
  expect(await ids(db.clients.where((c) => c.spent.gt(c.budget)))).toEqual([1, 3]);
  expect(await ordered(db.clients.orderBy((c) => c.spent.desc()).limit(3))).toEqual([2, 1, 3]);
  expect(await ordered(db.orders.orderBy((o) => o.clientName.desc()).limit(5))).toEqual([7, 8, 4, 6, 1]);
  expect(await db.clients.sum((c) => c.spent)).toBe("19.58");
});

each("aggregates each row's related set", async ({ db }) => {
  const totals = (c) => ({
    any: c.orders().exists(),
    n: c.orders().count(),
    sum: c.orders().sum((o) => o.quantity),
    avg: c.orders().avg((o) => o.quantity),
    min: c.orders().min((o) => o.total),
    max: c.orders().max((o) => o.placedAt),
  });
  expect(
    await column(
      db.clients.where((c) => c.id.in([1, 4])),
      totals,
    ),
  ).toEqual([
    { any: true, n: 3, sum: 6, avg: 2, min: "0.10", max: day(3) },
    { any: false, n: 0, sum: 0, avg: null, min: null, max: null },
  ]);
});

each("counts a row once, however many paths lead to it", async ({ db }) => {
  expect(
    await column(db.clients, (c) =>
      c
        .orders()
        .product()
        .sum((p) => p.price),
    ),
  ).toEqual(["3.09", "2.20", "2.20", "0.00"]);
  expect(await column(db.clients, (c) => c.orders().product().orders().count())).toEqual([5, 2, 2, 0]);
});

each("gives a related set its own filter, order and limit", async ({ db }) => {
  const latest = (c) => c.orders().orderBy((o) => o.placedAt.desc());
  expect(await column(db.clients, (c) => latest(c).value((o) => o.id))).toEqual([3, 4, 6, null]);
  expect(
    await column(db.clients, (c) =>
      latest(c)
        .limit(2)
        .sum((o) => o.quantity),
    ),
  ).toEqual([3, 5, 1, 0]);
  expect(await column(db.clients, (c) => latest(c).offset(1).count())).toEqual([2, 0, 0, 0]);
  expect(await column(db.clients, (c) => latest(c).limit(2).bulk().exists())).toEqual([false, true, false, false]);
});

each("sees the outer row in an inner filter or aggregate", async ({ db }) => {
  expect(
    await column(db.clients, (c) =>
      c
        .orders()
        .where((o) => o.total.gt(c.budget))
        .count(),
    ),
  ).toEqual([1, 0, 1, 0]);
  expect(await column(db.clients, (c) => c.orders().sum((o) => o.quantity.mul(c.id)))).toEqual([6, 10, 3, 0]);
  expect(await column(db.clients, (c) => db.orders.where((o) => o.quantity.gt(c.id)).count())).toEqual([4, 3, 2, 1]);
});

each("nests arrays with a limit for each parent, and an object or null for one()", async ({ db }) => {
  const recent = (c) =>
    c
      .orders()
      .orderBy((o) => o.placedAt.desc())
      .limit(2)
      .select((o) => ({ at: o.placedAt, product: o.product().select("price") }));
  expect(
    await column(
      db.clients.where((c) => c.id.in([1, 4])),
      recent,
    ),
  ).toEqual([
    [
      { at: day(3), product: { price: "0.10" } },
      { at: day(2), product: { price: "2.99" } },
    ],
    [],
  ]);
  expect(await column(db.orders.offset(4), (o) => o.client())).toEqual([
    { id: 3, name: "Cy", city: "Rome", budget: "1.00" },
    null,
    null,
  ]);
});

each("groups by remote fields, then filters and orders the groups", async ({ db }) => {
  const byCity = db.orders.groupBy(
    (o) => ({ city: o.client().value((c) => c.city) }),
    (group) => ({ n: group.count(), bulk: group.bulk().count(), revenue: group.sum((o) => o.total) }),
  );
  expect(await byCity.orderBy((g) => g.city).list()).toEqual([
    { city: "Oslo", n: 4, bulk: 2, revenue: "17.38" },
    { city: "Rome", n: 1, bulk: 0, revenue: "2.20" },
    { city: null, n: 2, bulk: 1, revenue: "3.39" },
  ]);
  expect(
    await byCity
      .where((g) => g.revenue.lt(10))
      .orderBy((g) => g.revenue.desc())
      .select("city")
      .list(),
  ).toEqual([{ city: null }, { city: "Rome" }]);
  expect(await db.orders.select("clientName").distinct().count()).toBe(4);
});

each("unites, intersects and subtracts sets of one table", async ({ db }) => {
  const [ada, bulk] = [db.clients.withId(1).orders(), db.orders.bulk()];
  expect(await ids(ada.union(bulk))).toEqual([1, 2, 3, 4, 7]);
  expect(await ids(ada.intersect(bulk))).toEqual([1]);
  expect(await ids(bulk.except(ada))).toEqual([4, 7]);
  expect(await ids(bulk.except(db.orders.where((o) => o.clientId.eq(2))))).toEqual([1, 7]);
  expect(await ids(ada.limit(1).union(bulk.offset(1)).client())).toEqual([1, 2]);
});
