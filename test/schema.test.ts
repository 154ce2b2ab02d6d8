import { readFile, writeFile } from "node:fs/promises";
import { join as joinPath } from "node:path";
import { checkSchema, createSchema, embedded, federation, join, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { sqlite } from "setwise/sqlite";
import { describe, expect, it } from "vitest";
import {
  atEnd,
  mongoClient,
  newFolder,
  newMongoDatabase,
  newPostgresSchema,
  uniqueName,
} from "./support/connections.js";
import { newMysqlDatabase, newSqliteFile } from "./support/load-sql.js";

class Notes extends embedded({ text: t.text() }) {}

class Authors extends table(
  "s",
  "author",
  { id: t.int().id(), name: t.text().unique(), email: t.text('e"mail`').nullable().unique() },
  { joins: [join("s", "author_detail", { bio: t.text().nullable() }, { key: "author_id" })] },
) {
  books = this.many(Books, "authorId");
}

class Books extends table("s", "book", {
  id: t.uuid().id(),
  authorId: t.int("author_id"),
  sold: t.bigint(),
  weight: t.float(),
  price: t.decimal({ scale: 2 }),
  ratio: t.decimal(),
  state: t.enum(["new", "old"]),
  inPrint: t.boolean(),
  at: t.timestamp(),
  day: t.date(),
  oid: t.objectId(),
  extra: t.json(),
  cover: t.bytes(),
  tags: t.array(t.text()),
}) {
  author = this.one(Authors, "authorId");
  copies = this.many(Copies, "bookId");
  notes = this.embedded(Notes, "notes");
}

/** Reached only through a reference. */
class Copies extends table("s", "copy", { shelf: t.text().id(), bookId: t.uuid("book_id").id() }) {}

class Tokens extends table("s", "token", {
  id: t.int().id(),
  secret: t.uuid().generated(),
  oid: t.objectId().generated(),
  at: t.timestamp().generated(),
}) {}

const tables = { authors: Authors, books: Books, tokens: Tokens };
const BOOK = {
  ...{ sold: 2n ** 63n - 1n, weight: 0.1, price: "12345678901234567890.10", ratio: "0.000000000001", state: "new" },
  ...{ inPrint: true, at: new Date("2031-03-09T01:02:03.456Z"), day: "2031-03-09", oid: "0".repeat(24) },
  ...{ extra: { a: [1] }, cover: new Uint8Array([0, 255]), tags: ["a", "😀"] },
} as const;

/** An empty store of each kind, with `run` for its own SQL. */
const EMPTY = {
  async postgres() {
    const { pool, schema } = await newPostgresSchema();
    return {
      source: postgres(pool, { schema }),
      run: (sql) => pool.query(`SET LOCAL search_path = ${schema}; ${sql}`),
    };
  },
  async mysql() {
    const { url, raw } = await newMysqlDatabase();
    return { source: mysql(url), run: (sql) => raw.query(sql) };
  },
  async sqlite() {
    const { file, raw } = await newSqliteFile();
    return { source: sqlite(file), run: (sql) => raw.exec(sql) };
  },
  mongo: async () => ({ source: mongo(mongoClient(), { database: newMongoDatabase().databaseName }) }),
  csv: async () => ({ source: csv(joinPath(await newFolder(), "new")) }),
  memory: async () => ({ source: memory({}) }),
};

function bind<T extends Parameters<typeof federation>[0]["tables"]>(source, model: T) {
  const db = federation({ sources: { s: source }, tables: model });
  atEnd(() => db.close());
  return db;
}

const brief = (found) =>
  found.map(({ kind, table, columns }) => `${kind} ${table} ${kind === "table" ? "" : columns}`.trim());
const NAMES = ["author", "author_detail", "book", "token", "copy"];

describe.each(Object.keys(EMPTY))("on %s", (store) => {
  it("makes what the model needs, once", async () => {
    const db = bind((await EMPTY[store]()).source, tables);
    expect(brief(await checkSchema(db))).toEqual(NAMES.map((name) => `missing_table ${name}`));

    const made = brief(await createSchema(db));
    expect(made.filter((line) => line.startsWith("table"))).toEqual(NAMES.map((name) => `table ${name}`));
    const keys = ["unique author name", "unique author email", "index book authorId"];
    expect(made.filter((line) => !line.startsWith("table"))).toEqual(
      store === "csv" || store === "memory"
        ? []
        : [...keys, ...(store === "mongo" ? ["unique copy shelf,bookId"] : []), "index copy bookId"].toSpliced(
            2,
            0,
            ...(store === "mongo" ? ["unique author_detail id"] : []),
          ),
    );

    const { id: authorId } = await db.authors.insert({ name: "ann", bio: "poet" });
    await db.authors.insertMany([{ name: "Ann" }, { name: "ann " }]);
    await expect(db.authors.insert({ name: "ann" })).rejects.toMatchObject({ code: "conflict", column: "name" });
    const book = await db.books.insert({ ...BOOK, tags: [...BOOK.tags], authorId });
    await db.books.withId(book.id).copies().insert({ shelf: "top" });
    const token = await db.tokens.insert({});

    expect(await createSchema(db)).toEqual([]);
    expect(await checkSchema(db)).toEqual([]);
    expect(
      await db.authors
        .where((a) => a.bio.eq("poet"))
        .books()
        .list(),
    ).toEqual([{ ...BOOK, id: book.id, authorId }]);
    expect([await db.books.copies().count(), await db.books.notes().count()]).toEqual([1, 0]);
    expect(await db.tokens.list()).toEqual([{ ...token, id: 1 }]);
    expect(Math.abs(token.at.getTime() - Date.now())).toBeLessThan(3_600_000);
  });

  it("lets two callers make one schema at once", async () => {
    const { source } = await EMPTY[store]();
    const dbs = [bind(source, { tokens: Tokens }), bind(source, { tokens: Tokens })];
    await Promise.all(dbs.map((db) => createSchema(db)));
    expect(await checkSchema(dbs[0])).toEqual([]);
  });
});

class Pets extends table("s", "pet", {
  id: t.int().id(),
  chip: t.int().unique(),
  ownerId: t.int("owner_id"),
  age: t.int(),
  name: t.text(),
  colour: t.text().nullable(),
  born: t.date(),
}) {
  owner = this.one(Pets, "ownerId");
}

describe.each(["postgres", "mysql", "sqlite"])("an existing table on %s", (store) => {
  const columns =
    "id integer PRIMARY KEY, chip integer NOT NULL, owner_id integer NOT NULL, age text NOT NULL, name text, colour text NOT NULL";
  const DIFFERENCES = ["type pet age", "null pet name", "null pet colour", "missing_column pet born"];

  it("is reported, and gains only its missing keys", async () => {
    const { source, run } = await EMPTY[store]();
    await run(`CREATE TABLE pet (${columns})`);
    await run("INSERT INTO pet VALUES (1, 7, 1, 'old', 'Rex', 'tan'), (2, 7, 1, 'old', 'Tom', 'red')");
    const db = bind(source, { pets: Pets });
    const problems = await checkSchema(db);
    expect(brief(problems)).toEqual([...DIFFERENCES, "missing_unique pet chip", "missing_index pet ownerId"]);
    expect(problems[0].message).toMatch(/^Column "age" of table "pet" is int in the model, but text in the store\.$/i);

    await expect(createSchema(db)).rejects.toMatchObject({ code: "conflict", table: "pet" });
    await run("UPDATE pet SET chip = id");
    expect(brief(await createSchema(db))).toEqual(["unique pet chip", "index pet ownerId"]);
    expect(brief(await checkSchema(db))).toEqual(DIFFERENCES);
    expect(await db.pets.values((pet) => pet.name)).toHaveLength(2);
  });

  it("needs no index if it is a view, or one that it has starts with the key", async () => {
    const { source, run } = await EMPTY[store]();
    await run("CREATE TABLE base (id integer PRIMARY KEY, up integer NOT NULL, other integer)");
    await run("CREATE INDEX wide ON base (up, other)");
    await run("CREATE VIEW seen AS SELECT * FROM base");
    const over = (name) =>
      class Node extends table("s", name, { id: t.int().id(), up: t.int() }) {
        parent = this.one(Node, "up");
      };
    const db = bind(source, { base: over("base"), seen: over("seen") });
    expect([await checkSchema(db), await createSchema(db)]).toEqual([[], []]);
  });
});

describe("where a store declares no types, the rows are read", () => {
  const rows = [
    { id: 1, chip: 1, owner_id: 1, age: "old", name: "Rex" },
    { id: 2, chip: 2, owner_id: 1, age: 3, name: null },
  ];
  const FOUND = ["type pet age", "null pet name", "missing_column pet born"];

  it("in memory", async () => {
    expect(brief(await checkSchema(bind(memory({ pet: rows }), { pets: Pets })))).toEqual(FOUND);
  });

  it("in MongoDB", async () => {
    const database = newMongoDatabase();
    await database.collection("pet").insertMany(rows.map(({ id, ...row }) => ({ _id: id as never, ...row })));
    const db = bind(mongo(mongoClient(), { database: database.databaseName }), { pets: Pets });
    expect(brief(await checkSchema(db))).toEqual([...FOUND, "missing_unique pet chip", "missing_index pet ownerId"]);
  });

  it("in a CSV file, which stays as it is", async () => {
    const folder = await newFolder();
    const text = "id,chip,owner_id,age,name,colour\n1,1,1,old,Rex,\n2,2,1,3,,\n";
    await writeFile(joinPath(folder, "pet.csv"), text);
    const db = bind(csv(folder), { pets: Pets });
    expect(brief(await checkSchema(db)).sort()).toEqual(FOUND.toSorted());
    expect(await createSchema(db)).toEqual([]);
    expect(await readFile(joinPath(folder, "pet.csv"), "utf8")).toBe(text);
  });

  it("in SQLite, whose types are only preferences", async () => {
    const { source, run } = await EMPTY.sqlite();
    run("CREATE TABLE event (id INTEGER PRIMARY KEY, at DATETIME NOT NULL); INSERT INTO event VALUES (4, 1930780800)");
    const [found] = await checkSchema(
      bind(source, { events: table("s", "event", { id: t.int().id(), at: t.timestamp() }) }),
    );
    expect(found).toMatchObject({ kind: "type", columns: ["at"], message: expect.stringContaining("1930780800") });
  });
});

it("gives a table the columns of all its models, and a PostgreSQL schema if it lacks one", async () => {
  const { pool } = await newPostgresSchema();
  const name = `${uniqueName()}.person`;
  const Names = table("s", name, { id: t.int().id(), name: t.text() });
  const Ages = table("s", name, { key: t.int("id").id(), age: t.int().nullable() });
  const db = bind(postgres(pool), { names: Names, ages: Ages });
  expect(await createSchema(db)).toEqual([{ kind: "table", source: "s", table: name, columns: ["id", "name", "age"] }]);
  await db.names.insert({ name: "Ann" });
  expect(await db.ages.list()).toEqual([{ key: 1, age: null }]);
});

it("leaves a read-only source alone", async () => {
  const db = bind(csv(await newFolder(), { readOnly: true }), { tokens: Tokens });
  expect(await createSchema(db)).toEqual([]);
  expect(brief(await checkSchema(db))).toEqual(["missing_table token"]);
});

it("refuses what is not an open federation", async () => {
  const db = bind(memory({}), { tokens: Tokens });
  for (const wrong of [undefined, {}, db.tokens])
    await expect(checkSchema(wrong as never)).rejects.toMatchObject({ code: "invalid_query" });
  await expect(db.transaction("s", (tx) => createSchema(tx as never))).rejects.toMatchObject({
    code: "invalid_transaction",
  });
  await expect(createSchema(db, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "aborted" });
  await db.close();
  await expect(createSchema(db)).rejects.toMatchObject({ code: "closed" });
});
