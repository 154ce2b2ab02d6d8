import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { createSchema, federation, sql, t, table } from "setwise";
import { sqlite } from "setwise/sqlite";
import { describe, expect, it } from "vitest";
import { atEnd, newFolder } from "./support/connections.js";
import { newSqliteFile } from "./support/load-sql.js";

function bind<T extends Parameters<typeof federation>[0]["tables"]>(file: string, tables: T, options = {}) {
  const texts: string[] = [];
  const db = federation({ sources: { s: sqlite(file, options) }, tables, onQuery: ({ text }) => texts.push(text) });
  atEnd(() => db.close());
  return { db, texts };
}

/** A table with one column `v`, of this SQL type and these SQL values. */
async function column(sqlType: string, type, values: string[]) {
  const { file, raw } = await newSqliteFile();
  raw.exec(`CREATE TABLE t (id INTEGER PRIMARY KEY, v ${sqlType}); CREATE INDEX by_v ON t (v)`);
  for (const value of values) raw.exec(`INSERT INTO t (v) VALUES (${value})`);
  const { db, texts } = bind(file, { t: table("s", "t", { id: t.int().id(), v: type }) });
  const ids = async (set) => (await set.list()).map(({ id }) => id);
  return { set: db.t as never, raw, texts, ids } as { set; raw; texts; ids };
}

describe("values", () => {
  it("sums floating decimals exactly, and orders them as numbers", async () => {
    const { set, ids } = await column("", t.decimal({ scale: 2 }), ["0.1", "'0.20'", "'10.5'", "9", "'-3'"]);
    expect(await set.sum((r) => r.v)).toBe("16.80");
    expect(await ids(set.orderBy((r) => r.v))).toEqual([5, 1, 2, 4, 3]);
  });

  it("reads a whole float that a NUMERIC column has turned into an integer", async () => {
    const { set } = await column("NUMERIC", t.float(), ["9007199254740992.0", "9007199254740993"]);
    expect(await set.get(1)).toEqual({ id: 1, v: 2 ** 53 });
    await expect(set.get(2)).rejects.toMatchObject({ code: "invalid_value", column: "v" });
  });

  it("compares a text column with a long list of numbers as with a short one", async () => {
    const { file, raw } = await newSqliteFile();
    raw.exec("CREATE TABLE z (k TEXT); INSERT INTO z VALUES ('1'), ('500')");
    const numbers = Array.from({ length: 200 }, (_, i) => i);
    expect(
      await bind(file, {})
        .db.sql("s")
        .column(sql.from("z").where("k", "not in", numbers)),
    ).toEqual(["500"]);
  });

  it("makes a unique index for a table that names its schema", async () => {
    const mails = table("s", "mail", { id: t.int().id(), address: t.text().unique() }, { schema: "main" });
    const { db } = bind(":memory:", { mails });
    await createSchema(db);
    await db.mails.insert({ address: "a" });
    await expect(db.mails.insert({ address: "a" })).rejects.toMatchObject({ code: "conflict" });
  });

  it("keeps integers past 64 bits exact, and refuses to store them", async () => {
    const { set } = await column("INTEGER", t.bigint(), ["9223372036854775807", "9223372036854775807"]);
    expect(await set.sum((r) => r.v)).toBe(2n ** 64n - 2n);
    expect(await set.where((r) => r.v.add(1n).eq(2n ** 63n)).count()).toBe(2);
    await expect(set.updateAll((r) => ({ v: r.v.add(1n) }))).rejects.toMatchObject({ code: "overflow", column: "v" });
  });

  it("takes every spelling of a moment for one", async () => {
    const spellings = [
      "'2031-03-09 00:00:00'",
      "'2031-03-08T19:00:00.000-05:00'",
      "'2031-03-09'",
      "'2031-03-09T00:00Z'",
    ];
    const { set } = await column("DATETIME", t.timestamp(), [...spellings, "'2031-03-08 23:00:00'"]);
    expect(await set.where((r) => r.v.eq(new Date("2031-03-09"))).count()).toBe(4);
    expect(await set.values((r) => r.v)).toHaveLength(2);
  });

  it.each([
    ["TEXT", t.int(), "10", (r) => r.v.gt(9)],
    ["DATETIME", t.timestamp(), "1930780800", (r) => r.v.gt(new Date(0))],
    ["REAL", t.decimal(), "0.1 + 0.2", (r) => r.v.gt("0")],
  ])(
    "names the row whose value in a %s column does not fit, and does not skip it",
    async (sqlType, type, value, test) => {
      const { set } = await column(sqlType, type, [value]);
      await expect(set.where(test).count()).rejects.toMatchObject({ code: "invalid_value", column: "v", row: 1 });
    },
  );

  it.each([
    ["NUMERIC", t.decimal(), "1234567890.1234567891"],
    ["NUMERIC", t.text(), "007"],
    ["REAL", t.bigint(), 2n ** 53n + 1n],
    ["TEXT", t.int(), 7],
  ])("refuses a value that a %s column would change", async (sqlType, type, v) => {
    const { set, raw } = await column(sqlType, type, ["NULL"]);
    await expect(set.insert({ v })).rejects.toMatchObject({ code: "invalid_value", column: "v" });
    await expect(set.updateAll({ v })).rejects.toMatchObject({ code: "invalid_value", column: "v" });
    expect(raw.prepare("SELECT v FROM t").all()).toEqual([{ v: null }]);
  });

  it.each([
    ["INTEGER", t.int(), 7],
    ["TEXT", t.text(), "a"],
    ["TEXT COLLATE NOCASE", t.text(), "a"],
    ["TEXT", t.uuid(), "aaaaaaaa-0000-4000-8000-00000000000b"],
    ["DATETIME", t.timestamp(), new Date(0)],
    ["NUMERIC", t.decimal(), "1.5"],
  ])("finds equal values and keys of a %s column by its index", async (sqlType, type, v) => {
    const { set, raw, texts } = await column(sqlType, type, []);
    await set.where((r) => r.v.eq(v)).list();
    await set.where((r) => r.v.in([v, v])).list();
    raw.function("setwise_read", { varargs: true }, () => null);
    for (const text of texts) {
      const plan = raw.prepare(`EXPLAIN QUERY PLAN ${text.replaceAll("?", "'[]'")}`).all();
      expect(plan.map(({ detail }) => detail).join()).toMatch(/SEARCH t0 USING (COVERING )?INDEX by_v/);
    }
    expect(texts).toHaveLength(2);
  });
});

