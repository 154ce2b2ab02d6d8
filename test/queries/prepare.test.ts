import { federation, prepare, sql, t, when } from "setwise";
import { expect, it } from "vitest";
import { failure, range } from "../support/answers.js";
import { open } from "../support/open.js";
import { onEveryRoute, onEveryStore } from "../support/routes.js";
import { data, day, tables } from "../support/shop.js";

const each = onEveryStore(tables, data);

/** Each query is built once with parameters, and again with each call's plain values. */
async function expectSame(types, build, calls) {
  const prepared = prepare(types, build);
  const answers = new Set();
  // A generic plan is made only for a query that recurs, so every call is made twice.
  for (const args of [...calls, ...calls]) {
    const plain = build(args);
    const expected = await ("list" in plain ? plain.list() : plain);
    expect(await ("list" in prepared ? prepared.list(args) : prepared.fetch(args))).toEqual(expected);
    answers.add(JSON.stringify(expected));
  }
  expect(answers.size).toBeGreaterThan(1);
}

const byId = (set) => set.orderBy((row) => row.id);

each("takes a parameter in comparisons, arithmetic and shapes", async ({ db }) => {
  await expectSame(
    { city: t.text(), least: t.decimal({ scale: 2 }) },
    (p) =>
      byId(db.clients)
        .where((c) => c.city.eq(p.city).and(c.budget.gte(p.least)))
        .select((c) => ({ name: c.name, more: c.budget.add(p.least), label: when(c.id.gt(1), p.city, c.name) })),
    [
      { city: "Oslo", least: "5.00" },
      { city: "Oslo", least: "5.01" },
      { city: "Rome", least: "0.00" },
      { city: "'; --", least: "0.00" },
    ],
  );
  await expectSame({ from: t.timestamp() }, (p) => db.orders.count((o) => o.placedAt.gte(p.from)), [
    { from: day(2) },
    { from: day(7) },
  ]);
});

each("takes a parameter as a list, an id, a search, a limit and an offset", async ({ db }) => {
  const lists = [{ ids: [1, 3] }, { ids: [] }, { ids: [2] }, { ids: range(3000) }];
  await expectSame({ ids: t.array(t.int()) }, (p) => byId(db.clients).where((c) => c.id.in(p.ids)), lists);
  await expectSame({ ids: t.array(t.int()) }, (p) => byId(db.clients).where((c) => c.id.notIn(p.ids)), lists);
  await expectSame({ id: t.int() }, (p) => db.clients.withId(p.id), [{ id: 1 }, { id: 2 }, { id: 9 }]);
  await expectSame({ text: t.text() }, (p) => byId(db.clients).search(p.text), [
    { text: "O" },
    { text: "" },
    { text: "%" },
  ]);
  await expectSame({ skip: t.int(), n: t.int() }, (p) => byId(db.orders).offset(p.skip).limit(p.n), [
    { skip: 0, n: 2 },
    { skip: 3, n: 2 },
    { skip: 1, n: 0 },
  ]);
});

each("takes a null argument as SQL does, which makes a condition optional", async ({ db }) => {
  const count = async (condition, city) =>
    prepare({ city: t.text().nullable() }, (p) => db.clients.count((c) => condition(c, p))).fetch({ city });
  const counts = (condition) => Promise.all(["Oslo", null].map((city) => count(condition, city)));
  expect(await counts((c, p) => c.city.eq(p.city))).toEqual([2, 0]);
  expect(await counts((c, p) => c.city.ne(p.city))).toEqual([1, 0]);
  expect(await counts((c, p) => p.city.isNull().or(c.city.eq(p.city)))).toEqual([2, 4]);
});

onEveryRoute(tables, data)("follows references with parameters on both sides", async ({ db }) => {
  await expectSame(
    { city: t.text(), least: t.int() },
    (p) =>
      byId(db.clients.inCity(p.city)).select((c) => ({
        name: c.name,
        orders: c.orders().count((o) => o.quantity.gte(p.least)),
      })),
    [
      { city: "Oslo", least: 1 },
      { city: "Oslo", least: 3 },
      { city: "Rome", least: 1 },
    ],
  );
});

