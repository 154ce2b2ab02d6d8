import { inspect } from "node:util";
import { createSchema, federation, sql, t, table } from "setwise";
import { memory } from "setwise/memory";
import { mysql } from "setwise/mysql";
import { describe, expect, inject, it, onTestFinished } from "vitest";
import { namedTable } from "../src/plan/table.js";
import { setwise } from "./cli/run.js";
import { atEnd, uniqueName } from "./support/connections.js";
import { mysqlNumbers, newMysqlDatabase } from "./support/load-sql.js";

const { url, raw } = await newMysqlDatabase();

/** A new table with a counted id, these SQL columns and these rows. */
async function tableOf(sql: string, columns, rows: unknown[][] = [], query = "") {
  const name = uniqueName();
  await raw.query(`CREATE TABLE ${name} (id INT AUTO_INCREMENT PRIMARY KEY, ${sql})`);
  if (rows.length > 0) await raw.query(`INSERT INTO ${name} VALUES ?`, [rows.map((row) => [null, ...row])]);
  const texts: string[] = [];
  const db = federation({
    sources: { s: mysql(query ? `${url}${url.includes("?") ? "&" : "?"}${query}` : url) },
    tables: { set: table("s", name, { id: t.int().id(), ...columns }) },
    onQuery: ({ text }) => texts.push(text),
  });
  onTestFinished(() => db.close());
  return { db, set: db.set, name, texts } as { db; set; name; texts };
}

const column = (sql: string, v, values: unknown[]) =>
  tableOf(
    `v ${sql}`,
    { v },
    values.map((value) => [value]),
  );
const ids = async (set) => (await set.list()).map(({ id }) => id);
const countsOf = async (set) =>
  (
    await set
      .groupBy(
        (r) => ({ v: r.v }),
        (group) => ({ n: group.count() }),
      )
      .list()
  )
    .map(({ n }) => n)
    .sort();

describe("text", () => {
  it("ignores the collation and its padding, and puts nulls last", async () => {
    const { set, texts } = await column("VARCHAR(9)", t.text().nullable(), ["a ", null, "a", "A", "á", "a"]);
    expect(await ids(set.where((r) => r.v.eq("a")))).toEqual([3, 6]);
    expect(await ids(set.orderBy((r) => r.v).limit(9))).toEqual([4, 3, 6, 1, 5, 2]);
    expect(await countsOf(set)).toEqual([1, 1, 1, 1, 2]);
    expect(texts).toHaveLength(3);
  });

  it("tells outer rows apart that the collation takes for equal", async () => {
    const { set } = await column("VARCHAR(9)", t.text(), ["a", "A", "a"]);
    expect(
      await ids(
        set.where((r) =>
          set
            .where((other) => other.v.eq(r.v))
            .count()
            .eq(1),
        ),
      ),
    ).toEqual([2]);
  });

  it("orders and groups values that differ only past max_sort_length", async () => {
    const { set } = await column(
      "TEXT",
      t.text(),
      [..."cabca"].map((last) => "x".repeat(2000) + last),
    );
    expect(await ids(set.orderBy((r) => r.v).limit(3))).toEqual([2, 5, 3]);
    expect(await countsOf(set)).toEqual([1, 2, 2]);
  });

  it("compares with text that the column's character set lacks", async () => {
    const { set } = await column("VARCHAR(9) CHARACTER SET latin1", t.text(), ["é"]);
    expect(await ids(set.where((r) => r.v.in(["😀", "é"])))).toEqual([1]);
    expect(await set.where((r) => r.v.eq("😀")).deleteAll()).toBe(0);
  });
});

