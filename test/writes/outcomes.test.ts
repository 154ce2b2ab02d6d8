import { embedded, federation, join, softDelete, t, table } from "setwise";
import { memory } from "setwise/memory";
import { mysql } from "setwise/mysql";
import { describe, expect, inject, it } from "vitest";
import { commandFor } from "../cli/model.js";
import { open as openApi } from "../rest/support.js";
import { failure } from "../support/answers.js";
import { bind, EMPTY } from "../support/empty-stores.js";

const SQL_STORES = ["postgres", "mysql", "sqlite"];
const INSERTED = [{ source: "s", table: "item", kind: "insert", rows: 1, uncertain: false }];

async function open(store, columns, ...statements: string[]) {
  const opened = await EMPTY[store]();
  for (const statement of statements) await opened.run(statement);
  const db = bind(opened.source, { items: class extends table("s", "item", columns) {} });
  return { ...opened, db, items: db.items };
}

describe("an insert whose row cannot be given back", () => {
  it.each(SQL_STORES)("says truly whether %s keeps a row that does not fit the model", async (store) => {
    const columns = { id: t.int().id(), mood: t.enum(["calm"]).generated() };
    const { items } = await open(
      store,
      columns,
      "CREATE TABLE item (id int PRIMARY KEY, mood varchar(9) DEFAULT 'wild')",
    );
    const error = await failure(() => items.insert({ id: 1 }));
    // Only PostgreSQL has committed by the time that the row is read.
    const applied = store === "postgres" ? INSERTED : [];
    expect(error).toMatchObject({ code: "invalid_value", column: "mood", applied });
    expect(await items.count()).toBe(applied.length);
  });

  it.each([
    [
      "postgres",
      `CREATE TABLE child () INHERITS (item);
       CREATE FUNCTION route() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT
         AS 'BEGIN INSERT INTO child VALUES (NEW.*); RETURN NULL; END';
       CREATE TRIGGER route BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION route()`,
    ],
    [
      "sqlite",
      `CREATE TRIGGER route BEFORE INSERT ON item WHEN NEW.id < 100
       BEGIN INSERT INTO item VALUES (NEW.id + 100); SELECT RAISE(IGNORE); END`,
    ],
  ])("says that it was applied where a trigger in %s stores the row elsewhere", async (store, trigger) => {
    const { items } = await open(store, { id: t.int().id() }, "CREATE TABLE item (id int PRIMARY KEY)", trigger);
    const error = await failure(() => items.insert({ id: 1 }));
    expect(error).toMatchObject({ code: "interrupted", applied: INSERTED });
    expect(error.message).toContain("This stays applied");
    expect(await items.insertMany([{ id: 2 }, { id: 3 }])).toBe(2);
    expect(await items.count()).toBe(3);
  });

  it("does not happen to saveInto() a model that can have no records", async () => {
    const source = memory({ item: [{ id: 1 }], other: [] });
    class Others extends table("s", "other", { id: t.int().id(), save: t.int().nullable() }) {}
    const db = bind(source, { items: class extends table("s", "item", { id: t.int().id() }) {}, others: Others });
    const record = await db.items.load(1);
    expect((await failure(() => record.saveInto(db.others))).code).toBe("invalid_model");
    expect(source.rows("other")).toEqual([]);
  });
});

describe("a write that the store does not count", () => {
  const COLUMNS = { id: t.int().id(), n: t.int() };
  const ROWS = ["CREATE TABLE base (id int PRIMARY KEY, n int)", "INSERT INTO base VALUES (1, 0), (2, 0), (3, 0)"];

  it("is counted if the triggers of a SQLite view take it", async () => {
    const { items } = await open(
      "sqlite",
      COLUMNS,
      ...ROWS,
      "CREATE VIEW item AS SELECT * FROM base",
      "CREATE TRIGGER u INSTEAD OF UPDATE ON item BEGIN UPDATE base SET n = NEW.n WHERE id = OLD.id; END",
      "CREATE TRIGGER d INSTEAD OF DELETE ON item BEGIN DELETE FROM base WHERE id = OLD.id; END",
    );
    expect([await items.delete(1), await items.delete(1), await items.updateAll({ n: 1 })]).toEqual([true, false, 2]);
    expect(await items.patch(2, { n: 2 })).toEqual({ id: 2, n: 2 });
    expect(await items.map(({ n }) => ({ n: n * 10 }))).toBe(2);
    expect(await items.sum((item) => item.n)).toBe(30);
  });

  it("succeeds if a PostgreSQL trigger skips it for changing nothing", async () => {
    const trigger =
      "CREATE TRIGGER z BEFORE UPDATE ON item FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()";
    const { items } = await open("postgres", COLUMNS, ...ROWS, "ALTER TABLE base RENAME TO item", trigger);
    expect(await items.replace(1, await items.get(1))).toEqual({ id: 1, n: 0 });
  });
});

