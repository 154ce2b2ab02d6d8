import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { beforeAll, describe, expect, it } from "vitest";
import { SQL_STORES } from "../support/sql.js";
import { withPlans } from "../support/store-plans.js";

const ROWS = 15_000;
const KEYS = "eq in bridge";
const ORDERED = `${KEYS} range order extreme`;
const UUID = "aaaaaaaa-0000-4000-8000-";

/** Each column's SQL type, declared type, value in row i, and the uses that its index must serve. */
const COLUMNS = {
  postgres: [
    ["integer", t.int(), "i", ORDERED],
    ["bigint", t.bigint(), "i", ORDERED],
    ["numeric(12, 2)", t.decimal({ scale: 2 }), "i / 100.0", ORDERED],
    ["real", t.float(), "i / 10.0", ORDERED],
    ["double precision", t.float(), "i / 10.0", ORDERED],
    ["text", t.text(), "'k' || (1e6 + i)", KEYS],
    ["varchar(20)", t.text().storeOrder(), "'k' || (1e6 + i)", ORDERED],
    ['text COLLATE "C"', t.text(), "'k' || (1e6 + i)", `${ORDERED} prefix`],
    ["char(12)", t.text(), "'k' || (1e6 + i)", KEYS],
    ["mood", t.text(), "(CASE WHEN i < 20 THEN 'odd' ELSE 'usual' END)::mood", KEYS],
    ["uuid", t.uuid(), `('${UUID}' || lpad(i::text, 12, '0'))::uuid`, `${KEYS} range order`],
    ["date", t.date(), "date '2000-01-01' + i", ORDERED],
    [
      "timestamp",
      t.timestamp(),
      "timestamp '2000-01-01' + interval '1 hour' * (i / 4) + interval '1 us' * (9 - i % 4)",
      ORDERED,
    ],
    ["timestamptz", t.timestamp().nullable(), "CASE WHEN i % 5000 > 0 THEN to_timestamp(i * 60) END", ORDERED],
  ],
  mysql: [
    ["INT", t.int(), "i", ORDERED],
    ["BIGINT UNSIGNED", t.bigint(), "i", ORDERED],
    ["DECIMAL(12, 2)", t.decimal({ scale: 2 }), "i / 100", ORDERED],
    ["DOUBLE", t.float(), "i / 10", ORDERED],
    ["VARCHAR(20)", t.text(), "CONCAT('k', 1000000 + i)", KEYS],
    ["CHAR(12)", t.text().storeOrder(), "CONCAT('k', 1000000 + i)", `${KEYS} range`],
    ["ENUM('odd', 'usual')", t.text(), "IF(i < 20, 'odd', 'usual')", KEYS],
    ["CHAR(36)", t.uuid(), `CONCAT('${UUID}', LPAD(i, 12, '0'))`, KEYS],
    ["DATE", t.date(), "'2000-01-01' + INTERVAL i DAY", ORDERED],
    ["DATETIME(6)", t.timestamp(), "'2000-01-01' + INTERVAL i HOUR", ORDERED],
  ],
  sqlite: [
    ["INTEGER", t.int(), "i", ORDERED],
    ["REAL", t.float().nullable(), "iif(i % 5000, i / 10.0, NULL)", ORDERED],
    ["NUMERIC", t.decimal({ scale: 2 }), "i / 100.0", KEYS],
    ["TEXT", t.text(), "'k' || (1000000 + i)", `${ORDERED} prefix`],
    ["TEXT COLLATE NOCASE", t.text(), "'k' || (1000000 + i)", KEYS],
    ["CHAR(36)", t.uuid(), `printf('${UUID}%012d', i)`, KEYS],
    ["DATE", t.date(), "date('2000-01-01', i || ' days')", ORDERED],
    ["DATETIME", t.timestamp(), "datetime('2000-01-01', i || ' hours') || iif(i % 2, 'Z', '+05:00')", ORDERED],
  ],
};

/** How each store says that it goes through all of the table's rows, unless a limit stops it. */
const SCAN = {
  postgres: /Seq Scan on item/,
  mysql: /^t0 (ALL(?!.*Range checked)|index .*filesort)/m,
  sqlite: /^SCAN t0$/m,
};

