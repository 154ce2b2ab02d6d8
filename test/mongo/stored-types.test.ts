import { Binary, BSON, Decimal128, Double, Int32, Long, ObjectId, UUID } from "mongodb";
import { t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { checkRoundTrips } from "setwise/testing";
import { describe, expect, it } from "vitest";
import { failure } from "../support/answers.js";
import { mongoClient, newMongoDatabase } from "../support/connections.js";
import { openMongo } from "./support.js";

const long = (n: number | string) => Long.fromString(String(n));
const double = (n: number) => new Double(n);
const int = (n: number) => new Int32(n);
const decimal = (text: string) => Decimal128.fromString(text);
const [A, B, C] = ["a", "b", "c"].map((digit) => new ObjectId(digit.repeat(24)));
const DAY = new Date("2031-03-09");
const KEY = new UUID("0f8fad5b-d9cb-469f-a165-70867728950e");
const MISSING = undefined;
const TYPED = { owner: A, at: DAY, price: decimal("1.50"), key: KEY, big: long(5), ratio: double(2), n: int(1) };

/** Extended JSON shows each value's type. */
const typed = (value: unknown) => BSON.EJSON.stringify(value, { relaxed: false });

it("a value that is written back stays as it was stored, by every write method", async () => {
  const database = newMongoDatabase();
  const samples = [
    ...[long(5), int(5), double(5), decimal("5.00")].flatMap((five) =>
      [t.int(), t.bigint(), t.decimal({ scale: 2 })].map((type) => [type, five]),
    ),
    ...[long(5), int(5), double(-0)].map((value) => [t.float(), value]),
    [t.bigint(), long("9007199254740993")],
    [t.decimal(), double(0.1)],
    [t.decimal(), decimal("1.5E+3")],
    [t.date(), DAY],
    [t.date(), "2031-03-09"],
    [t.timestamp(), new Date(1)],
    [t.uuid(), KEY],
    [t.objectId(), A],
    [t.bytes(), new Binary(Buffer.from("ab"))],
    ...[t.int(), t.text(), t.json(), t.array(t.int())].flatMap((type) =>
      [null, MISSING].map((value) => [type.nullable(), value]),
    ),
    [t.array(t.int()), [long(1), int(2), double(3), decimal("4.0")]],
    [t.array(t.decimal()), [double(0.1), decimal("0.10"), int(1)]],
    [t.array(t.date()), [DAY, "2031-03-09"]],
    [t.json(), TYPED],
    [t.json(), [TYPED, { owner: A.toHexString(), deep: [[B]] }]],
    [t.json(), A],
    [
      t.json(),
      new Map([
        ["b", "x"],
        ["1", "y"],
      ]),
    ],
  ] as const;
  const values = await Promise.all(
    samples.map(async ([type, sample], i) => {
      const collection = database.collection(`s${i}`);
      await collection.insertOne({ _id: 1, counter: 0, sample }, { ignoreUndefined: true });
      const read = async () => {
        const [bytes] = await collection.find({}, { projection: { sample: 1 }, raw: true }).toArray();
        return Buffer.from(bytes).toString("hex");
      };
      return { name: `${typed({ sample })} as ${type.definition.type.kind}`, table: `s${i}`, type, read };
    }),
  );
  const passed = await checkRoundTrips(mongo(mongoClient(), { database: database.databaseName }), values);
  expect(passed.length).toBeGreaterThan(samples.length * 10);
});

/** Documents with the ids 1, 2, … whose field `v` has these values, and a way to see what it holds later. */
async function holding(type, ...values: unknown[]) {
  const { db, database } = openMongo({ items: table("a", "item", { id: t.int().id(), v: type, n: t.int() }) });
  const collection = database.collection("item");
  const documents = values.map((v, i) => ({ _id: i + 1, v, n: 0 }));
  await collection.insertMany(documents, { ignoreUndefined: true });
  async function expectStored(...wanted: unknown[]) {
    const found = await collection.find({}, { promoteValues: false }).sort("_id").toArray();
    expect(found.map(({ v }) => typed({ v }))).toEqual(wanted.map((v) => typed({ v })));
  }
  return { items: db.items, expectStored };
}

describe("a changed value keeps its stored type, if that holds it exactly", () => {
  it("in arithmetic on whole numbers", async () => {
    const { items, expectStored } = await holding(t.int(), long(1), int(1), double(1), decimal("1"), int(2 ** 31 - 1));
    await items.updateAll((item) => ({ v: item.v.add(1) }));
    await expectStored(long(2), int(2), double(2), decimal("2"), long(2 ** 31));
    await items.updateAll({ v: 7 });
    await expectStored(long(7), int(7), double(7), decimal("7"), long(7));
    await items.map(({ id }) => ({ v: id * 2 ** 30 }));
    await expectStored(long(2 ** 30), long(2 ** 31), double(3 * 2 ** 30), decimal(`${2 ** 32}`), long(5 * 2 ** 30));
  });

  it("in decimals, floats and dates", async () => {
    const money = await holding(t.decimal({ scale: 2 }), double(0.1), int(1), double(9999999999999.99));
    await money.items.updateAll((item) => ({ v: item.v.add("0.20") }));
    await money.expectStored(double(0.3), decimal("1.2"), decimal("10000000000000.19"));
    const floats = await holding(t.float(), int(2), int(1), double(2));
    await floats.items.updateAll((item) => ({ v: item.v.mul(1.5) }));
    await floats.expectStored(int(3), double(1.5), double(3));
    const days = await holding(t.date().nullable(), DAY, "2031-03-09", MISSING);
    await days.items.updateAll((item) => ({ v: item.v.coalesce("2031-03-11") }));
    await days.expectStored(DAY, "2031-03-09", new Date("2031-03-11"));
    await days.items.updateAll({ v: "2031-03-10" });
    await days.expectStored(new Date("2031-03-10"), "2031-03-10", new Date("2031-03-10"));
  });

  it("and replaces one that does not fit its column", async () => {
    const { items, expectStored } = await holding(t.int(), "5", double(5.5), [5], MISSING);
    await items.updateAll({ v: 5 });
    await expectStored(int(5), double(5), int(5), int(5));
  });

  it("in an array", async () => {
    const { items, expectStored } = await holding(t.array(t.int()), [long(1), long(2)]);
    await items.patch(1, { v: [2, 3, 4] });
    await expectStored([long(2), long(3), long(4)]);
  });
});

describe("JSON keeps the types inside it", () => {
  const writes = {
    replace: (items, row, v) => items.replace(row.id, { ...row, v }),
    patch: (items, row, v) => items.patch(row.id, { v }),
    updateAll: (items, _, v) => items.where((item) => item.n.eq(0)).updateAll({ v }),
    map: (items, _, v) => items.map(() => ({ v })),
    save: async (items, row, v) => Object.assign(await items.load(row.id), { v }).save(),
  };

  it.each(Object.keys(writes))("when %s changes another key", async (method) => {
    const { items, expectStored } = await holding(t.json(), TYPED);
    const row = await items.get(1);
    await writes[method](items, row, { ...row.v, n: 2, more: A.toHexString().replace("a", "d") });
    await expectStored({ ...TYPED, n: int(2), more: `d${"a".repeat(23)}` });
  });

  it("when its values change, or move", async () => {
    const { items, expectStored } = await holding(t.json(), { ...TYPED, refs: [{ to: A }, { to: "x" }, { to: B }] });
    const { owner, ...rest } = (await items.get(1)).v;
    const refs = [rest.refs[2], rest.refs[1], { to: "y" }, { to: C.toHexString() }];
    const v = { ...rest, at: "2032-01-01T00:00:00.000Z", price: "2.5", big: 6, key: "none", refs, author: owner };
    expect((await items.patch(1, { v })).v).toEqual(v);
    await expectStored({
      ...{ at: new Date("2032-01-01"), price: decimal("2.5"), key: "none", big: long(6), ratio: double(2), n: int(1) },
      refs: [{ to: B }, { to: "x" }, { to: "y" }, { to: C }],
      author: A,
    });
  });

  it("of each document that one write changes", async () => {
    const hex = A.toHexString();
    const { items, expectStored } = await holding(t.json().nullable(), { to: A }, { to: hex }, { to: B }, MISSING);
    expect(await items.updateAll((item) => ({ v: { to: hex }, n: item.n.add(1) }))).toBe(4);
    await expectStored({ to: A }, { to: hex }, { to: A }, { to: hex });
    expect(await items.sum((item) => item.n)).toBe(4);
  });
});

it("a missing parent stays missing until a field beneath it gets a value", async () => {
  const columns = { id: t.int().id(), city: t.text("at.home.city").nullable(), zip: t.int("at.zip").nullable() };
  const { db, database } = openMongo({ items: table("a", "item", columns) });
  const collection = database.collection("item");
  const before = [{ _id: 1 }, { _id: 2, at: null }, { _id: 3, at: { zip: long(1), home: null, other: 1 } }];
  const stored = async () => typed(await collection.find({}, { promoteValues: false }).sort("_id").toArray());
  await collection.insertMany(before);
  for (const row of await db.items.list()) await db.items.replace(row.id, row);
  expect(await stored()).toBe(typed(before));

  await db.items.updateAll({ city: "Oslo" });
  const home = { city: "Oslo" };
  expect(await stored()).toBe(typed(before.map(({ _id, at }) => ({ _id, at: { ...at, home } }))));

  await collection.insertOne({ _id: 4, at: [{ zip: 1 }] });
  expect(await failure(() => db.items.patch(4, { zip: 2 }))).toMatchObject({ code: "invalid_value", applied: [] });
  expect(await collection.findOne({ _id: 4 })).toEqual({ _id: 4, at: [{ zip: 1 }] });
});
