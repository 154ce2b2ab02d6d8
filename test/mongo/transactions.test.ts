import { t, table } from "setwise";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { failure, ordered, range } from "../support/answers.js";
import { gate } from "../support/writable.js";
import { openMongo } from "./support.js";

const COLUMNS = { id: t.int().id(), n: t.int() };
class Items extends table("a", "item", COLUMNS) {
  same = this.many(Items, { from: "id", to: "id" });
}
const item = (id: number, n = 0) => ({ id, n });
const raise = (sets) => sets.items.withId(1).updateAll((row) => ({ n: row.n.add(1) }));

async function openItems(options = {}) {
  const opened = openMongo({ items: Items }, options);
  const collection = opened.database.collection("item");
  await collection.insertOne({ _id: 1, n: 0 });
  const stored = async () => (await collection.find().sort("_id").toArray()).map(({ _id, n }) => item(_id, n));
  return { ...opened, collection, stored };
}

it.each([{}, { readPreference: "secondaryPreferred", w: 0 }, { maxPoolSize: 1, w: 1, readConcernLevel: "majority" }])(
  "sees its own writes, which others and the cache see after the commit, on a client with %j",
  async (options) => {
    const { db, stored } = await openItems(options);
    const cached = db.items.cached({ ttl: 60_000 });
    const result = await db.transaction("a", async (tx) => {
      await Promise.all([tx.items.insert({ n: 2 }), raise(tx), tx.items.count(), tx.items.get(1)]);
      await tx.items.map(({ n }) => ({ n: n * 10 }));
      expect(await cached.list()).toEqual([item(1)]);
      return Promise.all(
        ["pushdown", "bridge"].map((how) => tx.items.using(how).sum((row) => row.same().max((s) => s.n))),
      );
    });
    expect(result).toEqual([30, 30]);
    expect([await stored(), await cached.list()]).toEqual(range(2, () => [item(1, 10), item(2, 20)]));
  },
);

it("rolls back on a throw, and passes the error on", async () => {
  const { db, stored } = await openItems();
  let runs = 0;
  const work = async (tx) => {
    runs++;
    await tx.items.insertMany([item(2), item(3)]);
    await tx.items.delete(1);
    throw new RangeError("mine");
  };
  await expect(db.transaction("a", work)).rejects.toThrow(RangeError);
  expect([runs, await stored(), await raise(db)]).toEqual([1, [item(1)], 1]);
});

it("writes inside a stream of several batches, and leaves one early", async () => {
  const { db, collection } = await openItems({ maxPoolSize: 1 });
  await collection.insertMany(range(20_000, (id) => ({ _id: id + 1, n: 0 })));
  await db.transaction("a", async (tx) => {
    for await (const { id } of tx.items.stream()) if (id % 5000 === 0) await raise(tx);
    for await (const _ of tx.items.stream()) break;
    await raise(tx);
  });
  expect(await db.items.get(1)).toEqual(item(1, 5));
});

it("runs again after a write conflict, even if the callback hides the error", async () => {
  const { db, stored } = await openItems();
  for (const hide of [false, true]) {
    let runs = 0;
    await db.transaction("a", async (tx) => {
      const { n } = await tx.items.get(1);
      if (++runs === 1) await raise(db);
      await tx.items.patch(1, { n: n + 10 }).catch((error) => hide || Promise.reject(new Error(error.code)));
    });
    expect(runs).toBe(2);
  }
  expect(await stored()).toEqual([item(1, 22)]);
});

it("stops trying when its time is up, and frees its locks", async () => {
  const { db, stored } = await openItems();
  const [locked, done] = [gate(), gate()];
  const controller = new AbortController();
  const hold = (tx) =>
    raise(tx)
      .then(locked.open)
      .then(() => done.passed);
  const holder = failure(() => db.transaction("a", hold, { signal: controller.signal }));
  await locked.passed;
  expect(await failure(() => db.transaction("a", raise, { timeout: 200 }))).toMatchObject({ code: "timeout" });
  controller.abort();
  expect(await holder).toMatchObject({ code: "aborted", applied: [] });
  await db.transaction("a", raise, { timeout: 30_000 });
  expect(await stored()).toEqual([item(1, 1)]);
});

