import * as setwise from "setwise";
import { checkSchema, createSchema, federation, join, sql, t, table, timestamps, untyped, when } from "setwise";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { redis } from "setwise/redis";
import { sqlite } from "setwise/sqlite";
import { afterEach, describe, expect, test } from "vitest";
import { open } from "../support/open.js";
import { data, Notes, Tags, tables } from "./model.js";

const { db, events } = await open(tables, data, { a: "memory" });
const { notes, tags } = db;
const note = await notes.load(1);
const row = { tenant: 1, title: "new", done: false, at: new Date() };
const onRow = (use) => notes.select((n) => ({ x: use(n) }));
const { signal } = new AbortController();

afterEach(() => {
  events.length = 0;
});

async function expectRefusal(call, advice, code = "invalid_query") {
  events.length = 0;
  const error = await (async () => call())().then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toMatchObject({ name: "SetwiseError", code, message: expect.stringContaining(advice) });
  expect(events).toEqual([]);
}

const WHERE = "where((row) =>";
const ORDER = "orderBy((row) =>";

const FIRST_TRIES = {
  Prisma: [
    [() => notes.list({ where: { id: 1 } }), WHERE],
    [() => notes.list({ where: undefined }), WHERE],
    [() => notes.list({ where: { id: 1 }, signal }), WHERE],
    [() => notes.list({ take: 1, skip: 1 }), "offset(20).limit(10)"],
    [() => notes.list({ orderBy: { id: "desc" } }), ORDER],
    [() => notes.list({ include: { tags: true } }), "row.orders()"],
    [() => notes.first({ where: { id: 2 } }), WHERE],
    [() => notes.stream({ where: { id: 2 } }), WHERE],
    [() => notes.get(1, { select: { id: true } }), 'select("id"'],
    [() => notes.get({ where: { id: 1 } }), "needs int"],
    [() => notes.count({ where: { id: 1 } }), "count((row) =>"],
    [() => notes.page({ size: 1, cursor: { id: 1 } }), "page({ size, after })"],
    [() => notes.deleteAll({ where: { id: 1 } }), WHERE],
    [() => notes.delete({ where: { id: 1 } }), "needs int"],
    [() => notes.insert({ data: row }), 'no column "data"'],
    [() => notes.insertMany([row], { skipDuplicates: true }), "replace(id, row)"],
    [() => notes.updateAll({ where: { id: 1 }, data: { done: true } }), 'no column "where"'],
    [() => notes.updateAll({ done: true }, { where: { id: 1 } }), WHERE],
    [() => notes.where({ id: 1 }), WHERE],
    [() => notes.select({ id: true }), 'select("id"'],
    [() => notes.orderBy({ id: "desc" }), ORDER],
    [() => notes.groupBy({ by: ["tenant"] }), "groupBy((row) =>"],
    [() => notes.tags({ where: { id: 1 } }), "Narrow the set"],
    [() => onRow((n) => n.title.contains("a", { mode: "insensitive" })), "lower().contains("],
    [() => onRow((n) => n.memo.desc({ nulls: "last" })), "isNull() first"],
    [() => db.transaction("a", () => {}, { isolationLevel: "Serializable" }), "{ isolation:"],
  ],
  Drizzle: [
    [() => notes.where((n, { eq }) => eq(n.id, 1)), WHERE],
    [
      () =>
        notes.where(
          (n) => n.id.eq(1),
          (n) => n.done,
        ),
      ".and(",
    ],
    [
      () =>
        notes.orderBy(
          (n) => n.id,
          (n) => n.title,
        ),
      ORDER,
    ],
    [() => notes.list({ columns: { id: true } }), 'select("id"'],
    [() => notes.list({ with: { tags: true } }), "row.orders()"],
    [() => notes.list({ limit: 1 }), ".limit(10)"],
    [() => notes.select(), "at least one field"],
    [() => notes.insert(row, { onConflict: "skip" }), "replace(id, row)"],
    [() => notes.insert([row]), "needs an object"],
    [() => notes.deleteAll((n) => n.id.eq(1)), WHERE],
    [() => notes.deleteAll(notes.withId(1)), WHERE],
    [() => notes.deleteAll(sql`id = 1`), "Narrow the set"],
    [() => notes.updateAll({ done: true }, (n) => n.id.eq(1)), WHERE],
    [() => notes.cached({ ttl: 10, tag: "notes" }), "only a ttl"],
    [() => notes.union(notes, notes), "a.union(b).union(c)"],
  ],
  Mongoose: [
    [() => notes.list({ tenant: 1 }), WHERE],
    [() => notes.list({}, "title"), "takes one argument"],
    [() => notes.first({ _id: 2 }), WHERE],
    [() => notes.exists({ id: 9 }), "exists((row) =>"],
    [() => notes.deleteAll({ tenant: 1 }), WHERE],
    [() => notes.deleteAll({ tenant: 1, signal }), WHERE],
    [() => notes.deleteAll({ tenant_id: 1 }), WHERE],
    [() => notes.deleteAll({ titel: "milk" }), WHERE],
    [() => notes.deleteAll({ ids: [1] }), WHERE],
    [() => notes.deleteAll({ "tags.name": "shop" }), WHERE],
    [() => notes.deleteAll({ $or: [{ id: 1 }] }), WHERE],
    [() => notes.deleteAll([1, 2]), "Options must be an object"],
    [() => notes.deleteAll(1), "Options must be an object"],
    [() => notes.deleteAll(note), WHERE],
    [() => notes.updateAll({ tenant: 1 }, { done: true }), WHERE],
    [() => notes.updateAll({ tenant: 1 }, { $set: { done: true } }), "Give the changes"],
    [() => notes.patch(1, { done: true }, { upsert: true }), "replace(id, row)"],
    [() => notes.insert(row, row), "takes no filter or row"],
    [() => notes.insert(row, { session: {} }), "Inside transaction()"],
    [() => notes.get(1, "title"), "Options must be an object"],
    [() => notes.select(["id"]), 'select("id"'],
    [() => notes.select("id title"), "Its fields are"],
    [() => notes.distinct("tenant"), 'select("city").distinct()'],
    [() => notes.orderBy("-id"), ORDER],
    [() => notes.list({ maxTimeMS: 10 }), "{ timeout: 1000 }"],
    [() => note.save({ title: "x" }), "takes no filter or row"],
    [() => note.delete({ where: { done: true } }), WHERE],
    [() => notes.restore(1), "withId(1).restore()"],
    [() => notes.purge({ id: 1 }), "Narrow the set"],
  ],
  Kysely: [
    [() => notes.where("id", "=", 1), WHERE],
    [() => notes.where((eb) => eb("id", "=", 1)), WHERE],
    [() => notes.where((n) => n.titel.eq("a")), "whose fields are"],
    [() => notes.orderBy("id", "desc"), ORDER],
    [() => notes.orderBy((n) => n.id, "desc"), ".desc()"],
    [() => notes.select((n) => ({ id: n.id }), "title"), 'select("id"'],
    [() => notes.limit(1, 2), "offset(20).limit(10)"],
    [() => notes.count("memo"), "count((row) =>"],
    [() => notes.sum("id"), "sum((row) =>"],
    [() => notes.withId(1, 2), "in([1, 2])"],
    [() => notes.search("a", ["title"]), "For one column"],
    [() => onRow((n) => n.id.in(1, 2)), "in an array"],
    [() => onRow((n) => n.memo.coalesce(n.title, "none")), "a.coalesce(b).coalesce(c)"],
    [() => onRow((n) => n.at.month("Asia/Tokyo")), "in UTC"],
    [() => onRow((n) => when(n.done, 1, n.gone, 2, 3)), "nest it"],
    [() => sql.deleteFrom("note", { id: 1 }), "Add where("],
    [() => sql.deleteFrom("note").where("id", "=", 1, "or"), "sql.or()"],
    [() => db.sql("a").list(sql`SELECT 1`, [1]), "Options must be an object"],
  ],
  anyone: [
    [() => notes.list(signal), "{ signal }"],
    [() => notes.list({ timout: 1 }), 'Did you mean "timeout"?'],
    [() => notes.list({ size: 1 }), "page({ size, after })"],
    [() => notes.page({ size: 1, page: 2 }), "page({ size, after })"],
    [() => notes.count({ signal }), "count().fetch()"],
    [() => notes.count().fetch({ where: { id: 1 } }), WHERE],
    [() => notes.explain({ analyse: true }), 'Did you mean "analyze"?'],
    [() => untyped(notes).where("memo", "isNull", false), "takes no value"],
    [() => untyped(notes).total("count", "memo"), "isNotNull"],
    [() => untyped(notes).list({ tenant: 1 }), WHERE],
    [() => createSchema(db, { dryRun: true }), '"dryRun"'],
    [() => checkSchema(db, {}, {}), "takes 2 arguments"],
    [() => db.close({ force: true }), '"force"'],
  ],
};

