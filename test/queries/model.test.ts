import { embedded, federation, softDelete, t, table } from "setwise";
import { memory } from "setwise/memory";
import { expect, it } from "vitest";
import { failure, ids } from "../support/answers.js";
import { open } from "../support/open.js";
import { Clients, data, tables } from "../support/shop.js";

const id = t.int().id();
const Target = table("a", "target", { id, day: t.date() });
const Wrong = table("a", "wrong", { id, at: t.timestamp() });

function declaring(member) {
  return class extends Wrong {
    other = member(this);
  };
}

it.each([
  ["an unknown source", table("crm", "wrong", { id }), /source "crm".*are: a/],
  ["no columns", table("a", "wrong", {}), /no columns/],
  ["a column without a type", table("a", "wrong", { id: t.int }), /column "id"/],
  ["a nullable id", table("a", "wrong", { id: id.nullable() }), /id and nullable/],
  ["an unknown local key", declaring((set) => set.one(Target, "nope")), /"other".*"nope".*table "wrong"/],
  ["an unknown foreign key", declaring((set) => set.many(Target, "nope")), /"nope".*table "target"/],
  ["key types that cannot match", declaring((set) => set.one(Target, "at")), /"at" \(timestamp\).*"id" \(int\)/],
  ["keys of different lengths", declaring((set) => set.one(Target, ["id", "at"])), /2 of its columns with 1/],
  ["a target without an id", declaring((set) => set.one(table("a", "log", { n: t.int() }), "id")), /id on table "log"/],
  ["an undefined target", declaring((set) => set.one(undefined, "id")), /model class/],
  ["an embedded target", declaring((set) => set.one(embedded({ id }), "id")), /table\(\)/],
  [
    "softDelete on an unknown column",
    table("a", "wrong", { id }, { extensions: [softDelete("gone")] }),
    /softDelete.*"gone"/,
  ],
  ["a set narrowed in a field", declaring((set) => set.limit(1)), /in methods/],
])("federation() refuses %s, and names the table", async (_, wrong, message) => {
  const error = await failure(() => federation({ sources: { a: memory({}) }, tables: { wrong } }));
  expect(error).toMatchObject({ code: "invalid_model", table: "wrong", message: expect.stringMatching(message) });
  expect(error.message).toContain('"wrong"');
});

const { db, events } = await open(tables, data, { a: "memory", b: "memory" });

it.each([
  [(set) => set.where((c) => c.id.eq("1")), /eq\(\) on "id" needs int, not "1"/],
  [(set) => set.where((c) => c.id.gt(Number.NaN)), /"id" needs int, not NaN/],
  [(set) => set.where((c) => c.name.eq({ $ne: "" })), /"name" needs text/],
  [(set) => set.where((c) => c.name.eq("\ud800")), /"name" needs text/],
  [(set) => set.where((c) => c.name.in("Ada")), /needs an array/],
  [(set) => set.where((c) => c.name.gt(c.id)), /"name", which is text, with int/],
  [(set) => set.where((c) => c.id.contains("1")), /contains\(\) does not apply to "id"/],
  [(set) => set.where(() => true), /needs a condition/],
  [(set) => set.where((c) => Number(c.id)), /no value in JavaScript/],
  [(set) => set.where(async (c) => c.id.eq(1)), /where\(\).*cannot be async/],
  [(set) => set.select(async (c) => ({ id: c.nmae.add(1) })), /select\(\).*cannot be async/],
  [(set) => set.where((c) => c.orders()), /not \[set of orders\]\. Add exists\(\)/],
  [(set) => set.where({ id: 1 }), /needs a function/],
  [(set) => set.sum((c) => c.name), /sum\(\) does not apply to "name"/],
  [(set) => set.select("nmae"), /no field "nmae".*name/],
  [(set) => set.select((c) => ({ orders: c.orders })), /must be called/],
  [(set) => set.orderBy((c) => c.nmae), /orderBy\(\) needs a field/],
  [(set) => set.limit(-1), /limit\(\).*-1/],
  [(set) => set.offset(1.5), /offset\(\).*1\.5/],
  [(set) => set.using("magic"), /"pushdown", "bridge" or "fetch"/],
  [(set) => set.union(set.orders()), /two sets of one stored table/],
  [(set) => set.where(() => set.spent.gt(1)), /"spent" is a field of each row/],
  [(set) => set.list({ timeout: -1 }), /timeout/],
  [(set) => set.list({ signal: new AbortController() }), /signal must be an AbortSignal/],
])("refuses %s", async (ask, message) => {
  expect(await failure(() => ask(db.clients))).toMatchObject({
    code: "invalid_query",
    message: expect.stringMatching(message),
  });
});

it("refuses a row that is used outside its callback", async () => {
  let leaked: unknown;
  db.clients.select((c) => {
    leaked = c;
    return { id: c.id };
  });
  expect((await failure(() => db.orders.where((o) => o.id.eq(leaked.id)).list())).code).toBe("invalid_query");
});

it("does no I/O until a result is awaited", async () => {
  events.length = 0;
  const count = db.clients.inCity("Oslo").orders().select("total").count();
  db.clients.stream();
  await new Promise(setImmediate);
  expect(events).toEqual([]);
  expect(await count).toBe(4);
  expect(events).not.toEqual([]);
});

it("never changes a set", async () => {
  const [wanted, moment] = [[1, 2], new Date("2031-03-02")];
  const base = db.orders.where((o) => o.clientId.in(wanted).and(o.placedAt.gte(moment)));
  expect(await ids(base.bulk().limit(1))).toEqual([4]);
  wanted.pop();
  moment.setTime(0);
  (await base.first()).placedAt.setTime(0);
  expect(await ids(base)).toEqual([2, 3, 4]);
});

it("keeps the model's class, and lets a column share a method's name", async () => {
  expect(db.orders.client().limit(1)).toBeInstanceOf(Clients);
  const stock = table("a", "stock", { id, count: t.int(), list: t.text() });
  const shop = federation({ sources: { a: memory({ stock: [{ id: 1, count: 5, list: "x" }] }) }, tables: { stock } });
  expect(await shop.stock.where((s) => s.count.gt(1)).count()).toBe(1);
  expect(await shop.stock.select("count", "list").list()).toEqual([{ count: 5, list: "x" }]);
});