it("gives the error that it last retried as the cause of a timeout", async () => {
  const { db } = await openItems();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  let runs = 0;
  const work = async (tx) => {
    if (++runs === 2) return void vi.advanceTimersByTime(600_000);
    await tx.items.get(1);
    await raise(db);
    await raise(tx);
  };
  expect(await failure(() => db.transaction("a", work, { timeout: 600_000 }))).toMatchObject({
    code: "timeout",
    message: expect.stringContaining("a write conflict"),
    cause: { code: "conflict" },
  });
});

describe("a calculation that Decimal128 might round", () => {
  const openAmounts = (options = {}) =>
    openMongo({ amounts: table("a", "amount", { id: t.int().id(), x: t.decimal(options) }) }).db;
  const calculate = async ({ amounts }) => [
    await amounts.sum((row) => row.x),
    await amounts.avg((row) => row.x),
    await amounts.count((row) => row.x.add(1).gt(1)),
    await amounts.sum((row) => row.x.mul(row.x)),
  ];

  it.each([
    [{}, "1.123456789", 1],
    [{ scale: 2 }, "1.12", 1],
    [{ scale: 18 }, "1.123456789012345678", 2],
  ])("gives the same answer as outside, for %j and %s", async (options, x, attempts) => {
    const db = openAmounts(options);
    let runs = 0;
    const inside = await db.transaction("a", async (tx) => {
      runs++;
      await tx.amounts.insert({ id: 1, x });
      return calculate(tx);
    });
    expect([inside, inside[0], runs]).toEqual([await calculate(db), x, attempts]);
  });

  it("is taken over in the read that a write makes", async () => {
    const db = openAmounts();
    await db.amounts.insert({ id: 1, x: "1.123456789" });
    const change = ({ amounts }) =>
      amounts
        .orderBy((row) => row.x.add(1))
        .limit(1)
        .deleteAll();
    expect(await db.transaction("a", change)).toBe(1);
  });

  it("fails a write with the true reason", async () => {
    const db = openAmounts();
    await db.amounts.insert({ id: 1, x: "1.123456789" });
    const work = (tx) => tx.amounts.updateAll((row) => ({ x: row.x.add(1) }));
    expect(await failure(() => db.transaction("a", work))).toMatchObject({
      code: "overflow",
      message: expect.stringMatching(/more than 8 places. Declare one/),
    });
  });
});

describe("after a statement fails", () => {
  it("goes on if that was a repeated key of the model, or an aborted read", async () => {
    const { db, client, stored } = await openItems();
    await db.transaction("a", async (tx) => {
      await raise(tx);
      expect(await failure(() => tx.items.insertMany([item(2), item(1)]))).toMatchObject({
        code: "conflict",
        applied: [],
      });
      const controller = new AbortController();
      client.once("commandStarted", () => controller.abort());
      expect(await failure(() => tx.items.list({ signal: controller.signal }))).toMatchObject({ code: "aborted" });
      await tx.items.insert(item(3));
    });
    expect(await stored()).toEqual([item(1, 1), item(3)]);
  });

  it("cannot go on or commit if the server refused it, and does not run again", async () => {
    const { db, collection, stored } = await openItems();
    await collection.createIndex({ n: 1 }, { unique: true });
    let runs = 0;
    const ended = {
      code: "invalid_transaction",
      message: expect.stringMatching(/no savepoints.*already has a row/),
      applied: [],
    };
    const work = async (tx) => {
      runs++;
      expect(await failure(() => tx.items.insertMany([item(2, 2), item(3)]))).toMatchObject({
        code: "conflict",
        applied: [],
      });
      expect(await failure(() => tx.items.count())).toMatchObject(ended);
    };
    expect(await failure(() => db.transaction("a", work))).toMatchObject(ended);
    expect([runs, await stored()]).toEqual([1, [item(1)]]);
  });

  it("never commits half of a write whose hook threw", async () => {
    const refusing = { name: "refusing", afterWrite: () => Promise.reject(new RangeError("no")) };
    const { db } = openMongo({ items: table("a", "item", COLUMNS, { extensions: [refusing] }) });
    await expect(db.transaction("a", (tx) => tx.items.insert(item(1)))).rejects.toThrow(RangeError);
    const hiding = (tx) => tx.items.insert(item(1)).catch(() => {});
    expect(await failure(() => db.transaction("a", hiding))).toMatchObject({ code: "invalid_transaction" });
    expect(await db.items.count()).toBe(0);
    // A write that fails before it has changed anything leaves the transaction usable.
    const missing = (tx) => failure(() => tx.items.patch(1, { n: 1 }));
    expect(await db.transaction("a", missing)).toMatchObject({ code: "not_found" });
  });
});