describe.each(Object.entries(FIRST_TRIES))(
  "what a user of %s tries first is refused before anything runs",
  (_, tries) => {
    test.each(tries)("%s", (call, advice) => expectRefusal(call, advice));
  },
);

const columns = { id: t.int().id() };
const sources = { a: memory({}) };

test.each([
  [() => t.text("name", { length: 10 }), "Marks follow as calls"],
  [() => t.text().nullable(false), "if it is called at all"],
  [() => t.decimal("price", 2), "needs an object"],
  [() => t.decimal({ precision: 10, scale: 2 }), '"precision"'],
  [() => table("a", "b", columns, { extension: [] }), 'Did you mean "extensions"?'],
  [() => table("a", "b", columns, { timestamps: true }), "timestamps()"],
  [() => table("a", "b", columns, { extensions: [timestamps] }), "Call its function"],
  [() => table("a", "b", columns, { extensions: [{ name: "mine", conditon() {} }] }), 'Did you mean "condition"?'],
  [() => table("a", "b", columns, { extensions: [{ name: "mine", beforeInsert() {} }] }), "beforeWrite"],
  [() => join("a", "b", {}, { on: "b_id" }), "Its options are key, schema"],
  [() => federation({ sources, tables: {}, limit: {} }), 'Did you mean "limits"?'],
  [() => federation({ sources, tables: {}, cache: { ttl: 10 } }), "cached({ ttl })"],
  [() => postgres("postgres://localhost/shop", { ssl: true }), 'no option "ssl"'],
  [() => postgres("postgres://localhost/shop", { shema: "a" }), 'Did you mean "schema"?'],
  [() => mysql("mysql://localhost/shop", { ssl: {} }), "go in its URL"],
  [() => mongo("mongodb://localhost/shop", { dbName: "other" }), "Its options are database"],
  [() => mongo("mongodb://localhost/shop", "other"), "needs an object"],
  [() => sqlite(":memory:", { readonly: true }), 'no option "readonly"'],
  [() => redis("redis://localhost", { tls: {} }), 'no option "tls"'],
  [() => memory({}, {}), "takes one argument"],
  [() => modelWith((self) => self.many(Tags, "noteId", { where: {} })), "takes 2 arguments"],
  [() => modelWith((self) => self.many(Tags, { from: "id", to: "noteId", where: {} })), 'not "where"'],
])("a declaration that would be ignored is refused: %s", (call, advice) =>
  expectRefusal(call, advice, "invalid_model"),
);