describe("other values", () => {
  it("reads a TIMESTAMP in UTC, whatever the server's zone", async () => {
    const { set } = await column("TIMESTAMP(6)", t.timestamp(), ["2031-03-09 23:59:59.999999"]);
    const v = new Date("2031-03-09T23:59:59.999Z");
    expect(await set.where((r) => r.v.eq(v)).list()).toEqual([{ id: 1, v }]);
  });

  it("reads a FLOAT as it shows", async () => {
    const { set } = await column("FLOAT", t.float(), [0.1]);
    expect(await set.where((r) => r.v.eq(0.1)).list()).toEqual([{ id: 1, v: 0.1 }]);
  });

  it("subtracts from unsigned integers, and divides them into floats", async () => {
    const { set } = await column("INT UNSIGNED", t.int(), [1]);
    expect(
      await set
        .where((r) =>
          r.v
            .sub(2)
            .eq(-1)
            .and(r.v.div(3).eq(1 / 3)),
        )
        .count(),
    ).toBe(1);
  });

  it("keeps products past DECIMAL's digits exact", async () => {
    const { set } = await column("DECIMAL(65, 2)", t.decimal({ scale: 2 }), [`1${"0".repeat(34)}.01`]);
    expect(await set.sum((r) => r.v.mul(r.v))).toBe(`1${"0".repeat(35)}2${"0".repeat(32)}.0001`);
  });

  it("refuses a decimal that the column would round", async () => {
    const { set } = await column("DECIMAL(9, 2)", t.decimal(), ["1.00"]);
    for (const write of [
      () => set.insert({ v: "1.005" }),
      () => set.insertMany([{ v: "1.005" }]),
      () => set.updateAll({ v: "1.005" }),
    ])
      await expect(write()).rejects.toMatchObject({ code: "invalid_value", column: "v" });
    expect(await set.list()).toEqual([{ id: 1, v: "1" }]);
  });
});

it.each([
  ["INT", t.int(), (i) => i],
  ["VARCHAR(20)", t.text(), (i) => `k${i}`],
  ["CHAR(36)", t.uuid(), (i) => `aaaaaaaa-0000-4000-8000-${String(i).padStart(12, "0")}`],
  ["DATETIME(6)", t.timestamp(), (i) => new Date(i * 1000)],
])("finds and changes rows by the index of a %s column", async (sql, v, valueAt) => {
  const { db, set } = await tableOf(`v ${sql}, n INT, KEY (v)`, { v, n: t.int() });
  await set.insertMany(Array.from({ length: 500 }, (_, i) => ({ v: valueAt(i), n: 0 })));
  // A scan would lock every row, and so wait for this one.
  await db.transaction("s", async (tx) => {
    await tx.set.patch(400, { n: 1 });
    expect(await set.where((r) => r.v.eq(valueAt(7))).updateAll({ n: 2 }, { timeout: 20_000 })).toBe(1);
    expect(await set.where((r) => r.v.in([valueAt(8), valueAt(9)])).deleteAll({ timeout: 20_000 })).toBe(2);
  });
});

describe("writes", () => {
  const pairs = (rows = []) =>
    tableOf("a INT UNIQUE, b INT DEFAULT 9", { a: t.int().unique(), b: t.int().generated() }, rows);

  it("give rows back as stored, and count those that match", async () => {
    const { set } = await pairs();
    expect(await set.insert({ a: 1 })).toEqual({ id: 1, a: 1, b: 9 });
    expect(await set.insert({ id: 0, a: 2, b: 3 })).toEqual({ id: 0, a: 2, b: 3 });
    expect(await set.where((r) => r.b.gt(5)).patch(1, { b: 9 })).toEqual({ id: 1, a: 1, b: 9 });
    expect(await set.updateAll({ b: 9 })).toBe(2);
    await expect(set.patch(0, { a: 1 })).rejects.toMatchObject({ code: "conflict", column: "a" });
  });

  it("take each new value from the row as it was", async () => {
    const { set } = await pairs([[1, 2]]);
    await set.updateAll((r) => ({ a: r.a.add(10), b: r.a }));
    await set.updateAll((r) => ({ a: r.b, b: r.a }));
    expect(await set.list()).toEqual([{ id: 1, a: 1, b: 11 }]);
  });

  it("fail where the server would cut a number short", async () => {
    const { set } = await column("BIGINT", t.bigint(), [2n ** 62n]);
    const update = set.where((r) => r.v.mul(r.v).gt(0n)).updateAll({ v: 1n });
    await expect(update).rejects.toMatchObject({ code: "overflow", message: expect.stringContaining("is too large") });
  });
});