it("refuses a savepoint before its callback runs, and goes on", async () => {
  const { db, stored } = await openItems();
  await db.transaction("a", async (tx) => {
    const error = await failure(() => tx.transaction("a", () => expect.unreachable()));
    expect(error).toMatchObject({ code: "unsupported", message: expect.stringContaining("no savepoints") });
    await raise(tx);
  });
  expect(await stored()).toEqual([item(1, 1)]);
});

it("is not started for a write of several statements", async () => {
  const { db, sent } = await openItems();
  await db.items.insertMany(range(10_001, (id) => item(id + 1)));
  await db.items.where((row) => row.id.lt(3)).map(({ id }) => ({ n: id }));
  expect(sent.filter((command) => command.startTransaction)).toEqual([]);
  expect(await ordered(db.items.where((row) => row.n.gt(0)))).toEqual([1, 2]);
});

// These share the server's one fail point, so the tests of writes outside a transaction are here too.

describe("when the server fails", () => {
  const UNCERTAIN = { code: "source_failed", applied: [{ rows: 0, uncertain: true }] };

  it.each([
    ["a statement loses its connection", "update", { closeConnection: true }, 2],
    ["a statement meets a new primary", "update", { errorCode: 10107 }, 2],
    ["the commit finds it aborted", "commitTransaction", { errorCode: 251 }, 2],
    ["the commit loses its connection", "commitTransaction", { closeConnection: true }, 1],
    ["the commit is not confirmed", "commitTransaction", { writeConcernError: { code: 64, errmsg: "late" } }, 1],
  ])("a transaction is applied once although %s", async (_, command, how, wanted) => {
    const { db, stored, failNext } = await openItems({ minHeartbeatFrequencyMS: 10 });
    // The driver itself sends a commit twice.
    await failNext([command], how, wanted === 1 ? 3 : 1);
    let runs = 0;
    await db.transaction("a", (tx) => raise(tx).finally(() => runs++));
    expect([runs, await stored()]).toEqual([wanted, [item(1, 1)]]);
  });

  it("a commit that stays unconfirmed is uncertain, and invalidates the cache", async () => {
    const { db, failNext } = await openItems();
    const cached = db.items.cached({ ttl: 60_000 });
    await cached.list();
    await failNext(["commitTransaction"], { writeConcernError: { code: 100, errmsg: "too few members" } });
    expect(await failure(() => db.transaction("a", raise))).toMatchObject(UNCERTAIN);
    expect(await cached.list()).toEqual([item(1, 1)]);
  });

  const writes = {
    insert: (db) => db.items.insertMany([item(2), item(3)]),
    findAndModify: (db) => db.items.patch(1, { n: 1 }),
    update: (db) => db.items.updateAll({ n: 1 }),
    delete: (db) => db.items.delete(1),
  };

  it.each(Object.keys(writes))("only a known refusal of %s is certain", async (command) => {
    const { db, failNext } = await openItems({ retryWrites: false });
    for (const errorCode of [6, 133, 9001, 1]) {
      await failNext([command], { errorCode });
      expect(await failure(() => writes[command](db))).toMatchObject(UNCERTAIN);
    }
    await failNext([command], { errorCode: 13 });
    expect(await failure(() => writes[command](db))).toMatchObject({ code: "source_failed", applied: [] });
    // Such a write may still be rolled back, so its rows are not counted.
    await failNext([command], { writeConcernError: { code: 64, errmsg: "late" } });
    expect(await failure(() => writes[command](db))).toMatchObject(UNCERTAIN);
  });

  it("a write by id is sent again after a step-down, and applied once", async () => {
    const { db, stored, failNext } = await openItems({ minHeartbeatFrequencyMS: 10 });
    const steppedDown = {
      writeConcernError: { code: 189, errmsg: "stepped down" },
      errorLabels: ["RetryableWriteError"],
    };
    await failNext(["update"], steppedDown);
    expect([await raise(db), await stored()]).toEqual([1, [item(1, 1)]]);
    await failNext(["delete"], steppedDown);
    expect([await db.items.delete(1), await stored()]).toEqual([true, []]);
  });
});