const ROWS = 20_000;
const Items = table("s", "item", { id: t.int().id(), n: t.int() });

async function items(mode: string, options = {}) {
  const { file, raw } = await newSqliteFile();
  raw.pragma(`journal_mode = ${mode}`);
  raw.exec(`CREATE TABLE item (id INTEGER PRIMARY KEY, n INTEGER);
    WITH RECURSIVE i(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM i WHERE id < ${ROWS}) INSERT INTO item SELECT id, 0 FROM i`);
  return { file, ...bind(file, { items: Items }, options) };
}

describe.each(["delete", "wal"])("with the journal mode %s", (mode) => {
  it("writes inside a stream, through any source on the file, and the stream keeps its snapshot", async () => {
    const { db, file } = await items(mode);
    const other = bind(file, { items: Items }).db;
    let [count, sum] = [0, 0];
    for await (const { n } of db.items.stream()) {
      if (count++ === 0) await other.transaction("s", (tx) => tx.items.updateAll({ n: 1 }));
      sum += n;
    }
    expect([count, sum, await db.items.sum((i) => i.n)]).toEqual([ROWS, 0, ROWS]);
  });

  it("hides a transaction's rows, and makes other writers wait for it", async () => {
    const { db } = await items(mode);
    let waiting: Promise<unknown>;
    await db.transaction("s", async (tx) => {
      await tx.items.updateAll({ n: 1 });
      waiting = db.items.withId(1).updateAll((i) => ({ n: i.n.add(10) }));
      for await (const { id } of tx.items.stream()) if (id === 1) await tx.items.patch(2, { n: 5 });
      expect(await db.items.sum((i) => i.n)).toBe(0);
    });
    await waiting;
    expect(await db.items.sum((i) => i.n)).toBe(ROWS + 14);
  });

  it("fails a write that waits for the transaction that awaits it", async () => {
    const { db } = await items(mode, { busyTimeout: 50 });
    await expect(db.transaction("s", () => db.items.delete(1))).rejects.toMatchObject({ code: "conflict" });
    await db.items.delete(2);
    expect(await db.items.count()).toBe(ROWS - 1);
  });
});

it("waits for another process's lock with the event loop running", async () => {
  const { db, file } = await items("delete", { busyTimeout: 100_000 });
  const script = `const db = require("better-sqlite3")(process.argv[1]).exec("BEGIN EXCLUSIVE"); console.log("locked");
    process.stdin.on("end", () => db.exec("COMMIT")).resume();`;
  const child = spawn(process.execPath, ["-e", script, file]);
  atEnd(() => child.kill());
  await once(child.stdout, "data");
  await expect(db.items.first({ timeout: 20 })).rejects.toMatchObject({ code: "timeout" });
  const work = Promise.all([db.items.delete(1), db.items.get(2)]);
  child.stdin.end();
  await work;
  expect(await db.items.count()).toBe(ROWS - 1);
});

it("takes lists far past the limit on parameters in one statement", async () => {
  const { db, texts } = await items("delete");
  const from = (first: number) => Array.from({ length: 40_000 }, (_, i) => first + 4 * i);
  expect(await db.items.where((i) => i.id.in(from(1)).or(i.id.in(from(2)))).count()).toBe(ROWS / 2);
  expect(texts).toHaveLength(1);
});

it("takes each new value from the rows as they were", async () => {
  const { db } = await items("delete");
  await db.items.where((i) => i.id.gt(3)).deleteAll();
  await db.items.updateAll((i) => ({ n: db.items.where((other) => other.n.eq(i.n)).count() }));
  expect(await db.items.values((i) => i.n)).toEqual([3]);
});

it("ends a paused stream when it is closed", async () => {
  const { db } = await items("delete");
  const read = async () => {
    for await (const _ of db.items.stream()) {
      // Long enough for it to read ahead, and pause.
      for (let turn = 0; turn < 10; turn++) await setImmediate();
      await db.close();
    }
  };
  await expect(read()).rejects.toMatchObject({ code: "closed" });
});

it("makes a file only in createSchema", async () => {
  const file = join(await newFolder(), "data/new.db");
  const { db } = bind(file, { items: Items });
  await expect(db.items.count()).rejects.toThrow(`there is no file ${file}`);
  expect(existsSync(file)).toBe(false);
  await createSchema(db);
  expect(await db.items.insert({ n: 7 })).toEqual({ id: 1, n: 7 });
});

it("gives each :memory: a database of its own", async () => {
  const [a, b] = [1, 2].map(() => bind(":memory:", { items: Items }).db);
  for (const db of [a, b]) await createSchema(db);
  await a.items.insert({ n: 1 });
  expect([await a.items.count(), await b.items.count()]).toEqual([1, 0]);
});

it("refuses bad arguments", () => {
  expect(() => sqlite("")).toThrow("needs the path of a file");
  expect(() => sqlite("a.db", { busyTimeout: -1 })).toThrow("busyTimeout");
});