describe("in MySQL and MariaDB", () => {
  it("gives a new row whose id was cut, or is past 2^63", async () => {
    const at = new Date("2031-03-09T23:59:59.999Z");
    const cut = await open("mysql", { id: t.timestamp().id() }, "CREATE TABLE item (id DATETIME PRIMARY KEY)");
    expect(await cut.items.insert({ id: at })).toEqual({ id: new Date("2031-03-09T23:59:59Z") });
    const fine = await open(
      "mysql",
      { id: t.timestamp().id(), n: t.int() },
      "CREATE TABLE item (id DATETIME(6) PRIMARY KEY, n int)",
      "INSERT INTO item VALUES ('2031-03-09 23:59:59.999001', 0), ('2031-03-09 23:59:59.99', 0)",
    );
    expect(await fine.items.insert({ id: at, n: 1 })).toEqual({ id: at, n: 1 });
    const large =
      "CREATE TABLE item (id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 9223372036854775809";
    expect(await (await open("mysql", { id: t.bigint().id() }, large)).items.insert({})).toEqual({
      id: 2n ** 63n + 1n,
    });
  });

  it("gives a new row whose id a trigger changed, or says that it was applied", async () => {
    const { items } = await open(
      "mysql",
      { id: t.int().id() },
      "CREATE TABLE item (id int PRIMARY KEY)",
      "CREATE TRIGGER shift BEFORE INSERT ON item FOR EACH ROW SET NEW.id = NEW.id + 100",
    );
    const outcome = await items.insert({ id: 1 }).catch((error) => error);
    expect(outcome).toMatchObject(inject("mysqlServer") === "mysql" ? { applied: INSERTED } : { id: 101 });
    expect(await items.list()).toEqual([{ id: 101 }]);
  });

  it("sets columns from each other in one update", async () => {
    const { items } = await open(
      "mysql",
      { id: t.int().id(), a: t.text(), b: t.text(), c: t.text(), n: t.int() },
      "CREATE TABLE item (id int PRIMARY KEY, a text, b text, c text, n int)",
      "INSERT INTO item VALUES (1, 'a', 'b', 'c', 0), (2, 'x', 'x', 'x', 0), (3, 'd', 'e', 'f', 1)",
    );
    expect(await items.where((i) => i.n.eq(0)).updateAll((i) => ({ a: i.b, b: i.c, c: i.a }))).toBe(2);
    expect(await items.updateAll((i) => ({ a: i.b.concat(i.a), b: i.a, n: i.a.length() }))).toBe(3);
    expect(await items.orderBy((i) => i.id).list()).toEqual([
      { id: 1, a: "cb", b: "b", c: "a", n: 1 },
      { id: 2, a: "xx", b: "x", c: "x", n: 1 },
      { id: 3, a: "ed", b: "d", c: "f", n: 1 },
    ]);
  });

  const COUNTED = "CREATE TABLE item (id int AUTO_INCREMENT PRIMARY KEY, n int)";
  const countedIn = (url: URL, name: string) =>
    bind(mysql(url.href), { items: class extends table("s", name, { id: t.int().id(), n: t.int() }) {} }).items;

  it("writes a table that names its database, through a URL that names none", async () => {
    const url = new URL((await open("mysql", { id: t.int().id() }, COUNTED)).url);
    const items = countedIn(new URL(`/${url.search}`, url), `${url.pathname.slice(1)}.item`);
    await items.insertMany([{ n: 1 }, { n: 2 }, { n: 3 }]);
    expect(await items.patch(3, { n: 4 })).toEqual({ id: 3, n: 4 });
    expect([await items.delete(1), await items.where((i) => i.n.eq(2)).deleteAll()]).toEqual([true, 1]);
    expect(await items.list()).toEqual([{ id: 3, n: 4 }]);
  });
});

