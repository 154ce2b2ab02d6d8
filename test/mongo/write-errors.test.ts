import { Long } from "mongodb";
import { checkSchema, t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { failure, ids } from "../support/answers.js";
import { openMongo } from "./support.js";

const tables = { items: table("a", "item", { id: t.int().id(), n: t.int("count") }) };
const item = (id: number, n = 1) => ({ id, n });

describe("a validator's refusal", () => {
  async function validated(validator: object) {
    const { db, database } = openMongo(tables);
    await database.createCollection("item", { validator });
    return { items: db.items, collection: database.collection("item") };
  }

  it("is invalid_value, and names the rule and the column", async () => {
    const count = { minimum: 0, description: "is never negative" };
    const { items } = await validated({ $jsonSchema: { properties: { count } } });
    await items.insert(item(1));
    const writes = [
      [() => items.insert(item(2, -77)), []],
      [() => items.patch(1, { n: -77 }), []],
      [() => items.withId(1).updateAll({ n: -77 }), []],
      [() => items.insertMany([item(2), item(3, -77), item(4)]), [{ rows: 1, uncertain: false }]],
      [() => items.updateAll({ n: -77 }), [{ rows: 0, uncertain: true }]],
    ] as const;
    for (const [write, applied] of writes) {
      const error = await failure(write);
      expect(error).toMatchObject({ code: "invalid_value", constraint: "minimum", column: "n", applied });
      expect(error.message).toContain('"count" fails {"minimum":0} (is never negative)');
    }
  });

  it.each([
    [{ $jsonSchema: { required: ["name"] } }, "required", '"name" fails {"required":["name"]}'],
    [{ $or: [{ count: { $gt: 5 } }, { count: 0 }] }, "$gt", '"count" fails {"count":{"$gt":5}}'],
    [{ $expr: { $gt: ["$count", "$_id"] } }, "$expr", 'the document fails {"$expr":'],
  ])("names the rule of %j", async (validator, constraint, text) => {
    const { items } = await validated(validator);
    expect(await failure(() => items.insert(item(1)))).toMatchObject({
      code: "invalid_value",
      constraint,
      message: expect.stringContaining(text),
    });
  });

  it("does not follow from arithmetic on a long", async () => {
    const { items, collection } = await validated({ $jsonSchema: { properties: { count: { bsonType: "long" } } } });
    await collection.insertOne({ _id: 1, count: Long.ONE });
    await items.updateAll((row) => ({ n: row.n.add(1) }));
    expect(await items.replace(1, item(1, (await items.get(1)).n + 1))).toEqual(item(1, 3));
  });
});

it("an insert in any order counts the rows before the first that was refused, and says if there are more", async () => {
  const { db, sent } = openMongo(tables);
  const insert = (...keys: number[]) =>
    db.items.insertMany(
      keys.map((id) => item(id)),
      { ordered: false },
    );
  expect([await insert(1, 2), sent.at(-1).ordered]).toEqual([2, false]);
  expect(await failure(() => insert(3, 1, 4))).toMatchObject({
    code: "conflict",
    applied: [{ rows: 1, uncertain: true }],
  });
  expect((await failure(() => insert(5, 1, 2))).applied).toMatchObject([{ rows: 1, uncertain: false }]);
  expect((await failure(() => insert(1, 2))).applied).toEqual([]);
  expect(await ids(db.items)).toEqual([1, 2, 3, 4, 5]);
  expect((await failure(() => db.items.insertMany([item(6)], { ordered: "no" }))).code).toBe("invalid_query");
});

it("a conflict names its index", async () => {
  const { db, database } = openMongo(tables);
  await database.collection("item").createIndex({ count: 1 }, { unique: true, name: "one of each" });
  const error = await failure(() => db.items.insertMany([item(1), item(2)]));
  expect(error).toMatchObject({ code: "conflict", column: "n", constraint: "one of each" });
});

it.each([
  [{ live: true }, false],
  [{ count: { $gt: 5 } }, false],
  [{ count: { $type: "long" } }, false],
  [{ count: { $type: "number" } }, true],
  [{ count: { $exists: true } }, true],
])("a unique key is kept although its index is partial: %j", async (partialFilterExpression, isEnforced) => {
  const { db, database, sent } = openMongo({
    items: table("a", "item", { id: t.int().id(), n: t.int("count").unique() }),
  });
  await database.collection("item").createIndex({ count: 1 }, { unique: true, partialFilterExpression });
  await db.items.insertMany([item(1), item(2, 2)]);
  for (const write of [() => db.items.insert(item(3)), () => db.items.patch(2, { n: 1 })])
    expect(await failure(write)).toMatchObject({ code: "conflict", column: "n", applied: [] });
  expect(sent.some((command) => command.find)).toBe(!isEnforced);
  expect((await checkSchema(db)).map(({ kind }) => kind)).toEqual(isEnforced ? [] : ["missing_unique"]);
});

it("a write by id changes one document, even if two have that id", async () => {
  const { db, database } = openMongo({ items: table("a", "item", { id: t.int("code").id(), n: t.int() }) });
  const collection = database.collection("item");
  await collection.insertMany([0, 0].map((n) => ({ code: 1, n })));
  await db.items.patch(1, { n: 1 });
  expect(await db.items.withId(1).updateAll((row) => ({ n: row.n.add(1) }))).toBe(1);
  expect((await collection.distinct("n")).sort()).toEqual([0, 2]);
  expect(await db.items.delete(1)).toBe(true);
  expect(await collection.countDocuments()).toBe(1);
});

it("a write says that it was applied when the row that comes back does not fit", async () => {
  const { db, database } = openMongo({ items: table("a", "item", { id: t.int().id(), n: t.int(), name: t.text() }) });
  await database.collection("item").insertOne({ _id: 1, n: 0, name: 5 });
  const error = await failure(() => db.items.patch(1, { n: 1 }));
  expect(error).toMatchObject({ code: "invalid_value", applied: [{ rows: 1, uncertain: false }] });
  expect(await database.collection("item").distinct("n")).toEqual([1]);
});