describe("large JSON values", () => {
  // MySQL's sort buffer holds 256 KiB, and the first larger one that is tried 16 MiB.
  it.each(inject("mysqlServer") === "mysql" ? [270_000, 17_000_000] : [270_000])(
    "are sorted with their rows, at %i bytes",
    async (size) => {
      const { db, set, name } = await tableOf("n INT, v JSON", { n: t.int(), v: t.json() }, [], "connectionLimit=1");
      await raw.query(`INSERT INTO ${name} VALUES (1, 9, JSON_QUOTE(REPEAT('x', ${size}))), (2, 8, '"y"')`);
      const on = db.sql("s");
      const buffer = () => on.value(sql`SELECT @@sort_buffer_size`);
      const before = await buffer();
      const sizes = (rows) => rows.map(({ v }) => v.length);
      expect(sizes(await set.orderBy((r) => r.n).list())).toEqual([1, size]);
      expect(
        sizes(
          await db.transaction("s", (tx) =>
            tx.set
              .orderBy((r) => r.n.desc())
              .limit(1)
              .list(),
          ),
        ),
      ).toEqual([size]);
      expect(sizes(await on.list(sql`SELECT v FROM ${sql.table(name)} ORDER BY n`))).toEqual([1, size]);
      expect(await buffer()).toBe(before);
    },
  );

  it.runIf(inject("mysqlServer") === "mysql")("do not make a procedure run twice", async () => {
    const { db, set, name } = await tableOf("n INT, v JSON", { n: t.int() }, [[0, `"${"x".repeat(270_000)}"`]]);
    await raw.query(
      `CREATE PROCEDURE ${name}() BEGIN UPDATE ${name} SET n = n + 1; SELECT v FROM ${name} ORDER BY n; END`,
    );
    await expect(db.sql("s").run(sql`CALL ${sql.id(name)}()`)).rejects.toThrow("Out of sort memory");
    expect(await set.get(1)).toEqual({ id: 1, n: 1 });
  });
});

describe("tables that createSchema makes", () => {
  async function created(columns, name = uniqueName(), others = {}) {
    const db = federation({
      sources: { s: mysql(url), m: memory(others) },
      tables: { set: table("s", name, columns), keys: table("m", "keys", { key: t.text().id() }) },
    });
    onTestFinished(() => db.close());
    await createSchema(db);
    return { db, set: db.set, name } as { db; set; name };
  }

  it("keep floats in JSON exact, and take only JSON", async () => {
    // The longest name that a table may have leaves no room for a check that is named after it.
    const columns = { id: t.int().id(), v: t.json(), items: t.array(t.float()).nullable() };
    const { set, name } = await created(columns, uniqueName().padEnd(64, "x"));
    const floats = Array.from({ length: 300 }, (_, i) => Math.sin(i + 1) * 10 ** ((i % 30) - 15));
    await set.insertMany([
      { id: 1, v: { floats }, items: floats },
      { id: 2, v: "two", items: null },
    ]);
    await set.patch(2, { v: floats });
    expect(await set.list()).toEqual([
      { id: 1, v: { floats }, items: floats },
      { id: 2, v: floats, items: null },
    ]);
    await expect(raw.query(`UPDATE ${name} SET v = '{'`)).rejects.toThrow(/constraint/i);
  });

  it("are introspected with their JSON columns", async () => {
    const own = await newMysqlDatabase();
    const tables = { notes: table("s", "note", { id: t.int().id(), body: t.json(), title: t.text() }) };
    const db = federation({ sources: { s: mysql(own.url) }, tables });
    await createSchema(db).finally(db.close);
    const { out } = await setwise(["introspect", `s=${own.url}`]);
    expect(out).toMatch(/body: t\.json\(\),\s+title: t\.text\(\)/);
  });

  it("generate objectIds", async () => {
    const { set } = await created({ id: t.int().id(), v: t.objectId().generated() });
    await set.insertMany([{ id: 1 }, { id: 2 }]);
    expect(await set.values((r) => r.v)).toEqual(Array(2).fill(expect.stringMatching(/^[0-9a-f]{24}$/)));
  });

  it("compare exactly with a set from another store in users' SQL, as do tables of any collation", async () => {
    const { db, set, name } = await created({ v: t.text().id() }, undefined, { keys: [{ key: "a" }, { key: "😀" }] });
    await set.insertMany(["a", "A", "a "].map((v) => ({ v })));
    const keys = db.keys.values((r) => r.key);
    expect(await set.where((r) => sql`${r.v} IN ${keys}`.as(t.boolean())).list()).toEqual([{ v: "a" }]);
    for (const collation of ["", "utf8mb4_bin", "utf8mb4_unicode_ci", "latin1_bin", "utf8mb3_general_ci"]) {
      const copy = collation ? `${name}_${collation}` : name;
      if (collation) await raw.query(`CREATE TABLE ${copy} (v VARCHAR(9) COLLATE ${collation}) SELECT v FROM ${name}`);
      for (const query of [
        sql`SELECT v FROM ${sql.table(copy)} WHERE v IN ${keys}`,
        sql`SELECT v FROM ${sql.table(copy)} JOIN ${keys} k ON k.value = v`,
        sql`SELECT v FROM ${sql.table(copy)} WHERE v IN (SELECT ${sql.id("key")} FROM ${db.keys} k)`,
      ])
        expect(await db.sql("s").column(query), collation).toEqual(["a"]);
    }
  });
});

