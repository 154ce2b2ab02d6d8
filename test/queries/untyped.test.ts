import { untyped } from "setwise";
import { expect, it } from "vitest";
import { failure, ids } from "../support/answers.js";
import { open } from "../support/open.js";
import { onEveryRoute } from "../support/routes.js";
import { data, tables } from "../support/shop.js";

const sets = untyped((await open(tables, data, { a: "memory", b: "memory" })).db);

it("describes every table", () => {
  expect([...sets.keys()]).toEqual(["clients", "orders", "products"]);
  expect(sets.get("clients").describe()).toEqual({
    table: { name: "clients", source: "a", stored: "client" },
    columns: [
      { name: "id", type: "int", nullable: false },
      { name: "name", type: "text", nullable: false },
      { name: "city", type: "text", nullable: true },
      { name: "budget", type: "decimal", scale: 2, nullable: false },
    ],
    id: ["id"],
    title: "name",
    computed: [
      { name: "spent", type: "decimal", scale: 2, nullable: false },
      { name: "left", type: "decimal", scale: 2, nullable: false },
    ],
    references: [{ name: "orders", kind: "many", target: "orders", from: ["id"], to: ["clientId"] }],
  });
});

onEveryRoute(tables, data)("filters, follows and lists by name", async ({ db }) => {
  const orders = untyped(db.clients).where("spent", "gt", "3").follow("orders");
  expect(await orders.orderBy("total", "desc").limit(1).select("clientName", "total").list()).toEqual([
    { clientName: "bo", total: "11.00" },
  ]);
  expect(await orders.aggregate("sum", "quantity")).toBe(11);
});

it("takes values as text", async () => {
  const orders = sets.get("orders");
  expect(await ids(orders.where("quantity", "between", ["2", "3"]))).toEqual([1, 2]);
  expect(await ids(orders.where("placedAt", "gte", "2031-03-07").where("isDeleted", "eq", "false"))).toEqual([7, 8]);
  expect((await orders.get("4")).quantity).toBe(5);
  expect(await orders.get("four")).toBeUndefined();
});

it.each([
  [(set) => set.where("constructor", "eq", 1), /no field "constructor"/],
  [(set) => set.where("id", "add", 1), /no operator "add"/],
  [(set) => set.where("id", "eq", "one"), /needs int/],
  [(set) => set.where("id", "between", 1), /between.*two/],
  [(set) => set.where("id", "between", [1, 2, 3]), /between.*two/],
  [(set) => set.follow("inCity"), /no reference "inCity".*orders/],
  [(set) => set.orderBy("id", "up"), /"asc" or "desc"/],
  [(set) => set.select("orders"), /no field "orders"/],
])("refuses %s", async (ask, message) => {
  expect(await failure(() => ask(sets.get("clients")))).toMatchObject({
    code: "invalid_query",
    message: expect.stringMatching(message),
  });
});

onEveryRoute(tables, data)("gives a total as a set of one row", async ({ db }) => {
  const orders = untyped(db.clients).where("spent", "gt", "3").follow("orders");
  expect(await orders.total("sum", "quantity").list()).toEqual([{ sum: 11 }]);
  expect(await orders.limit(0).total("count").list()).toEqual([{ count: 0 }]);
});