describe("two stored ids that read as one", () => {
  const id = new Date("2031-03-09T01:02:03.123Z");
  const TWINS = ["2031-03-09 01:02:03.123001", "2031-03-09 01:02:03.123002", "2031-03-09 01:02:04"];
  const COLUMNS = { id: t.timestamp().id(), n: t.int(), gone: t.timestamp().nullable() };

  async function twinsIn(store: string) {
    const rows = TWINS.map((id, n) => ({ id, n }));
    if (store === "memory") return memory({ item: rows, extra: [] });
    if (store === "an adapter that does not check") {
      const source = memory({ item: rows, extra: [] });
      return { ...source, capabilities: (of) => ({ ...source.capabilities(of), writes: { batch: 10 } }) };
    }
    const { source, run } = await EMPTY[store]();
    const type = { postgres: "timestamp", mysql: "DATETIME(6)", sqlite: "TEXT" }[store];
    await run(`CREATE TABLE item (id ${type} PRIMARY KEY, n int, gone ${type})`);
    await run(`CREATE TABLE extra (id ${type} PRIMARY KEY, note text)`);
    await run(`INSERT INTO item (id, n) VALUES ${rows.map(({ id, n }) => `('${id}', ${n})`)}`);
    return source;
  }

  it.each([...SQL_STORES, "memory", "an adapter that does not check"])(
    "are never both written in %s",
    async (store) => {
      class Items extends table("s", "item", COLUMNS) {
        isFirst = this.derived(
          t.boolean(),
          (item) => ({ n: item.n }),
          (rows) => rows.map(({ n }) => n === 0),
        );
      }
      const db = bind(await twinsIn(store), {
        items: Items,
        soft: class extends table("s", "item", COLUMNS, { extensions: [softDelete("gone")] }) {},
        joined: class extends table("s", "item", COLUMNS, {
          joins: [join("s", "extra", { note: t.text().nullable() })],
        }) {},
      });
      const { items } = db;
      const writes = [
        () => items.delete(id),
        () => items.patch(id, { n: 9 }),
        () => items.replace(id, { n: 9 }),
        async () => (await items.load(id)).delete(),
        () => items.map(({ n }) => ({ n: n + 10 })),
        () => items.limit(1).deleteAll(),
        () => items.where((item) => item.isFirst).deleteAll(),
        () => db.soft.delete(id),
        () => db.joined.patch(id, { note: "a" }),
        () => db.transaction("s", (tx) => tx.items.delete(id)),
      ];
      for (const write of writes) {
        const error = await failure(write);
        expect([`${write}`, error]).toMatchObject([`${write}`, { code: "invalid_value", column: "id", applied: [] }]);
      }
      expect(await db.soft.orderBy((item) => item.n).values((item) => item.n)).toEqual([0, 1, 2]);

      expect(await items.delete(new Date(`${TWINS[2]}Z`))).toBe(true);
      expect(await items.where((item) => item.n.eq(0)).patch(id, { gone: null })).toMatchObject({ n: 0 });
      expect(await items.withId(id).deleteAll()).toBe(2);
    },
  );

  it.each(SQL_STORES)("are refused in %s whatever their type", async (store) => {
    const statements = ["CREATE TABLE item (id int)", "INSERT INTO item VALUES (1), (1)"];
    const { items } = await open(store, { id: t.int().id() }, ...statements);
    expect((await failure(() => items.delete(1))).message).toContain("Several rows");
    expect(await items.count()).toBe(2);
  });

  it("are refused before any request to an API", async () => {
    const json = [58, "58"].map((id) => ({ id, name: "a" }));
    const { db, server } = await openApi(() => ({ json }), { defaults: { delete: true } });
    expect((await failure(() => db.items.delete(58))).message).toContain("Several rows");
    expect(server.take()).toEqual(["GET /items"]);
  });
});

describe("a copy of rows that hold embedded documents", () => {
  class Reviews extends embedded({ stars: t.int() }) {}
  const booksIn = (name: string, more = {}) =>
    class extends table("s", name, { id: t.int().id(), ...more }) {
      reviews = this.embedded(Reviews, "reviews");
    };
  const BOOKS = [{ id: 1 }, { id: 2, reviews: [{ stars: 5, by: "Ada" }] }];

  function openBooks(more?: object) {
    const source = memory({ book: BOOKS, copy: [] });
    const plain = class extends table("s", "copy", { id: t.int().id() }) {};
    const tables = { books: booksIn("book", more), copies: booksIn("copy", more), plain };
    return { db: federation({ sources: { s: source }, tables }), copied: () => source.rows("copy") };
  }

  it("is refused if the other table declares them too", async () => {
    const { db, copied } = openBooks();
    const record = await db.books.load(2);
    for (const write of [() => db.copies.insertFrom(db.books), () => record.saveInto(db.copies)])
      expect(await failure(write)).toMatchObject({
        code: "unsupported",
        message: expect.stringContaining('"reviews"'),
      });
    expect(copied()).toEqual([]);
  });

  it("is refused by the command too", async () => {
    const setwise = await commandFor(`
      class Reviews extends embedded({ stars: t.int() }) {}
      const booksIn = (name) => class extends table("s", name, { id: t.int().id() }) {
        reviews = this.embedded(Reviews, "reviews");
      };
      export default federation({
        sources: { s: memory({ book: ${JSON.stringify(BOOKS)}, copy: [] }) },
        tables: { books: booksIn("book"), copies: booksIn("copy") },
      });`);
    expect(await setwise("copy books copies")).toMatchObject({ out: "", err: expect.stringContaining("would lose") });
    expect(await setwise("copy books copies --select id")).toMatchObject({ code: 0 });
  });

  it("goes ahead if the rows hold none, or the documents are not wanted", async () => {
    const { db } = openBooks();
    expect(await db.copies.insertFrom(db.books.withId(1))).toBe(1);
    expect(await db.copies.insertFrom(db.books.withId(2).select("id"))).toBe(1);
    await db.copies.deleteAll();
    expect(await db.plain.insertFrom(db.books)).toBe(2);
  });

  it("takes them along in a JSON column", async () => {
    const { db, copied } = openBooks({ rawReviews: t.json("reviews").nullable() });
    expect(await db.copies.insertFrom(db.books)).toBe(2);
    expect(copied()).toEqual([{ id: 1, reviews: null }, BOOKS[1]]);
  });
});