it("compares a set of its own uuids with a column in users' SQL", async () => {
  const v = "aaaaaaaa-0000-4000-8000-000000000001";
  const { set } = await column("CHAR(36) COLLATE utf8mb4_unicode_ci", t.uuid(), [v.toUpperCase()]);
  expect(await set.where((r) => sql`${r.v} IN (SELECT v FROM ${set} own)`.as(t.boolean())).list()).toEqual([
    { id: 1, v },
  ]);
});

it("refuses a name that the server would take for another", async () => {
  const { set } = await tableOf("`?` INT", { v: t.int("😀") }, [[1]]);
  await expect(set.list()).rejects.toMatchObject({ code: "unsupported", message: expect.stringContaining("U+FFFF") });
});

it("counts a table's rows afresh for its statistics", async () => {
  const { name } = await tableOf("n INT", { n: t.int() });
  const source = mysql(url);
  onTestFinished(() => source.close());
  const stored = namedTable({ source: "s", location: "" }, name);
  const rows = async () => (await source.statistics(stored, new AbortController().signal)).rows;
  expect(await rows()).toBe(0);
  await raw.query(`INSERT INTO ${name} SELECT i, 0 FROM ${mysqlNumbers(20_000)}`);
  expect(await rows()).toBeGreaterThan(10_000);
});

it.each([
  "decimalNumbers=true&supportBigNumbers=false&bigNumberStrings=false",
  'dateStrings=["DATE"]&timezone=%2B09:00&jsonStrings=false&parseTime=true&serverTimezone=Asia/Tokyo',
  "charset=latin1&charsetNumber=8&collation=latin1_bin",
  "typeCast=false&nestTables=true&rowsAsArray=false&namedPlaceholders=true",
  "disableEval=true&compress=true&pipelining=true",
])("reads the same values with %s", async (query) => {
  const columns = { d: t.decimal(), b: t.bigint(), at: t.timestamp(), s: t.text(), j: t.json() };
  const types = "d DECIMAL(40, 20), b BIGINT, at DATETIME(3), s TEXT, j JSON";
  const { db, set, name } = await tableOf(types, columns, [], query);
  const at = new Date("2031-03-09T23:59:59.999Z");
  const row = { id: 1, d: "12345678901234567890.12345678901234567891", b: 2n ** 62n + 1n, at, s: "é😀", j: { a: "1" } };
  expect(await set.insert(row)).toEqual(row);
  expect(await set.where((r) => r.s.eq(row.s)).list()).toEqual([row]);
  expect(await db.sql("s").list(sql`SELECT *, ':x' AS x FROM ${sql.table(name)}`)).toEqual([{ ...row, x: ":x" }]);
});

