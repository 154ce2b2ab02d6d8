import { inspect } from "node:util";
import { federation, t, table } from "setwise";
import { mysql } from "setwise/mysql";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { MysqlPool } from "../adapters/mysql/pool.js";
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
    const { set } = await column("VARCHAR(9)", t.text().nullable(), ["a ", null, "a", "A", "á", "a"]);
    expect(await ids(set.where((r) => r.v.eq("a")))).toEqual([3, 6]);
    expect(await ids(set.orderBy((r) => r.v).limit(9))).toEqual([4, 3, 6, 1, 5, 2]);
    expect(await countsOf(set)).toEqual([1, 1, 1, 1, 2]);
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

describe.each(["MariaDB", "MySQL"])("the statements for %s", (server) => {
  async function pairs(rows = []) {
    // The same server, told only what MySQL understands.
    const { lease } = MysqlPool.prototype;
    const spy = vi.spyOn(MysqlPool.prototype, "lease").mockImplementation(async function (signal) {
      const held = await lease.call(this, signal);
      if (server === "MariaDB") return held;
      await held.client.connection.promise().query("SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO'");
      return { ...held, client: { ...held.client, isMariaDb: false } };
    });
    onTestFinished(() => spy.mockRestore());
    return tableOf("a INT UNIQUE, b INT DEFAULT 9", { a: t.int().unique(), b: t.int().generated() }, rows);
  }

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
