import { federation, sql, t, table } from "setwise";
import { afterAll, beforeAll, expect, it } from "vitest";
import { SIZES } from "../../src/engine/sizes.js";
import { failure, ordered, range } from "../support/answers.js";
import { open } from "../support/open.js";

// An order by a remote field, whose keys are shipped into SQL as a table. Statistics that are made up force that.

const { few } = SIZES;
beforeAll(() => void Object.assign(SIZES, { few: 0 }));
afterAll(() => void Object.assign(SIZES, { few }));

async function statistics({ name }) {
  const row = name === "orders" ? 1e6 : 1;
  return { rows: 100, indexes: [["id"]], costs: { statement: 0, key: 0, seek: 0, scan: 0, row } };
}

/** Two orders have each of the `used` keys, of which the last has no client. No order has one of the `unused`. */
async function ranking(store, type, used: unknown[], unused: unknown[]) {
  class Clients extends table("a", "client", { id: type.id(), rank: t.int() }) {}
  class Orders extends table("b", "orders", { id: t.int().id(), clientId: type }) {
    client = this.one(Clients, "clientId");
  }
  const tables = { clients: Clients, orders: Orders };
  const clients = [...used.slice(0, 2), ...unused].map((id, i) => ({ id, rank: -i }));
  const orders = range(6, (id) => ({ id, clientId: used[(id - 1) % 3] }));
  const { sources } = await open(tables, { clients, orders }, { a: "memory", b: store });
  const texts: string[] = [];
  const db = federation({
    sources: { a: { ...sources.a, statistics }, b: { ...sources.b, statistics } },
    tables,
    onQuery: ({ text }) => texts.push(text),
  });
  const ids = await ordered(db.orders.orderBy((o) => o.client().value((c) => c.rank)).limit(5));
  return { ids, shipped: texts.some((text) => text.includes("shipped")) };
}

const RANKED = [2, 5, 1, 4, 3];
const bytes = (...items: number[]) => Uint8Array.from(items);

it.each(["postgres", "mysql", "sqlite"])("ships keys of bytes to %s", async (store) => {
  const found = await ranking(store, t.bytes(), [bytes(1), bytes(2), bytes(3)], [bytes(), bytes(1, 0)]);
  expect(found).toEqual({ ids: RANKED, shipped: true });
});

it.each([
  ["more decimals than it holds", t.decimal(), ["1.5", "2", "3"], [`1.5${"0".repeat(45)}1`]],
  ["too many digits between them", t.decimal(), ["1.5", "2", "3"], [`1.5${"0".repeat(25)}1`, `1${"0".repeat(50)}`]],
  ["more bytes than a packet holds", t.text(), ["a", "b", "c"], range(300, (n) => `${n}${"x".repeat(70_000)}`)],
])("orders in the engine where keys for MySQL have %s", async (_, type, used, unused) => {
  expect(await ranking("mysql", type, used, unused)).toEqual({ ids: RANKED, shipped: false });
});

it("refuses to give MySQL a row whose number it would change", async () => {
  const tables = { far: table("a", "far", { id: t.bigint().id() }), near: table("b", "near", { id: t.int().id() }) };
  const { db } = await open(tables, { far: [{ id: 10n ** 64n }, { id: 10n ** 65n }] }, { a: "memory", b: "mysql" });
  const first = (rows: number) =>
    db.sql("b").list(sql.from({ f: db.far.orderBy((f) => f.id).limit(rows) }).select("f.id"));
  expect(await first(1)).toEqual([{ id: 10n ** 64n }]);
  expect((await failure(() => first(2))).code).toBe("overflow");
});