describe("connections", () => {
  const ROWS = 70_000;
  async function many(query = "") {
    const made = await tableOf("n INT", { n: t.int() }, [], query);
    await raw.query(`INSERT INTO ${made.name} SELECT i, 0 FROM ${mysqlNumbers(ROWS)}`);
    return made;
  }

  it("takes more keys than a statement has parameters", async () => {
    const { set } = await many();
    const keys = Array.from({ length: ROWS }, (_, i) => i + 2);
    expect(await set.where((r) => r.id.in(keys)).count()).toBe(ROWS - 1);
  });

  it("takes lists that each fit a statement, and together do not", async () => {
    const { set } = await column("VARCHAR(20)", t.text(), ["0.7", "39.999", "40.1"]);
    const listOf = (n: number) => Array.from({ length: 1000 }, (_, i) => `${n}.${i}`);
    const tests = (r) => Array.from({ length: 40 }, (_, n) => r.v.in(listOf(n)));
    expect(await set.where((r) => tests(r).reduce((a, b) => a.or(b))).count()).toBe(2);
    expect(await set.where((r) => tests(r).reduce((a, b) => a.and(b.not()))).count()).toBe(1);
  });

  it("answers inside a stream on a pool of one, and after a break", async () => {
    const { set } = await many("connectionLimit=1");
    let count = 0;
    for await (const _ of set.stream()) if (count++ === 0) await set.patch(1, { n: 1 });
    for await (const _ of set.stream()) break;
    expect([count, await set.sum((r) => r.n)]).toEqual([ROWS, 1]);
  });

  it("stops the server's work on a timeout, and outlives the end of its connections", async () => {
    const { set, name } = await tableOf("n INT", { n: t.int() }, [[1]]);
    const slow = federation({
      sources: { s: mysql(url) },
      tables: { slow: table("s", `${name}_slow`, { n: t.int() }) },
    });
    atEnd(() => slow.close());
    await raw.query(`CREATE VIEW ${name}_slow AS SELECT SLEEP(600) AS n`);
    const threads = async (condition) =>
      (
        await raw.query(
          `SELECT ID FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID() AND ${condition}`,
        )
      )[0] as { ID }[];
    const controller = new AbortController();
    const asked = expect(slow.slow.list({ signal: controller.signal })).rejects.toMatchObject({ code: "aborted" });
    await expect.poll(() => threads("STATE = 'User sleep'"), { timeout: 30_000 }).toHaveLength(1);
    controller.abort();
    await asked;
    await expect.poll(() => threads("STATE = 'User sleep'"), { timeout: 30_000 }).toEqual([]);

    await set.count();
    for (const { ID } of await threads("COMMAND = 'Sleep'")) await raw.query(`KILL ${ID}`).catch(() => {});
    await expect.poll(() => set.count(), { timeout: 30_000 }).toBe(1);
  });

  it.each([
    ["idleTimeout=50", 0],
    ["idleTimeout=600000&maxIdle=1", 1],
  ])("ends idle connections with %s, and opens others when they are needed", async (query, kept) => {
    const { db, set } = await tableOf("n INT", { n: t.int() }, [[1]], query);
    const thread = (tx) => tx.sql("s").value(sql`SELECT CONNECTION_ID()`);
    const threads = await db.transaction("s", async (tx) => [await thread(tx), await thread(db)]);
    expect(new Set(threads).size).toBe(2);
    const open = async () =>
      (await raw.query("SELECT ID FROM information_schema.PROCESSLIST WHERE ID IN (?)", [threads]))[0];
    await expect.poll(open, { timeout: 30_000 }).toHaveLength(kept);
    expect(await set.count()).toBe(1);
  });

  it("does not end a connection that a transaction holds while others idle", async () => {
    const { db, set } = await tableOf("n INT", { n: t.int() }, [[1]], "idleTimeout=1");
    await set.count();
    await db.transaction("s", async (tx) => {
      await tx.set.patch(1, { n: 2 });
      const other = await db.sql("s").value(sql`SELECT CONNECTION_ID()`);
      const open = async () =>
        (await raw.query("SELECT ID FROM information_schema.PROCESSLIST WHERE ID = ?", [other]))[0];
      await expect.poll(open, { timeout: 30_000 }).toEqual([]);
    });
    expect(await set.get(1)).toEqual({ id: 1, n: 2 });
  });

  it("restores the character set that users' SQL has changed", async () => {
    const { db, set } = await tableOf("v TEXT", { v: t.text() }, [["é😀"]], "connectionLimit=1");
    await db.sql("s").run(sql`SET character_set_results = latin1`);
    expect(await set.get(1)).toEqual({ id: 1, v: "é😀" });
  });

  it("ends one of two deadlocked transactions as a conflict, with nothing written", async () => {
    const { db, set } = await tableOf("n INT", { n: t.int() }, [[0], [0]]);
    const arrivals = [];
    const both = () => new Promise((resolve) => arrivals.push(resolve) === 2 && arrivals.forEach((go) => void go()));
    const cross = (first, second) =>
      db.transaction("s", async (tx) => {
        await tx.set.withId(first).updateAll((r) => ({ n: r.n.add(1) }));
        await both();
        await tx.set.withId(second).updateAll((r) => ({ n: r.n.add(1) }));
      });
    const outcomes = await Promise.allSettled([cross(1, 2), cross(2, 1)]);
    expect(outcomes.flatMap((outcome) => (outcome.status === "rejected" ? outcome.reason.code : []))).toEqual([
      "conflict",
    ]);
    expect(await set.values((r) => r.n)).toEqual([1]);
  });

  it("keeps the password out of errors and of the cache's identity", async () => {
    const source = mysql("mysql://baker:sourdough@localhost/shop?socketPath=/no/such/socket");
    const db = federation({ sources: { s: source }, tables: { rows: table("s", "t", { id: t.int().id() }) } });
    atEnd(() => db.close());
    const error = await db.rows.list().catch((thrown) => thrown);
    expect(error.code).toBe("source_failed");
    expect(inspect([error, source.location, source.identity()], { depth: 9 })).not.toContain("sourdough");
    expect(() => mysql("baker:sourdough@localhost")).toThrow(/^mysql\(\) needs a URL such as [^ ]*$/);
  });
});
