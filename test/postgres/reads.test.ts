import { federation, t, table } from "setwise";
import { postgres } from "setwise/postgres";
import { expect, it } from "vitest";
import { column, failure, ids, ordered } from "../support/answers.js";
import { newPostgresSchema } from "../support/connections.js";

/** The table `item`, made by SQL in a new schema, with the given columns beside its id. */
async function items(sql: string, columns) {
  const { pool, schema } = await newPostgresSchema();
  await pool.query(`SET LOCAL search_path TO ${schema}; ${sql}`);
  class Items extends table("a", "item", { id: t.int().id(), ...columns }) {
    alike = this.many(Items, { from: "v", to: "v" });
  }
  return federation({ sources: { a: postgres(pool, { schema }) }, tables: { items: Items } }).items;
}

function holding(type: string, values: string[], v, before = "") {
  const tuples = values.map((value, i) => `(${i + 1}, '${value}')`);
  return items(`${before}; CREATE TABLE item (id int2, v ${type}); INSERT INTO item VALUES ${tuples}`, { v });
}

const NO_CASE = "CREATE COLLATION no_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";
const UUIDS = ["0a1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d", "fa1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d"];
const moments = [new Date("2031-03-09T23:30:00.123Z"), new Date("2031-03-09T23:30:00.124Z")];

it.each([
  ["char(6)", t.text(), ["ab", "abc"]],
  ["varchar(6)", t.text(), ["Z", "a"]],
  ["text COLLATE no_case", t.text(), ["A", "a"], undefined, NO_CASE],
  ["mood", t.enum(["sad", "glad"]), ["glad", "sad"], undefined, "CREATE TYPE mood AS ENUM ('sad', 'glad')"],
  ["int2", t.int(), ["-32768", "32767"], [-32768, 32767]],
  ["int4", t.bigint(), ["1", "2147483647"], [1n, 2147483647n]],
  ["int4", t.decimal({ scale: 1 }), ["1", "2"], ["1.0", "2.0"]],
  ["numeric(9, 2)", t.int(), ["1", "2"], [1, 2]],
  ["numeric(9, 2)", t.float(), ["0.1", "0.2"], [0.1, 0.2]],
  ["real", t.float(), ["0.1", "0.2"], [0.1, 0.2]],
  ["uuid", t.text(), UUIDS],
  ["text", t.uuid(), [UUIDS[0].toUpperCase(), UUIDS[1]], UUIDS],
  ["timestamp", t.timestamp(), ["2031-03-09 23:30:00.123999", "2031-03-09 23:30:00.124"], moments],
  ["timestamptz", t.timestamp(), ["2031-03-10 01:30:00.123999+02", "2031-03-09 23:30:00.124Z"], moments],
])("reads, finds, orders and relates %s (case %#)", async (type, declared, stored, read = stored, before = "") => {
  const set = await holding(type, stored, declared, before);
  expect(await column(set, (i) => i.v)).toEqual(read);
  expect(await ids(set.where((i) => i.v.eq(read[0])))).toEqual([1]);
  expect(await ids(set.where((i) => i.v.in(read).and(i.v.notIn([read[0]]))))).toEqual([2]);
  expect(await ids(set.where((i) => i.v.gt(read[0])))).toEqual([2]);
  expect(await ordered(set.orderBy((i) => i.v.desc()))).toEqual([2, 1]);
  expect([await set.min((i) => i.v), await set.max((i) => i.v)]).toEqual(read);
  expect(await set.select("v").distinct().count()).toBe(2);
  for (const strategy of ["pushdown", "bridge", "fetch"])
    expect(await column(set.using(strategy), (i) => i.alike().select("v")), strategy).toEqual(read.map((v) => [{ v }]));
});

it("leaves char(n) padding out of every operator", async () => {
  const set = await holding("char(6)", ["ab"], t.text());
  expect(await set.where((i) => i.v.endsWith("b").and(i.v.length().eq(2))).count()).toBe(1);
  expect(await set.where((i) => i.v.eq("ab ").or(i.v.in(["ab    ", "x"]))).count()).toBe(0);
});

it("matches text under a non-deterministic collation", async () => {
  const set = await holding("text COLLATE no_case", ["Ab", "ab"], t.text(), NO_CASE);
  expect(await ids(set.where((i) => i.v.startsWith("a").or(i.v.contains("B"))))).toEqual([2]);
  expect(await ids(set.search("AB"))).toEqual([1, 2]);
});

it("orders by the column's collation under storeOrder()", async () => {
  const set = await holding("text", ["Zebra", "apple", "Éclair"], t.text().storeOrder());
  expect(await ordered(set.orderBy((i) => i.v))).toEqual([2, 3, 1]);
  expect(await ids(set.where((i) => i.v.gt("M")))).toEqual([1]);
  const { next } = await set.orderBy((i) => i.v).page({ size: 1 });
  expect((await set.orderBy((i) => i.v).page({ size: 5, after: next })).rows.map(({ id }) => id)).toEqual([3, 1]);
});