function modelWith(declare) {
  class Model extends table("a", "b", columns) {
    member = declare(this);
  }
  return federation({ sources, tables: { model: Model } });
}

test("every public function and method refuses an argument too many", async () => {
  let expression: object;
  onRow((n) => {
    expression = n.id;
    return n.id;
  });
  const queries = [sql, sql`a`, sql.from("a"), sql.insertInto("a", { a: 1 }), sql.deleteFrom("a"), db.sql("a")];
  const owners = [
    setwise,
    db,
    db.cache,
    notes,
    untyped(notes),
    note,
    notes.count(),
    expression,
    t,
    t.int(),
    ...queries,
  ];
  const takesAny = /^(and|or|concat|select|groupBy|returning|reads|writes|id|fn|invalidate|close|SetwiseError)$/;
  const extra = Array.from({ length: 6 }, () => undefined).concat("extra");
  const accepting = [];
  let tried = 0;
  for (const owner of owners) {
    const names = new Set<string>();
    for (let at = owner; at && at !== Object.prototype && at !== Function.prototype; at = Object.getPrototypeOf(at))
      if (at !== Notes.prototype) for (const name of Object.getOwnPropertyNames(at)) names.add(name);
    for (const name of names) {
      if (typeof owner[name] !== "function" || name === "constructor" || takesAny.test(name)) continue;
      if (owner === setwise && name === "sql") continue;
      tried++;
      const outcome = await (async () => void (await owner[name](...extra)))().catch((error) => error.message);
      if (!/takes (no|one|\d) arguments?|needs two columns/.test(outcome)) accepting.push(`${name}: ${outcome}`);
    }
  }
  expect(accepting).toEqual([]);
  expect(tried).toBeGreaterThan(200);
});