each("gives the first row, a stream, pages and a plan", async ({ db }) => {
  const of = prepare({ client: t.int() }, (p) => db.orders.where((o) => o.clientId.eq(p.client)).select("id"));
  expect([await of.first({ client: 2 }), await of.first({ client: 4 })]).toEqual([{ id: 4 }, undefined]);

  const streamed = [];
  for await (const { id } of of.stream({ client: 1 })) streamed.push(id);
  expect(streamed.sort()).toEqual([1, 2, 3]);

  const { rows, next } = await of.page({ client: 1 }, { size: 2 });
  expect(rows).toEqual([{ id: 1 }, { id: 2 }]);
  expect(await of.page({ client: 1 }, { size: 2, after: next })).toEqual({ rows: [{ id: 3 }], next: undefined });
  expect((await failure(() => of.page({ client: 2 }, { size: 2, after: next }))).code).toBe("invalid_cursor");

  const plain = db.orders.where((o) => o.clientId.eq(2)).select("id");
  expect(String(await of.explain({ client: 2 }))).toBe(String(await plain.explain()));
});

const { db, events, sources } = await open(tables, data, { a: "memory", b: "memory" });

it("keeps the arguments of calls that overlap apart", async () => {
  const spent = prepare({ id: t.int() }, (p) => db.clients.withId(p.id).sum((c) => c.spent));
  const ids = [1, 2, 3, 4, 3, 2, 1];
  expect(await Promise.all(ids.map((id) => spent.fetch({ id })))).toEqual([
    "6.38",
    "11.00",
    "2.20",
    "0.00",
    "2.20",
    "11.00",
    "6.38",
  ]);
});

it("runs its callback once, and fills in defaults", async () => {
  let runs = 0;
  const some = prepare({ n: t.int().default(2) }, (p) => {
    runs++;
    return byId(db.clients).limit(p.n);
  });
  const counts = [await some.list({}), await some.list({ n: 3 }), await some.list({ n: undefined })];
  expect([counts.map(({ length }) => length), runs]).toEqual([[2, 3, 2], 1]);
});

it("caches results by their arguments", async () => {
  const name = prepare({ id: t.int() }, (p) => db.clients.cached({ ttl: 60_000 }).withId(p.id).select("name"));
  const statements = () => events.filter((event) => !event.cached).length;
  events.length = 0;
  const names = [];
  for (const id of [1, 2, 1, 2]) names.push((await name.first({ id })).name);
  expect([names, statements()]).toEqual([["Ada", "bo", "Ada", "bo"], 2]);
});

it("runs in a transaction, and stands in users' SQL", async () => {
  const { db } = await open(tables, data, { a: "postgres", b: "postgres" });
  const named = prepare({ name: t.text() }, (p) => db.clients.count((c) => sql`${c.name} = ${p.name}`.as(t.boolean())));
  const ended = await db.transaction("a", async (tx) => {
    await tx.clients.withId(1).updateAll({ name: "Eve" });
    for (const _ of range(3))
      expect([await named.fetch({ name: "Eve" }, { in: tx }), await named.fetch({ name: "Eve" })]).toEqual([1, 0]);
    return tx;
  });
  expect((await failure(() => named.fetch({ name: "Eve" }, { in: ended }))).message).toMatch(/transaction/);
});

const inCity = prepare({ city: t.text(), n: t.int() }, (p) => db.clients.inCity(p.city).limit(p.n));

function leaked() {
  let parameter: unknown;
  prepare({ id: t.int() }, (p) => {
    parameter = p.id;
    return db.clients;
  });
  return parameter;
}

it.each([
  ["needs its arguments first: { city, n }", () => inCity.list()],
  ['"city" needs text, not undefined', () => inCity.list({ n: 1 })],
  ['"city" needs text, not null', () => inCity.list({ city: null, n: 1 })],
  ['"n" needs', () => inCity.list({ city: "Oslo", n: 1.5 })],
  ["limit()", () => inCity.list({ city: "Oslo", n: -1 })],
  ['no parameter "town"', () => inCity.list({ city: "Oslo", n: 1, town: "Oslo" })],
  ["where", () => inCity.list({ city: "Oslo", n: 1 }, { where: {} })],
  ['"in" needs the tx', () => inCity.list({ city: "Oslo", n: 1 }, { in: federation({ sources, tables }) })],
  ["needs a type such as t.text()", () => prepare({ id: 1 }, () => db.clients)],
  ["must return a set or a scalar", () => prepare({ id: t.int() }, (p) => db.clients.withId(p.id).list())],
  ["only in a call of the prepared query", () => db.clients.withId(leaked()).list()],
  ["when(", () => prepare({ n: t.int().nullable() }, (p) => (p.n ? db.clients.withId(p.n) : db.clients))],
  [".gt(", () => prepare({ n: t.int() }, (p) => (p.n > 1 ? db.clients : db.orders))],
])("refuses a mistake with: %s", async (message, mistake) => {
  events.length = 0;
  expect(await failure(mistake)).toMatchObject({ code: "invalid_query", message: expect.stringContaining(message) });
  expect(events).toEqual([]);
});