describe.each(SQL_STORES)("an index on %s", (store) => {
  let context: Awaited<ReturnType<typeof withPlans>>;
  const columns = COLUMNS[store].map(([type, declared, value, uses], i) => ({
    type,
    declared,
    value,
    uses,
    name: `c${i}`,
  }));

  beforeAll(async () => {
    context = await withPlans(store);
    const { run, numbers } = context;
    if (store === "postgres") await run("CREATE TYPE mood AS ENUM ('odd', 'usual')");
    await run(
      `CREATE TABLE item (id integer PRIMARY KEY, note text, ${columns.map(({ name, type }) => `${name} ${type}`)})`,
    );
    await run(`INSERT INTO item SELECT i, 'note', ${columns.map(({ value }) => value)} FROM ${numbers(ROWS)}`);
    for (const { name } of columns) await run(`CREATE INDEX by_${name} ON item (${name})`);
    await run(store === "mysql" ? "ANALYZE TABLE item" : "ANALYZE item");
  }, 120_000);

  function open(name: string, declared, keys: unknown[], source = context.source) {
    const Items = table("s", "item", { id: t.int().id(), note: t.text(), [name]: declared });
    class Keys extends table("m", "key", { id: t.int().id(), key: declared }) {
      items = this.many(Items, { from: "key", to: name } as never);
    }
    const m = memory({ key: keys.map((key, id) => ({ id, key })) });
    return federation({ sources: { s: source, m }, tables: { items: Items, keys: Keys } });
  }

  it.each(columns)("serves $uses on $type", async ({ name, declared, uses }) => {
    const [a, b] = await Promise.all([7, 9].map(async (id) => (await open(name, declared, []).items.get(id))[name]));
    const where = (test) => (db) => db.items.where((row) => test(row[name])).orderBy((row) => row.note);
    const top = (key) => (db) =>
      db.items
        .orderBy((row) => key(row[name]))
        .offset(1)
        .limit(5);
    const questions = {
      eq: [where((v) => v.eq(a))],
      in: [where((v) => v.in([a, b]))],
      bridge: [
        (db) =>
          db.keys
            .items()
            .using("bridge")
            .orderBy((row) => row.note),
      ],
      range: [where((v) => v.gte(a).and(v.lt(b))), where((v) => v.gt(a).and(v.lte(b)))],
      prefix: [where((v) => v.startsWith(a.slice(0, -1)))],
      extreme: ["min", "max"].map((fn) => (db) => ({ list: async () => [await db.items[fn]((row) => row[name])] })),
      order: [top((v) => v), top((v) => v.desc())],
    };
    const db = open(name, declared, [a, b]);
    // With no statistics, a statement has only its exact tests.
    const plain = open(name, declared, [a, b], { ...context.source, statistics: undefined });
    for (const use of uses.split(" ")) {
      for (const question of questions[use]) {
        const rows = await question(db).list();
        const plan = await context.lastPlan();
        // MySQL reads a plain extreme from the index while it plans.
        expect.soft(plan, use).toMatch(new RegExp(`by_${name}\\b|tables optimized away`));
        expect.soft(plan, use).not.toMatch(SCAN[store]);
        expect(rows, use).toEqual(await question(plain).list());
        expect(rows.length, use).toBeGreaterThan(0);
      }
    }
  });

  it.each(columns.filter(({ uses }) => uses.includes("extreme")))(
    "gives the extremes of $type among some rows, and null among none",
    async ({ name, declared }) => {
      const { items } = open(name, declared, []);
      const some = items.where((row) => row.id.between(4990, 5000));
      const values = (await some.orderBy((row) => row[name]).list()).flatMap((row) => row[name] ?? []);
      expect([await some.min((row) => row[name]), await some.max((row) => row[name])]).toEqual([
        values[0],
        values.at(-1),
      ]);
      expect(await items.where((row) => row.note.eq("none")).max((row) => row[name])).toBeNull();
    },
  );

  it.runIf(store === "postgres")("finds nothing for a label that an enum lacks, even in a transaction", async () => {
    const db = open("c9", t.text(), []);
    const count = ({ items }, ...labels) => items.where((row) => row.c9.in(labels)).count();
    expect(await db.items.where((row) => row.c9.eq("absent")).count()).toBe(0);
    expect(
      await db.transaction("s", async (tx) => [await count(tx, "absent", "odd"), await count(tx, "no", "none")]),
    ).toEqual([19, 0]);
  });

  it.each([
    ["c0", t.int(), (i) => i],
    [columns.find(({ value }) => value.includes("'k'")).name, t.text(), (i) => `k${1e6 + i}`],
  ])("is made for rows that travel with the statement, by %s", async (name, key, keyOf) => {
    const given = Array.from({ length: 300 }, (_, i) => ({ key: keyOf(i + 1), score: i }));
    const Scores = table("m", "score", { key: key.id(), score: t.int() });
    class Items extends table("s", "item", { id: t.int().id(), [name]: key }) {
      scored = this.one(Scores, name as never);
    }
    const sources = { s: context.source, m: memory({ score: given }) };
    const { items } = federation({ sources, tables: { items: Items, scores: Scores } });
    const top = items
      .orderBy((item) =>
        item
          .scored()
          .value((row) => row.score)
          .coalesce(0)
          .desc(),
      )
      .limit(2);
    expect(await top.select("id").list()).toEqual([{ id: 300 }, { id: 299 }]);
    expect(await context.lastPlan()).toMatch(
      {
        postgres: /(Hash|Merge) (Left|Right) Join/,
        mysql: /^<derived\d+> (ref (key|<auto_key)|.*hash join)/m,
        sqlite: /SEARCH j1 USING AUTOMATIC/,
      }[store],
    );
  });
});
