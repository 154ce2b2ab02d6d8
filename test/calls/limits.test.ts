import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { federation, type Limits, sql, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { describe, expect, it } from "vitest";
import { failure, range } from "../support/answers.js";
import { runApart } from "../support/apart.js";
import { atEnd, newFolder, newPostgresSchema } from "../support/connections.js";
import { EMPTY } from "../support/empty-stores.js";

// large-queries.test.ts has the limits on depth and operators.

class Items extends table("a", "item", { id: t.int().id(), name: t.text() }) {
  same = this.many(Items, { from: "name", to: "name" });
}
const item = range(20_000, (id) => ({ id, name: `item ${id}` }));
const under = (limits: Limits, source = memory({ item })) =>
  federation({ sources: { a: source }, tables: { items: Items }, limits }).items;

it.each<[string, (items: Items) => PromiseLike<unknown>]>([
  ["a sort", (items) => items.orderBy((i) => i.name).list()],
  [
    "a group",
    (items) =>
      items
        .groupBy(
          (i) => ({ name: i.name }),
          (all) => ({ n: all.count() }),
        )
        .list(),
  ],
  ["a group", (items) => items.select("name").distinct().count()],
  [
    "related rows",
    (items) =>
      items
        .withId(1)
        .select((i) => ({ all: items.where((o) => o.id.gt(i.id)) }))
        .list(),
  ],
  ["a set of keys", (items) => items.map(() => undefined)],
])("limits the memory of %s", async (what, ask) => {
  const { code, message } = await failure(() => ask(under({ memory: 500_000 })));
  expect(code).toBe("limit_exceeded");
  expect(message).toMatch(
    new RegExp(`^The memory of ${what}.* exceeds limits.memory \\(500,000\\). Narrow .*raise it`),
  );
  await expect(ask(under({}))).resolves.toBeDefined();
});

it("limits the groups that a CSV source makes", async () => {
  const folder = await newFolder();
  await writeFile(join(folder, "item.csv"), `id,name\n${item.map(({ id, name }) => `${id},${name}\n`).join("")}`);
  for (const held of [0, undefined]) {
    const items = under({ memory: 500_000 }, csv(folder, { memory: held }) as never);
    const groups = items.groupBy(
      (i) => ({ name: i.name }),
      (all) => ({ n: all.count() }),
    );
    expect((await failure(() => groups.list())).message).toContain("limits.memory (500,000)");
  }
});

it("counts only what is held: not an answer, nor the rows that pass a limited sort", async () => {
  const items = under({ memory: 2_000_000 });
  expect(await items.list()).toHaveLength(item.length);
  expect(await items.orderBy((i) => i.id.desc()).value((i) => i.id)).toBe(item.length);
});

describe.each(["postgres", "mysql", "sqlite"])("a stream that gives up its connection to %s", (store) => {
  const ROWS = 60_000;

  async function onOneConnection(memory: number) {
    const { source, url, pool, schema, run } = await EMPTY[store]();
    await run("CREATE TABLE item (id int PRIMARY KEY, name text)");
    await run(`INSERT INTO item VALUES ${range(ROWS, (id) => `(${id}, 'a')`)}`);
    const own = pool && new pg.Pool({ ...pool.options, max: 1, options: `-c search_path=${schema}` });
    if (own) atEnd(() => own.end());
    const a = own ? postgres(own) : url ? mysql(`${url}${url.includes("?") ? "&" : "?"}connectionLimit=1`) : source;
    const db = federation({ sources: { a }, tables: { items: Items }, limits: { memory } });
    atEnd(() => db.close());
    return db;
  }

  async function readAndWrite(db, rows: AsyncIterable<unknown>) {
    let count = 0;
    for await (const _ of rows) if (++count === 1) await db.items.updateAll((i) => ({ name: i.name.concat("b") }));
    return count;
  }

  it("holds no more than the limit, and lets the other statement through", async () => {
    const db = await onOneConnection(500_000);
    async function refused(on, rows: AsyncIterable<unknown>) {
      const { code, message } = await failure(() => readAndWrite(on, rows));
      expect([code, message]).toEqual(["limit_exceeded", expect.stringMatching(/a stream .*memory \(500,000\)/)]);
    }
    await refused(db, db.items.stream());
    await refused(db, db.sql("a").stream(sql`SELECT id FROM item`.reads("item")));
    await db.transaction("a", (tx) => refused(tx, tx.items.stream()));
    expect(await db.items.get(1)).toEqual({ id: 1, name: "abbb" });
  });

  it("gives all its rows below the limit", async () => {
    const db = await onOneConnection(50_000_000);
    expect(await readAndWrite(db, db.items.stream())).toBe(ROWS);
  });
});

it("refuses by default before a small heap is full, and goes on", async () => {
  const [{ url, pool, schema }, folder] = [await newPostgresSchema(), await newFolder()];
  await pool.query(
    `CREATE VIEW ${schema}.item AS SELECT id, md5(id::text) AS name FROM (SELECT generate_series(1, 2000000) id) ids`,
  );
  await writeFile(join(folder, "line.csv"), `id,name\n${range(300_000, (id) => `${id},line ${id}\n`).join("")}`);
  const { after, stderr, ...refused } = await runApart(
    "outgrow-heap.ts",
    { url, schema, folder },
    "--max-old-space-size=128",
  );
  for (const outcome of Object.values(refused)) expect(outcome).toMatch(/^limit_exceeded: .*limits\.memory/);
  expect([Object.keys(refused).length, after, stderr]).toEqual([5, 1, ""]);
});

it("limits a cursor, both read and written", async () => {
  const long = memory({ item: range(3, (id) => ({ id, name: `${id}`.repeat(60_000) })) });
  const sorted = (cursorLength?: number) => under({ cursorLength }, long).orderBy((i) => i.name);
  const { next } = await sorted(100_000).page({ size: 1 });
  expect((await sorted(100_000).page({ size: 1, after: next })).rows[0].id).toBe(2);
  for (const after of [undefined, next, ".".repeat(100_000_000)]) {
    const { code, message } = await failure(() => sorted().page({ size: 1, after }));
    expect([code, message]).toEqual(["limit_exceeded", expect.stringContaining("limits.cursorLength (65,536)")]);
  }
});

it.each([null, 5, { memry: 1 }, { memory: 0 }, { memory: "1GB" }, { depth: Number.NaN }, { depth: 301 }])(
  "refuses the limits %j",
  async (limits) => expect((await failure(() => under(limits as Limits))).code).toBe("invalid_model"),
);
