import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { sql, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { rest } from "setwise/rest";
import { checkRoundTrips } from "setwise/testing";
import { describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../rest/serve.js";
import { range } from "../support/answers.js";
import { newFolder } from "../support/connections.js";
import { bind, EMPTY } from "../support/empty-stores.js";

const LONG_FRACTION = '{"rate": 0.12345678901234567890123, "whole": 1.0, "big": 1e30}';
const SPELLED = '{ "b" : "\\u00e9\\/",  "2": 1.50, "1": [ 1E2 ] }';
const UUID = "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11";

/** Each sample is a declared type, then whatever the store needs to hold the value. */
async function check(source, samples, seed, read) {
  const values = [];
  for (const [i, [type, ...parts]] of samples.entries()) {
    await seed(`v${i}`, ...parts);
    values.push({ name: parts.map(String).join(" "), table: `v${i}`, type, read: () => read(`v${i}`) });
  }
  expect((await checkRoundTrips(source, values)).length).toBeGreaterThanOrEqual(14 * samples.length);
}

const createWith = (run) => async (name, type, value) => {
  await run(`CREATE TABLE ${name} (id int PRIMARY KEY, counter int, sample ${type})`);
  await run(`INSERT INTO ${name} VALUES (1, 0, ${value})`);
};

describe("a value that is written back as it was read stays as it was stored", () => {
  it("in PostgreSQL", async () => {
    const { source, run, pool, schema } = await EMPTY.postgres();
    await run("CREATE TYPE mood AS ENUM ('calm'); CREATE DOMAIN moment AS timestamptz NOT NULL");
    const samples = [
      [t.timestamp(), "timestamptz", "'2031-03-09 23:59:59.999999+05'"],
      [t.timestamp(), "timestamp", "'1969-12-31 23:59:59.123456'"],
      [t.timestamp(), "timestamp(0)", "'2031-03-09 23:59:59'"],
      [t.timestamp(), "moment", "'2031-03-09 01:02:03.000001Z'"],
      [t.date(), "date", "'2031-03-09'"],
      [t.float(), "real", "1234567.9"],
      [t.float(), "float8", "'-0'"],
      [t.decimal(), "numeric", "1.5000"],
      [t.decimal({ scale: 2 }), "numeric", "1.5"],
      [t.int(), "numeric", "5.00"],
      [t.bigint(), "numeric", "123456789012345678901234567890.0"],
      [t.text(), "char(5)", "'ab'"],
      [t.enum(["calm"]), "mood", "'calm'"],
      [t.uuid(), "text", `'${UUID}'`],
      [t.uuid(), "uuid", `'${UUID}'`],
      [t.bytes(), "bytea", "'\\x00ff'"],
      [t.json(), "json", `'${SPELLED}'`],
      [t.json(), "json", `'{"a": 1, "b": 2, "a": 3}'`],
      [t.json(), "json", `'${LONG_FRACTION}'`],
      [t.json(), "jsonb", `'${LONG_FRACTION}'`],
      [t.json().nullable(), "jsonb", "'null'"],
      [t.json().nullable(), "json", "NULL"],
      [t.array(t.int()), "int[]", "'[0:1]={7,8}'"],
      [t.array(t.text()), "char(3)[]", "'[5:5]={a}'"],
      [t.array(t.decimal().nullable()), "numeric[]", "'{1.10,NULL}'"],
      [t.array(t.float()), "real[]", "'{0.1,-0}'"],
      [t.array(t.timestamp()), "timestamptz[]", "'{2031-03-09 01:02:03.123456Z}'"],
      [t.array(t.timestamp()), "timestamp[]", "'{2031-03-09 01:02:03.123456}'"],
    ];
    const read = async (name) => (await pool.query(`SELECT sample::text FROM ${schema}.${name}`)).rows;
    await check(source, samples, createWith(run), read);
  });

  it("in MySQL or MariaDB", async () => {
    const { source, run } = await EMPTY.mysql();
    const quoted = (text) => `'${text.replaceAll("\\", "\\\\")}'`;
    const samples = [
      [t.timestamp(), "DATETIME(6)", "'2031-03-09 23:59:59.999999'"],
      [t.timestamp(), "TIMESTAMP(4)", "'2031-03-09 01:02:03.1234'"],
      [t.timestamp(), "DATETIME", "'2031-03-09 23:59:59'"],
      [t.float(), "FLOAT", "1234567"],
      [t.float(), "FLOAT", "0.12345678"],
      [t.float(), "DOUBLE", "0.30000000000000004"],
      [t.float(), "DECIMAL(38,18)", "1.123456789012345678"],
      [t.float(), "BIGINT", "9007199254740993"],
      [t.decimal(), "DECIMAL(30, 10)", "1.5"],
      [t.bigint(), "BIGINT UNSIGNED", "18446744073709551615"],
      [t.boolean(), "BIT(1)", "1"],
      [t.text(), "CHAR(5) CHARACTER SET latin1", "'é'"],
      [t.bytes(), "BINARY(3)", "x'ff'"],
      [t.uuid(), "CHAR(36) CHARACTER SET ascii", `'${UUID}'`],
      [t.json(), "JSON", quoted(SPELLED)],
      [t.json(), "TEXT", quoted(SPELLED)],
      [t.json(), "JSON", quoted(LONG_FRACTION)],
      [t.json(), "JSON", "JSON_OBJECT('price', 1.50, 'at', CAST('2031-03-09' AS DATE))"],
      [t.json().nullable(), "JSON", "'null'"],
      [t.array(t.decimal()), "JSON", "'[1.50, 2]'"],
    ];
    const read = async (name) => {
      const [[{ Type }]] = await run(`SHOW COLUMNS FROM ${name} LIKE 'sample'`);
      const types = `JSON_TYPE(JSON_EXTRACT(sample, '$.price')), JSON_TYPE(JSON_EXTRACT(sample, '$.at'))`;
      const exact = Type === "float" ? "sample + 0e0" : Type === "json" ? types : "NULL";
      return (await run(`SELECT HEX(CONCAT(sample)), ${exact} FROM ${name}`))[0];
    };
    await check(source, samples, createWith(run), read);
  });

  it("in SQLite", async () => {
    const { source, run, raw } = await EMPTY.sqlite();
    const samples = [
      [t.timestamp(), "DATETIME", "'2031-03-09 18:20:30'"],
      [t.timestamp(), "TEXT", "'2031-03-09T18:20:30.123456+05:45'"],
      [t.date(), "DATE", "'2031-03-09 00:00:00'"],
      [t.int(), "", "5.0"],
      [t.float(), "", "5"],
      [t.boolean(), "", "1.0"],
      [t.decimal({ scale: 2 }), "", "1.5"],
      [t.decimal(), "TEXT", "'01.500'"],
      [t.decimal(), "NUMERIC", "1e20"],
      [t.text(), "TEXT", "CAST(x'e9' AS TEXT)"],
      [t.uuid(), "TEXT", `'${UUID}'`],
      [t.bytes(), "BLOB", "x'00ff'"],
      [t.json(), "JSON", `'${SPELLED}'`],
      [t.json(), "JSON", `'${LONG_FRACTION}'`],
      [t.json().nullable(), "JSON", "'null'"],
      [t.array(t.timestamp()), "TEXT", `'[ "2031-03-09 01:02" ]'`],
    ];
    const read = (name) => raw.prepare(`SELECT typeof(sample), hex(sample) FROM ${name}`).all();
    await check(source, samples, createWith(run), read);
  });

  it("in CSV", async () => {
    const folder = await newFolder();
    const samples = [
      [t.timestamp(), "2031-03-09 18:20:30.123456+05:45"],
      [t.date(), "2031-03-09"],
      [t.int(), "+007"],
      [t.float(), "1.50e0"],
      [t.decimal(), "1.500"],
      [t.boolean(), "TRUE"],
      [t.text(), '"plain"'],
      [t.uuid(), UUID],
      [t.json(), `"${LONG_FRACTION.replaceAll('"', '""')}"`],
      [t.json().nullable(), "null"],
      [t.array(t.int()), '"[ 1, 2.0 ]"'],
    ];
    const path = (name) => join(folder, `${name}.csv`);
    const seed = (name, cell) => writeFile(path(name), `id,counter,sample\n1,0,${cell}\n`);
    const read = async (name) => (await readFile(path(name), "utf8")).replace(/\n1,\d+,/, "");
    await check(csv(folder), samples, seed, read);
  });

  it("in memory", async () => {
    const samples = [
      [t.timestamp(), "2031-03-09 18:20:30.123456+05:45"],
      [t.date(), new Date("2031-03-09")],
      [t.int(), 5n],
      [t.bigint(), "5"],
      [t.float(), -0],
      [t.decimal({ scale: 2 }), 1.5],
      [t.uuid(), UUID],
      [t.json(), { at: new Date(0), count: 5n }],
      [t.array(t.bigint()), [1, "2"]],
      [t.text().nullable(), undefined],
    ];
    const source = memory(
      Object.fromEntries(samples.map(([, sample], i) => [`v${i}`, [{ id: 1, counter: 0, sample }]])),
    );
    await check(
      source,
      samples,
      () => {},
      (name) => source.rows(name)[0].sample,
    );
  });

  it.each(["patch", "replace"])("in an API that takes %s", async (method) => {
    const samples = [
      [t.timestamp(), '"2031-03-09T18:20:30.123456+05:45"'],
      [t.date(), '"2031-03-09T00:00:00Z"'],
      [t.int(), '"58"'],
      [t.text(), "58"],
      [t.bigint(), "12345678901234567890"],
      [t.decimal({ scale: 2 }), "1.5"],
      [t.decimal(), '"1.500"'],
      [t.uuid(), `"${UUID}"`],
      [t.bytes(), '"-_8"'],
      [t.json(), '{"rate":0.12345678901234567890123}'],
      [t.array(t.int()), '["1",2]'],
    ];
    // The server keeps the JSON text of each field, since parsing would round it.
    const rows = new Map();
    const server = await serve(({ path, body }) => {
      const [, name, id] = path.split("/");
      const row = rows.get(name);
      row.counter = /"counter":(\d+)/.exec(body)?.[1] ?? row.counter;
      row.sample = /"sample":(.*)}$/.exec(body)?.[1] ?? row.sample;
      const text = `{"id":1,"counter":${row.counter},"sample":${row.sample}}`;
      return { text: id ? text : `[${text}]` };
    });
    onTestFinished(server.close);
    const source = rest(server.url, { defaults: { get: true, [method]: true } });
    await check(
      source,
      samples,
      (name, sample) => rows.set(name, { counter: 0, sample }),
      (name) => rows.get(name).sample,
    );
  });

  it("or else the suite names the first write that changed it", async () => {
    const source = memory({ v: [{ id: 1, counter: 0, sample: 1 }] });
    let writes = 0;
    function prepareWrite(write) {
      writes++;
      return source.prepareWrite(write);
    }
    const run = checkRoundTrips({ ...source, prepareWrite }, [
      { name: "a count", table: "v", type: t.int(), read: () => writes },
    ]);
    await expect(run).rejects.toMatchObject({ actual: ["a count, replace: expected 0, but got 1"] });
  });
});

const SQL_STORES = ["postgres", "mysql", "sqlite"] as const;

async function openSamples(store, stored: string, type, ...values: string[]) {
  const { source, run, raw } = await EMPTY[store]();
  await run(`CREATE TABLE item (id int PRIMARY KEY, sample ${stored})`);
  for (const [i, value] of values.entries()) await run(`INSERT INTO item VALUES (${i + 1}, ${value})`);
  const db = bind(source, { items: class extends table("s", "item", { id: t.int().id(), sample: type }) {} });
  async function texts() {
    const select = `SELECT CAST(sample AS ${store === "mysql" ? "CHAR" : "TEXT"}) AS text FROM item ORDER BY id`;
    const result = store === "sqlite" ? raw.prepare(select).all() : await run(select);
    return (store === "postgres" ? result[1].rows : store === "mysql" ? result[0] : result).map(({ text }) => text);
  }
  return { db, items: db.items, texts, run };
}

describe.each(SQL_STORES)("an update in %s", (store) => {
  const MOMENT = { postgres: "timestamp", mysql: "DATETIME(6)", sqlite: "TEXT" }[store];
  const JSON_TEXT = store === "postgres" ? "json" : "TEXT";

  it("judges each row by itself", async () => {
    const stored = ["'2031-03-09 01:02:03.123456'", "'2031-03-09 01:02:03.124001'", "NULL"];
    const { items, texts } = await openSamples(store, MOMENT, t.timestamp().nullable(), ...stored);
    const sample = new Date("2031-03-09T01:02:03.123Z");
    expect(await items.updateAll({ sample })).toBe(3);
    expect((await texts()).map((text) => /\.(\d*?)0*Z?$/.exec(text)[1])).toEqual(["123456", "123", "123"]);
    const json = await openSamples(store, JSON_TEXT, t.json(), "'[ 1.0 ]'", "'[2]'", "'[1.00]'");
    expect(await json.items.updateAll({ sample: [1] })).toBe(3);
    expect(await json.texts()).toEqual(["[ 1.0 ]", "[1]", "[1.00]"]);
  });

  it("stores JSON text whose keys are in a new order", async () => {
    const { items, texts } = await openSamples(store, JSON_TEXT, t.json(), `'{"a": 1, "b": {"c": ":"}}'`);
    await items.patch(1, { sample: { b: { c: ":" }, a: 1 } });
    expect(await texts()).toEqual(['{"b":{"c":":"},"a":1}']);
  });

  it("repairs a value that cannot be read", async () => {
    const repairs = [
      ["TEXT", t.json(), "'{broken'", { a: 1 }],
      [JSON_TEXT, t.json(), "'[9007199254740993]'", [9007199254740992]],
      ["TEXT", t.uuid(), "'none'", UUID.toLowerCase()],
      [MOMENT, t.timestamp(), store === "postgres" ? "'infinity'" : "'0000-00-00'", new Date(0)],
    ];
    for (const [stored, type, value, sample] of repairs) {
      const { items } = await openSamples(store, stored, type, value);
      await expect(items.get(1)).rejects.toMatchObject({ code: "invalid_value" });
      expect(await items.patch(1, { sample })).toEqual({ id: 1, sample });
    }
  });
});

it("runs a user's SQL once for each row of an update", async () => {
  const { items, run } = await openSamples("postgres", "int", t.int(), "0", "0");
  const sequence = `${(await run("CREATE SEQUENCE turns; SELECT current_schema() AS name"))[2].rows[0].name}.turns`;
  await items.updateAll(() => ({ sample: sql`nextval(${sequence})`.as(t.int()) }));
  expect((await items.values((item) => item.sample)).sort()).toEqual([1, 2]);
});

describe("a timestamp is cut to its column's precision, and never rounded up", () => {
  const LAST = new Date("2031-03-09T23:59:59.999Z");

  it.each([
    ["postgres", "timestamp(0)", "2031-03-09T23:59:59Z"],
    ["postgres", "timestamptz(2)", "2031-03-09T23:59:59.99Z"],
    ["mysql", "DATETIME", "2031-03-09T23:59:59Z"],
    ["mysql", "TIMESTAMP(1) NULL", "2031-03-09T23:59:59.9Z"],
  ])("in %s, as %s", async (store, stored, text) => {
    const { items } = await openSamples(store, stored, t.timestamp().nullable(), "NULL", "NULL", "NULL");
    await items.patch(1, { sample: LAST });
    await items.withId(2).updateAll((item) => ({ sample: item.sample.coalesce(LAST) }));
    await items.withId(3).map(() => ({ sample: LAST }));
    expect(await items.insert({ id: 4, sample: LAST })).toEqual({ id: 4, sample: new Date(text) });
    await items.insertMany(range(250, (n) => ({ id: n + 10, sample: LAST })));
    expect(await items.where((item) => item.sample.eq(new Date(text))).count()).toBe(254);
  });

  it("in a PostgreSQL domain or array, before 1970, and no longer once the column is wider", async () => {
    const { source, run } = await EMPTY.postgres();
    await run(`CREATE DOMAIN whole AS timestamp(0); CREATE TABLE item (id int, one whole, many timestamptz(0)[])`);
    const columns = { id: t.int().id(), one: t.timestamp(), many: t.array(t.timestamp()) };
    const { items } = bind(source, { items: class extends table("s", "item", columns) {} });
    const [at, cut] = [new Date(-1), new Date(-1000)];
    expect(await items.insert({ id: 1, one: at, many: [at] })).toEqual({ id: 1, one: cut, many: [cut] });
    await run("ALTER TABLE item ALTER one TYPE timestamp");
    expect(await items.patch(1, { one: at })).toEqual({ id: 1, one: at, many: [cut] });
  });
});

it.each(SQL_STORES)("%s takes a row back whole that has a generated column", async (store) => {
  const { source, run } = await EMPTY[store]();
  await run("CREATE TABLE item (id int PRIMARY KEY, n int, twice int GENERATED ALWAYS AS (n * 2) STORED)");
  const columns = { id: t.int().id(), n: t.int(), twice: t.int().generated() };
  const { items } = bind(source, { items: class extends table("s", "item", columns) {} });
  const row = await items.insert({ id: 1, n: 1 });
  expect(await items.replace(1, { ...row, n: 2 })).toEqual({ id: 1, n: 2, twice: 4 });
});