test("count and exists take a condition", async () => {
  expect(await notes.count((n) => n.done)).toBe(2);
  expect(await notes.exists((n) => n.tenant.eq(3))).toBe(false);
  const counts = notes.orderBy((n) => n.id).select((n) => ({ n: n.tags().count((tag) => tag.id.gt(1)) }));
  expect(await counts.list()).toEqual([{ n: 0 }, { n: 1 }, { n: 0 }]);
  const groups = notes.groupBy(
    (n) => ({ tenant: n.tenant }),
    (group) => ({ open: group.count((n) => n.done.not()) }),
  );
  expect(await groups.first()).toEqual({ tenant: 1, open: 1 });
});

test("a write to every row takes no filter, whatever its keys", async () => {
  await expectRefusal(() => notes.deleteAll({ isFinished: false }), WHERE);
  await expectRefusal(() => notes.finished().deleteAll({ ownerId: 1 }), WHERE);
  await expectRefusal(() => notes.updateAll({ done: true }, { email: "a@example.com" }), WHERE);
});

test("only a prepared query takes its transaction as an option", () =>
  expectRefusal(() => notes.delete(1, { in: db, timeout: 1000 }), "sets of the tx"));

test.each([
  [Promise.resolve({ title: "new" }), "Await it"],
  [new Map([["title", "new"]]), "Object.fromEntries()"],
  [new URLSearchParams("title=new"), "Object.fromEntries()"],
  [new FormData(), "Object.fromEntries()"],
])("changes must be an object's properties, and are not in %o", async (changes, advice) => {
  await expectRefusal(() => notes.patch(1, changes), advice);
  await expectRefusal(() => notes.updateAll(changes), advice);
  await expectRefusal(() => notes.insert(changes), advice);
});

test("options may carry keys of the caller's own, and a function may be given to map()", async () => {
  class FrameworkRequest {
    id = "request 1";
    query = {};
    signal = signal;
  }
  for (const options of [{ requestId: 7 }, { signal, session: {}, size: 5 }, new FrameworkRequest(), undefined])
    expect(await notes.list(options)).toHaveLength(3);
  expect(await tags.withId(9).deleteAll({ timeout: 60_000, user: "ada" })).toBe(0);
  expect(await notes.count(undefined, undefined)).toBe(3);
  expect([notes, tags].map(untyped).map((set) => set.describe().table.name)).toEqual(["notes", "tags"]);
});
