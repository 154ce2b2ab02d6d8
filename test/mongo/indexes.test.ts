import { Collection, MongoClient } from "mongodb";
import { createSchema, federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { beforeAll, describe, expect, inject, it, onTestFinished, vi } from "vitest";
import { boundTable } from "../support/bound-table.js";
import { atEnd, mongoClient, newMongoDatabase } from "../support/connections.js";

it("reports a collection's size and the indexes that questions can use, and nothing of a view", async () => {
  const database = newMongoDatabase();
  const collection = database.collection("item");
  await collection.insertMany([1, 2, 3].map((_id) => ({ _id })));
  await collection.createIndexes([
    { key: { "at.city": 1, n: -1, unmodelled: 1 } },
    { key: { n: 1, name: 1 }, collation: { locale: "en" } },
    { key: { name: "text" } },
    { key: { name: 1 }, partialFilterExpression: { n: 1 } },
    { key: { name: -1 }, hidden: true },
  ]);
  await database.createCollection("view", { viewOn: "item", pipeline: [] });
  const source = mongo(mongoClient(), { database: database.databaseName });
  async function statistics(name: string) {
    const columns = { id: t.int().id(), city: t.text("at.city"), n: t.int(), name: t.text() };
    return source.statistics(await boundTable(source, name, columns), new AbortController().signal);
  }

  const { rows, indexes } = await statistics("item");
  expect([rows, indexes.toSorted()]).toEqual([3, [["at.city", "n"], ["id"], ["n"]]]);
  expect(await statistics("view")).toBeUndefined();
  expect(await statistics("absent")).toBeUndefined();
});

const hex = (i: number, length: number) => i.toString(16).padStart(length, "0");
const day = (i: number) => new Date(Date.UTC(2031, 0, 1 + i));

/** Each type, with its i-th value. */
const KEYS = {
  int: [t.int(), (i) => i],
  bigint: [t.bigint(), (i) => 2n ** 60n + BigInt(i)],
  float: [t.float(), (i) => i + 0.5],
  decimal: [t.decimal({ scale: 2 }), (i) => `${i}.10`],
  text: [t.text(), (i) => `é.${hex(i, 3)}`],
  timestamp: [t.timestamp(), day],
  date: [t.date(), (i) => day(i).toISOString().slice(0, 10)],
  uuid: [t.uuid(), (i) => `00000000-0000-4000-8000-${hex(i, 12)}`],
  objectId: [t.objectId(), (i) => hex(i, 24)],
  bytes: [t.bytes(), (i) => new Uint8Array([i])],
};
const ROWS = 100;

const watched = new MongoClient(inject("stores").mongoUrl, { monitorCommands: true });
atEnd(() => watched.close());

/** The most documents or index entries that the server says it examines for any of a question's pipelines. */
async function examined(question: () => PromiseLike<unknown>): Promise<number> {
  const sent = [];
  const record = (event) => event.commandName === "aggregate" && sent.push(event.command);
  watched.on("commandStarted", record);
  await question();
  watched.off("commandStarted", record);
  const figures = [];
  for (const { aggregate, pipeline, collation, $db } of sent) {
    const plan = await watched
      .db($db)
      .collection(aggregate)
      .aggregate(pipeline, { collation })
      .explain("executionStats");
    figures.push(...JSON.stringify(plan).matchAll(/"total(?:Docs|Keys)Examined":(\d+)/g));
  }
  expect(figures).not.toEqual([]);
  return Math.max(...figures.map(([, figure]) => Number(figure)));
}

describe.each(Object.keys(KEYS))("an index on %s", (kind) => {
  const [type, at] = KEYS[kind];
  class Items extends table("a", "item", {
    id: t.int().id(),
    v: type,
    inner: t[kind]("in.v"),
    optional: type.nullable(),
    code: type.nullable().unique(),
  }) {
    alike = this.many(Items, { from: "v", to: "v" });
    coded = this.many(Items, { from: "v", to: "code" });
  }
  class Wanted extends table("b", "wanted", { id: t.int().id(), v: type }) {
    items = this.many(Items, { from: "v", to: "v" });
  }
  const database = newMongoDatabase();
  const wanted = [3, 50].map((id) => ({ id, v: at(id) }));
  const db = federation({
    sources: { a: mongo(watched, { database: database.databaseName }), b: memory({ wanted }) },
    tables: { items: Items, wanted: Wanted },
  });

  beforeAll(async () => {
    await createSchema(db);
    await database
      .collection("item")
      .createIndexes([{ key: { v: 1, _id: 1 } }, { key: { "in.v": 1 } }, { key: { optional: 1 } }]);
    await db.items.insertMany(
      Array.from({ length: ROWS }, (_, id) => ({ id, v: at(id), inner: at(id), optional: at(id), code: at(id) })),
    );
  });

  it("serves conditions, keys and orders", async () => {
    const where = (test) => () => db.items.where(test).list();
    const questions = {
      "bridged keys": () => db.wanted.items().using("bridge").list(),
      "a count by keys": () => db.wanted.items().using("bridge").count(),
      "a look-up": () =>
        db.items
          .using("pushdown")
          .withId(7)
          .value((i) => i.alike().count()),
      "a look-up by a unique key": () =>
        db.items
          .using("pushdown")
          .withId(7)
          .value((i) => i.coded().count()),
      "the id": () => db.items.get(7),
      "the last ids": () =>
        db.items
          .orderBy((i) => i.id.desc())
          .limit(3)
          .list(),
    };
    for (const name of ["v", "inner", "optional", "code"]) {
      questions[`${name} eq`] = where((i) => i[name].eq(at(7)));
      questions[`${name} in`] = where((i) => i[name].in([at(7), at(70)]));
      if (kind === "text") questions[`${name} startsWith`] = where((i) => i[name].startsWith(at(16).slice(0, -1)));
      if (kind === "bytes") continue;
      questions[`${name} lt`] = where((i) => i[name].lt(at(3)));
      questions[`${name} range`] = where((i) => i[name].gte(at(50)).and(i[name].lte(at(53))));
    }
    // MongoDB does not order bytes, nor the two stored forms of a date or a decimal, as Setwise does.
    if (!["bytes", "date", "decimal"].includes(kind))
      questions.order = () =>
        db.items
          .orderBy((i) => i.v)
          .limit(3)
          .list();
    const scans = [];
    for (const [name, question] of Object.entries(questions))
      if ((await examined(question)) > ROWS / 4) scans.push(name);
    expect(scans).toEqual([]);
  });
});

describe("the first rows of an order that an index has only the start of", () => {
  const columns = { id: t.int().id(), account: t.int(), at: t.timestamp(), seen: t.int().nullable() };
  const tables = { events: table("a", "event", columns) };
  // Each time is shared by three events of an account, so a limit of 20 cuts through a tie.
  const event = Array.from({ length: 12_000 }, (_, id) => ({
    id,
    account: id % 4,
    at: day(Math.floor(id / 12)),
    seen: id < 12 ? null : Math.floor(id / 12),
  }));
  const database = newMongoDatabase();
  const collection = database.collection("event");
  const [db, expected] = [mongo(watched, { database: database.databaseName }), memory({ event })].map((a) =>
    federation({ sources: { a }, tables }),
  );
  const latest = ({ events }, account: number) =>
    events
      .where((e) => e.account.eq(account))
      .orderBy((e) => e.at.desc())
      .limit(20);

  beforeAll(async () => {
    await collection.insertMany(
      event.map(({ id, ...rest }) => ({ _id: id, ...rest })),
      { ignoreUndefined: true },
    );
    await collection.updateOne({ _id: 1 }, { $unset: { seen: "" } });
    await collection.createIndexes([{ key: { account: 1, at: -1 } }, { key: { account: 1, seen: 1 } }]);
  });

  it.each(["at asc", "at desc", "seen asc", "seen desc"])("are found by %s among few documents", async (order) => {
    const [name, direction] = order.split(" ");
    const sorted = ({ events }) => events.where((e) => e.account.eq(1)).orderBy((e) => e[name][direction]());
    const queries = [
      (each) => sorted(each).limit(20),
      (each) =>
        sorted(each)
          .offset(5)
          .limit(15)
          .select((e) => ({ next: e.id.add(1) })),
    ];
    for (const query of queries) {
      expect(await query(db).list()).toEqual(await query(expected).list());
      expect(await examined(() => query(db).list())).toBeLessThan(30);
    }
  });

  it("are all the rows, if there are fewer than the limit", async () => {
    const few = ({ events }) => latest({ events: events.where((e) => e.id.lt(30)) }, 1).list();
    expect(await few(db)).toEqual(await few(expected));
  });

  it.each([
    [2, 5],
    [3, 40],
  ])("are as many as the limit if account %i loses its first %i between the two commands", async (account, lost) => {
    const all = await expected.events
      .where((e) => e.account.eq(account))
      .orderBy((e) => e.at.desc())
      .list();
    await latest(db, account).list();
    const { aggregate } = Collection.prototype;
    const spy = vi.spyOn(Collection.prototype, "aggregate");
    onTestFinished(() => spy.mockRestore());
    spy.mockImplementationOnce(aggregate).mockImplementationOnce(function (...args) {
      const cursor = aggregate.apply(this, args);
      const hasNext = cursor.hasNext.bind(cursor);
      const gone = collection.deleteMany({ _id: { $in: all.slice(0, lost).map(({ id }) => id) } });
      return Object.assign(cursor, { hasNext: () => gone.then(hasNext) });
    });
    expect(await latest(db, account).list()).toEqual(all.slice(lost, lost + 20));
    expect(spy).toHaveBeenCalledTimes(3);
  });

  it("are refused if a value of another type takes a place among them", async () => {
    await collection.updateOne({ _id: 0 }, { $set: { at: /late/ } });
    await expect(latest(db, 0).list()).rejects.toMatchObject({ code: "invalid_value" });
  });
});
