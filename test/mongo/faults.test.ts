import { inspect } from "node:util";
import { MongoClient } from "mongodb";
import { federation, t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { beforeAll, describe, expect, inject, it, vi } from "vitest";
import { startProxy } from "../../scripts/stores/proxy.js";
import { failure } from "../support/answers.js";
import { atEnd, mongoClient, newMongoDatabase } from "../support/connections.js";

/** Enough for three batches. */
const ROWS = 20_001;
/** More bytes than the first batch has, and fewer than two. */
const SECOND_BATCH = 400_000;
const COLUMNS = { id: t.int().id(), n: t.int() };
const PATIENTLY = { timeout: 30_000 };
const database = newMongoDatabase();

beforeAll(() => database.collection("item").insertMany(Array.from({ length: ROWS }, (_, _id) => ({ _id, n: 1 }))));

function open(connection: string | MongoClient, options = {}) {
  const db = federation({
    sources: { a: mongo(connection, { database: database.databaseName }) },
    tables: {
      items: table("a", "item", COLUMNS),
      notes: table("a", "note", COLUMNS),
      slow: table("a", "slow", COLUMNS),
    },
    ...options,
  });
  atEnd(() => db.close());
  return db;
}

function watched(options = {}) {
  const client = new MongoClient(inject("stores").mongoUrl, { monitorCommands: true, ...options });
  atEnd(() => client.close());
  const sent = [];
  client.on("commandStarted", ({ command }) => sent.push(command));
  return { db: open(client), client, sent };
}

async function newProxy() {
  const proxy = await startProxy(inject("stores").mongoUrl);
  atEnd(() => proxy.close());
  return proxy;
}

async function running(type: string) {
  const stages = [
    { $currentOp: { idleCursors: true } },
    { $match: { type, ns: new RegExp(`^${database.databaseName}`) } },
  ];
  return mongoClient().db("admin").aggregate(stages).toArray();
}

describe("a call that ends early", () => {
  it("stops a read in the server when its time is up", async () => {
    const eachWithEvery = {
      $lookup: {
        from: "item",
        let: { i: "$_id" },
        pipeline: [{ $match: { $expr: { $eq: [{ $add: ["$n", "$$i"] }, 0] } } }],
        as: "none",
      },
    };
    await database.createCollection("slow", { viewOn: "item", pipeline: [eachWithEvery, { $match: { none: [] } }] });
    const { db } = watched();
    await db.items.get(1);
    expect(await failure(() => db.slow.list({ timeout: 200 }))).toMatchObject({ code: "timeout" });
    await vi.waitFor(async () => expect(await running("op")).toEqual([]), PATIENTLY);
  });

  it("tells the server how long each write has", async () => {
    const { db, sent } = watched();
    const options = { timeout: 60_000 };
    await db.notes.insert({ id: 1, n: 1 }, options);
    await db.notes.patch(1, { n: 2 }, options);
    await db.notes.delete(1, options);
    const limits = sent.filter((c) => c.insert || c.findAndModify || c.delete).map(({ maxTimeMS }) => maxTimeMS);
    expect(limits.map((ms) => ms > 30_000 && ms < 61_000)).toEqual([true, true, true]);
  });

  it.each(["leaves", "aborts"])("closes the cursor when the reader %s", async (how) => {
    const { db, sent } = watched();
    const controller = new AbortController();
    const read = async () => {
      for await (const _ of db.items.stream({ signal: controller.signal }))
        if (how === "leaves") return "left";
        else controller.abort();
    };
    expect(await read().catch(({ code }) => code)).toBe(how === "leaves" ? "left" : "aborted");
    await vi.waitFor(() => expect(sent.some((command) => command.killCursors)).toBe(true), PATIENTLY);
    await vi.waitFor(async () => expect(await running("idleCursor")).toEqual([]), PATIENTLY);
  });

  it("does not wait for a stalled batch", async () => {
    const proxy = await newProxy();
    const fault = proxy.inject({ direction: "reply", after: SECOND_BATCH, effect: "stall" });
    const controller = new AbortController();
    const failed = failure(() => open(proxy.url).items.list({ signal: controller.signal }));
    await vi.waitFor(() => expect(fault.struck).toBe(true), PATIENTLY);
    controller.abort();
    expect(await failed).toMatchObject({ code: "aborted" });
  });

  it("closes the cursor of a stalled batch that holds the only connection", async () => {
    const proxy = await newProxy();
    const fault = proxy.inject({ direction: "reply", after: SECOND_BATCH, effect: "stall" });
    const controller = new AbortController();
    const cursors = async () => (await running("idleCursor")).map(({ cursor }) => String(cursor.cursorId));
    const before = await cursors();
    const failed = failure(() => open(`${proxy.url}&maxPoolSize=1`).items.list({ signal: controller.signal }));
    await vi.waitFor(() => expect(fault.struck).toBe(true), PATIENTLY);
    expect(before).not.toEqual(expect.arrayContaining(await cursors()));
    controller.abort();
    await failed;
    await vi.waitFor(async () => expect(before).toEqual(expect.arrayContaining(await cursors())), PATIENTLY);
  });

  it("gives up the only connection when the request to close a cursor stalls", async () => {
    const proxy = await newProxy();
    const client = new MongoClient(proxy.url, { monitorCommands: true, maxPoolSize: 1 });
    atEnd(() => client.close());
    let fault: { struck: boolean } | undefined;
    client.on("commandStarted", ({ commandName }) => {
      if (commandName === "killCursors") fault = proxy.inject({ direction: "reply", after: 0, effect: "stall" });
    });
    const db = open(client);
    for await (const _ of db.items.stream()) break;
    await vi.waitFor(() => expect(fault?.struck).toBe(true), PATIENTLY);
    expect(await db.items.get(1, PATIENTLY)).toEqual({ id: 1, n: 1 });
  });

  it("is an error, not a short answer, when the user closes the client", async () => {
    const { db, client } = watched();
    const read = async () => {
      for await (const { id } of db.items.stream()) if (id === 0) await client.close();
    };
    expect(await failure(read)).toMatchObject({ code: "source_failed" });
  });
});

describe("a dead connection", () => {
  it("is retried before a read's first row, and is an error after it", async () => {
    const proxy = await newProxy();
    const db = open(proxy.url);
    await db.items.get(1);
    const fault = proxy.inject({ direction: "reply", after: 10, effect: "cut" });
    expect([await db.items.get(5), fault.struck]).toEqual([{ id: 5, n: 1 }, true]);
    proxy.inject({ direction: "reply", after: SECOND_BATCH, effect: "cut" });
    expect(await failure(() => db.items.list())).toMatchObject({ code: "source_failed" });
  });

  it("never applies a write twice", async () => {
    const proxy = await newProxy();
    const db = open(`${proxy.url}&retryWrites=false`);
    await db.notes.insert({ id: 2, n: 0 });
    proxy.inject({ direction: "reply", after: 10, effect: "cut" });
    const error = await failure(() => db.notes.withId(2).updateAll((note) => ({ n: note.n.add(1) })));
    expect(error.applied).toMatchObject([{ uncertain: true }]);
    expect(await db.notes.get(2)).toEqual({ id: 2, n: 1 });
  });

  it.each(["cut", "stall"] as const)(
    "leaves no lock when a transaction's first reply is lost to a %s",
    async (effect) => {
      const proxy = await newProxy();
      const [db, id] = [open(proxy.url), effect === "cut" ? 5 : 6];
      const raise = (tx) => tx.notes.withId(id).updateAll((note) => ({ n: note.n.add(1) }));
      await db.notes.insert({ id, n: 0 });
      const fault = proxy.inject({ direction: "reply", after: 10, effect });
      if (effect === "stall") {
        const controller = new AbortController();
        const failed = failure(() => db.transaction("a", raise, { signal: controller.signal }));
        await vi.waitFor(() => expect(fault.struck).toBe(true), PATIENTLY);
        controller.abort();
        expect(await failed).toMatchObject({ code: "aborted", applied: [] });
      }
      // Left alone, the server would hold the first attempt's lock for a minute.
      await db.transaction("a", raise, PATIENTLY);
      expect([fault.struck, await db.notes.get(id)]).toEqual([true, { id, n: 1 }]);
    },
  );

  it("is replaced when the server is back, even if it was down at the start", async () => {
    const proxy = await newProxy();
    const db = open(`${proxy.url}&serverSelectionTimeoutMS=1000`);
    proxy.inject({ direction: "request", after: 0, effect: "stall" });
    expect(await failure(() => db.items.get(1))).toMatchObject({ code: "source_failed" });
    for (const id of [3, 4]) {
      proxy.cut();
      await vi.waitFor(() => db.items.get(1), PATIENTLY);
      expect(await db.notes.insert({ id, n: 1 })).toEqual({ id, n: 1 });
    }
  });
});

it("needs only one connection, even for a question inside a stream", async () => {
  const { db } = watched({ maxPoolSize: 1 });
  let found = 0;
  for await (const { id } of db.items.stream()) if (id % 5000 === 0) found += (await db.items.get(id)).n;
  expect(found).toBe(5);
});

it("hears of a failed write through a client that asks for no acknowledgement", async () => {
  const { db } = watched({ writeConcern: { w: 0 } });
  expect(await failure(() => db.items.insert({ id: 1, n: 1 }))).toMatchObject({ code: "conflict" });
});

it("shows no password, whatever is wrong with the URL", async () => {
  const proxy = await newProxy();
  const at = /127[^/]+/.exec(proxy.url)[0];
  for (const password of ["hunter2%", "hunter2/x", "x@hunter2", "hunter2?x", "hunter2#x"]) {
    const error = await failure(() => mongo(`mongodb://ann:${password}@${at}/shop`));
    expect(error).toMatchObject({ code: "invalid_model", message: expect.stringContaining("Percent-encode") });
    expect(inspect(error, { showHidden: true })).not.toContain("hunter2");
  }
  const urls = ["hunter2", "x:hunter2"].map((password) => `mongodb://ann:${password}@${at}/?`);
  urls.push(
    `mongo://ann:hunter2@${at}/?`,
    "mongodb://ann:hunter2@/?",
    `mongodb://ann:hunter2@${at}/?retryWrites=nonsense&`,
    `mongodb://${at}/?proxyPassword=hunter2&`,
  );
  for (const url of urls) {
    for (const options of [{}, { cache: {} }]) {
      const db = open(`${url}serverSelectionTimeoutMS=1000`, options);
      const items = options.cache ? db.items.cached({ ttl: 1000 }) : db.items;
      const errors = [await failure(() => items.list()), await failure(() => db.items.insert({ id: 1, n: 1 }))];
      expect(inspect([errors, db, mongo(url)], { depth: 12, showHidden: true }), url).not.toContain("hunter2");
    }
  }
});
