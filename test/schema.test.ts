import { checkSchema, createSchema, embedded, join, sql, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { postgres } from "setwise/postgres";
import { describe, expect, it } from "vitest";
import { newFolder, newPostgresSchema, uniqueName } from "./support/connections.js";
import { bind, brief, EMPTY } from "./support/empty-stores.js";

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

it("makes nothing for a model on a query, and checks its rows", async () => {
  const Ones = table("s", sql`SELECT 1 AS id, 'one' AS n`, { id: t.int().id(), n: t.int() });
  const db = bind((await EMPTY.sqlite()).source, { ones: Ones });
  expect(await createSchema(db)).toEqual([]);
  expect(await checkSchema(db)).toMatchObject([{ kind: "type", columns: ["n"] }]);
});