it("calculates beyond a narrow column's range", async () => {
  const set = await holding("int2", ["32767", "32767"], t.int());
  expect(await set.sum((i) => i.v.mul(i.v))).toBe(2147352578);
  expect(await ids(set.where((i) => i.v.in([32767, 70_000])))).toEqual([1, 2]);
  expect(await set.get(2 ** 40)).toBeUndefined();
  expect(await (await holding("real", ["16777216", "1", "1"], t.float())).sum((i) => i.v)).toBe(16777218);
});

it("pages through timestamps that differ only in microseconds", async () => {
  const set = await holding(
    "timestamptz",
    [900, 100, 500, 1001].map((us) => `2031-03-09 00:00:00.${String(us).padStart(6, "0")}Z`),
    t.timestamp(),
  );
  for (const [direction, expected] of Object.entries({ asc: [1, 2, 3, 4], desc: [4, 1, 2, 3] })) {
    const seen = [];
    let after: string | undefined;
    do {
      const page = await set.orderBy((i) => i.v[direction]()).page({ size: 1, after });
      seen.push(page.rows[0].id);
      after = page.next;
    } while (after && seen.length < 9);
    expect(seen).toEqual(expected);
  }
});

it.each([
  ["float8", t.float(), "1", "NaN"],
  ["numeric", t.decimal({ scale: 2 }), "1", "0.125"],
  ["numeric", t.int(), "1", "1.5"],
  ["timestamptz", t.timestamp(), "2031-03-09", "infinity"],
  ["text", t.enum(["a"]), "a", "b"],
  ["jsonb", t.json(), "[1e300]", '{"n": 9007199254740993}'],
  ["int4[]", t.array(t.int()), "{1}", "{1,NULL}"],
])("names the row of a %s that does not fit (case %#)", async (type, declared, good, bad) => {
  const { pool, schema } = await newPostgresSchema();
  await pool.query(
    `CREATE TABLE ${schema}.item (id int, v ${type}); INSERT INTO ${schema}.item VALUES (1, '${good}'), (2, '${bad}')`,
  );
  const db = federation({
    sources: { a: postgres(pool) },
    tables: { items: table("a", `${schema}.item`, { id: t.int().id(), v: declared }) },
  });
  expect(await failure(() => db.items.select("v").list())).toMatchObject({
    code: "invalid_value",
    source: "a",
    column: "v",
    row: 2,
  });
});

it("joins a view and tables of other schemas in one statement", async () => {
  const [{ pool, schema }, other] = [await newPostgresSchema(), await newPostgresSchema()];
  await pool.query(
    `CREATE VIEW ${schema}.item AS SELECT generate_series(1, 3) id; CREATE TABLE ${other.schema}."it.em" AS SELECT 2 id`,
  );
  class Stored extends table("a", "it.em", { id: t.int().id() }, { schema: other.schema }) {}
  class Viewed extends table("a", `${schema}.item`, { id: t.int().id() }) {
    stored = this.one(Stored, "id");
  }
  const events = [];
  const db = federation({
    sources: { a: postgres(pool) },
    tables: { viewed: Viewed },
    onQuery: (event) => events.push(event),
  });
  expect(await db.viewed.stored().list()).toEqual([{ id: 2 }]);
  expect(events).toHaveLength(1);
});

it("names a missing table or column", async () => {
  const absent = await items("SELECT 1", { v: t.int() });
  const missing = await failure(() => absent.list());
  expect(missing).toMatchObject({ code: "source_failed", source: "a", table: "item", cause: { code: "42P01" } });
  const set = await items("CREATE TABLE item (id int)", { v: t.int("absent") });
  expect((await failure(() => set.list())).message).toMatch(/"item".*absent/);
});

it("reads and compares a date column that is declared as a timestamp, at midnight UTC", async () => {
  const { pool, schema } = await newPostgresSchema();
  await pool.query(
    `CREATE TABLE ${schema}.days (id int, at date); INSERT INTO ${schema}.days VALUES (1, '2031-03-09')`,
  );
  class Days extends table("a", "days", { id: t.int().id(), at: t.timestamp() }) {}
  const { days } = federation({ sources: { a: postgres(pool, { schema }) }, tables: { days: Days } });
  expect(await days.where((d) => d.at.gte(new Date("2031-03-09T10:00:00Z"))).count()).toBe(0);
  expect(await days.max((d) => d.at)).toEqual(new Date("2031-03-09T00:00:00Z"));
});
