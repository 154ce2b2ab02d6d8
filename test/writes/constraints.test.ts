import { sql, t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { open as openApi } from "../rest/support.js";
import { failure, range } from "../support/answers.js";
import { bind, EMPTY } from "../support/empty-stores.js";

class Shelves extends table("s", "shelf", { id: t.int().id() }) {}

/** The model is looser than the table, so that the store is the one to refuse. */
class Items extends table("s", "item", {
  id: t.int().id(),
  shelfId: t.int("shelf_id"),
  code: t.text("item_code").nullable(),
  stock: t.int(),
}) {}

const ITEM = { id: 2, shelfId: 1, code: "b", stock: 1 };

async function open(store, deferral = "") {
  const { source, run } = await EMPTY[store]();
  await run("CREATE TABLE shelf (id int PRIMARY KEY)");
  await run(`CREATE TABLE item (id int PRIMARY KEY, shelf_id int, item_code varchar(3) NOT NULL, stock smallint,
    CONSTRAINT on_shelf FOREIGN KEY (shelf_id) REFERENCES shelf (id) ${deferral},
    CONSTRAINT in_stock CHECK (stock >= 0), CONSTRAINT one_code UNIQUE (item_code))`);
  const db = bind(source, { items: Items, shelves: Shelves });
  await db.shelves.insert({ id: 1 });
  await db.items.insert({ ...ITEM, id: 1, code: "a" });
  return { db, run };
}

async function expectRefusal(write, code: string, constraint: string | undefined, more = {}) {
  const error = await failure(write);
  expect(error).toMatchObject({ code, constraint, source: "s", applied: [], cause: expect.any(Error), ...more });
  if (constraint) expect(error.message).toContain(`"${constraint}"`);
}

describe.each(["postgres", "mysql", "sqlite"])("a write that %s refuses", (store) => {
  /** Every way to store these values in an item. */
  const writesOf = (db, values) => [
    () => db.items.insert({ ...ITEM, ...values }),
    () => db.items.insertMany(range(250, (n) => ({ ...ITEM, id: n + 1, code: `${n}`, ...values }))),
    () => db.items.patch(1, values),
    () => db.items.updateAll(values),
    () => db.items.map(() => values),
    () => db.transaction("s", (tx) => tx.items.replace(1, { ...ITEM, id: 1, ...values })),
  ];

  it("is a conflict that names a foreign key, from either side", async () => {
    const { db } = await open(store);
    for (const write of writesOf(db, { shelfId: 9 }))
      await expectRefusal(write, "conflict", "on_shelf", { table: "item" });
    for (const write of [() => db.shelves.delete(1), () => db.shelves.deleteAll()])
      await expectRefusal(write, "conflict", "on_shelf", { table: "shelf" });
  });

  it("is an invalid value that names a check, or a column that takes no null", async () => {
    const { db } = await open(store);
    for (const write of writesOf(db, { stock: -1 })) await expectRefusal(write, "invalid_value", "in_stock");
    await expectRefusal(() => db.items.updateAll((i) => ({ stock: i.stock.sub(5) })), "invalid_value", "in_stock");
    for (const write of writesOf(db, { code: null }))
      expect(await failure(write)).toMatchObject({ code: "invalid_value", column: "code" });
    expect(await db.items.list()).toEqual([{ ...ITEM, id: 1, code: "a" }]);
  });

  it("names a unique constraint where the store does", async () => {
    const { db } = await open(store);
    const constraint = store === "sqlite" ? undefined : "one_code";
    await expectRefusal(() => db.items.insert({ ...ITEM, code: "a" }), "conflict", constraint, { column: "code" });
  });

  it("has the same code if it is a user's own SQL", async () => {
    const { db } = await open(store);
    const run = (statement) => () => db.sql("s").run(statement);
    await expectRefusal(run(sql`UPDATE ${sql.table("item")} SET stock = -1`), "invalid_value", "in_stock");
    const constraint = store === "sqlite" ? undefined : "on_shelf";
    await expectRefusal(run(sql`DELETE FROM ${sql.table("shelf")}`), "conflict", constraint);
  });

  if (store !== "sqlite")
    it("is an invalid value if it is too long or too large, and an overflow if it was calculated", async () => {
      const { db } = await open(store);
      const tooLarge = () => db.sql("s").run(sql`UPDATE ${sql.table("item")} SET stock = 40000`);
      for (const write of [...writesOf(db, { code: "long" }), ...writesOf(db, { stock: 40_000 }), tooLarge])
        await expectRefusal(write, "invalid_value", undefined);
      await expectRefusal(() => db.items.updateAll((i) => ({ stock: i.stock.add(40_000) })), "overflow", undefined);
    });

  if (store !== "mysql")
    it("is a conflict if a deferred constraint fails the commit", async () => {
      const { db } = await open(store, "DEFERRABLE INITIALLY DEFERRED");
      const constraint = store === "sqlite" ? undefined : "on_shelf";
      for (const write of writesOf(db, { shelfId: 9 })) await expectRefusal(write, "conflict", constraint);
      expect(await db.items.values((item) => item.shelfId)).toEqual([1]);
    });

  it("is an invalid value if the column's type does not take it", async () => {
    const { source, run } = await EMPTY[store]();
    await run(
      {
        postgres: "CREATE TYPE mood AS ENUM ('calm'); CREATE TABLE item (id int PRIMARY KEY, mood mood)",
        mysql: "CREATE TABLE item (id int PRIMARY KEY, mood ENUM('calm'))",
        sqlite: "CREATE TABLE item (id int PRIMARY KEY, mood int) STRICT",
      }[store],
    );
    const db = bind(source, { items: class extends table("s", "item", { id: t.int().id(), mood: t.text() }) {} });
    await expectRefusal(() => db.items.insert({ id: 1, mood: "wild" }), "invalid_value", undefined);
  });
});

it("gives a PostgreSQL exclusion constraint as a conflict, but a failed cast in a query as before", async () => {
  const { db, run } = await open("postgres");
  await run("ALTER TABLE item ADD CONSTRAINT apart EXCLUDE (stock WITH =)");
  await expectRefusal(() => db.items.insert(ITEM), "conflict", "apart");
  expect((await failure(() => db.sql("s").list(sql`SELECT 'x'::int`))).code).toBe("source_failed");
});

it("lists the foreign keys that SQLite may mean, and finds the name of one that is declared on its column", async () => {
  const { source, run } = await EMPTY.sqlite();
  await run(`CREATE TABLE shelf (id int PRIMARY KEY); INSERT INTO shelf VALUES (1);
    CREATE TABLE item (id int PRIMARY KEY, "shelf_id" decimal(5, 0) CONSTRAINT "on shelf" REFERENCES shelf,
      item_code text, stock int REFERENCES shelf); INSERT INTO item VALUES (1, 1, 'a', 1)`);
  const db = bind(source, { items: Items });
  await expectRefusal(() => db.items.patch(1, { shelfId: 9 }), "conflict", "on shelf", { column: "shelfId" });
  const { message } = await failure(() => db.items.insert({ ...ITEM, stock: 9 }));
  expect(message).toContain("item (stock) REFERENCES shelf, or item (shelf_id) REFERENCES shelf");
});

it.each([400, 422])("gives an API's %i to a write as an invalid value", async (status) => {
  const { db } = await openApi(
    ({ method }) => (method === "GET" ? { json: [] } : { status, json: { price: "too dear" } }),
    {
      defaults: { create: true },
    },
  );
  const error = await failure(() => db.items.insert({ name: "a", price: 1 }));
  expect(error).toMatchObject({ code: "invalid_value", applied: [], cause: { status } });
  expect(error.message).toContain("too dear");
});
