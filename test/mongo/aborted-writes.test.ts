import { MongoClient } from "mongodb";
import { federation, t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { ownServer } from "../../scripts/stores/own-server.js";
import { failure, range } from "../support/answers.js";
import { atEnd } from "../support/connections.js";

// While the server is locked, a write waits in it until it is killed. So the server is this file's own.
const server = await ownServer("mongo");
atEnd(server.close);
const plain = new MongoClient(server.url);
atEnd(() => plain.close());
const admin = plain.db("admin");
const items = plain.db().collection("item");
const BEFORE = [1, 2].map((_id) => ({ _id, n: 0 }));
const ABORTED = { code: "aborted", applied: [{ uncertain: true }] };

let isLocked = false;

async function lock() {
  await admin.command({ fsync: 1, lock: true });
  isLocked = true;
}

async function unlock() {
  if (isLocked) await admin.command({ fsyncUnlock: 1 });
  isLocked = false;
}

function writesInServer(count: number) {
  const stages = [{ $currentOp: { idleConnections: true } }, { $match: { ns: /^own\./ } }, { $project: { opid: 1 } }];
  return vi.waitFor(async () => expect(await admin.aggregate(stages).toArray()).toHaveLength(count), 10_000);
}

async function stored() {
  await unlock();
  await writesInServer(0);
  return items.find().toArray();
}

function open(connection: string | MongoClient) {
  const tables = { items: table("a", "item", { id: t.int().id(), n: t.int() }) };
  const db = federation({ sources: { a: mongo(connection) }, tables });
  atEnd(() => db.close());
  return db;
}

function watched(options = {}) {
  const client = new MongoClient(server.url, { monitorCommands: true, ...options });
  atEnd(() => client.close());
  const sent = [];
  client.on("commandStarted", ({ commandName }) => commandName === "hello" || sent.push(commandName));
  return { db: open(client), client, sent };
}

/** Starts a write, and once the server has `count` of them, gives the function that aborts it. */
async function waiting(write, count = 1) {
  const controller = new AbortController();
  const failed = failure(() => write({ signal: controller.signal }));
  await writesInServer(count);
  return () => {
    controller.abort();
    return failed;
  };
}

beforeEach(async () => {
  await items.deleteMany();
  await items.insertMany(BEFORE);
});
afterEach(stored);

const many = range(500).map((i) => ({ id: i + 10, n: 1 }));

it.each([
  ["insert", (db, options) => db.items.insert({ id: 3, n: 1 }, options)],
  ["insertMany", (db, options) => db.items.insertMany(many, options)],
  ["patch", (db, options) => db.items.patch(1, { n: 1 }, options)],
  ["updateAll", (db, options) => db.items.updateAll({ n: 1 }, options)],
  ["delete", (db, options) => db.items.delete(1, options)],
  ["write with time left", (db, options) => db.items.delete(1, { ...options, timeout: 3_600_000 })],
])("an aborted %s is stopped in the server, even with a pool of one", async (_, write) => {
  const { db } = watched({ maxPoolSize: 1, readConcern: { level: "majority" } });
  await lock();
  const abort = await waiting((options) => write(db, options));
  expect(await abort()).toMatchObject(ABORTED);
  await writesInServer(0);
  expect(await stored()).toEqual(BEFORE);
});

it("is stopped although the federation closes right after the abort", async () => {
  const db = open(server.url);
  await lock();
  const abort = await waiting((options) => db.items.delete(1, options));
  const [error] = await Promise.all([abort(), db.close()]);
  expect(error).toMatchObject(ABORTED);
  await writesInServer(0);
  expect(await stored()).toEqual(BEFORE);
});

it("leaves alone the same write by another call", async () => {
  const { db, sent } = watched();
  const add = (options?) => db.items.withId(1).updateAll((item) => ({ n: item.n.add(1) }), options);
  await lock();
  const other = add();
  const abort = await waiting(add, 2);
  await abort();
  await writesInServer(1);
  expect(await stored()).toEqual([{ _id: 1, n: 1 }, BEFORE[1]]);
  expect(await other).toBe(1);
  expect(sent.filter((name) => name === "killOp")).toHaveLength(1);
});

it("uses no id from before a server changed, and looks again", async () => {
  const { db, client, sent } = watched();
  await lock();
  const abort = await waiting((options) => db.items.delete(1, options));
  // One server cannot fail over, so this says what the driver would, between the first look and its kill.
  client.once("commandSucceeded", () => client.emit("serverDescriptionChanged", {}));
  await abort();
  await writesInServer(0);
  // A look that a busy server does not answer in time is made again.
  expect([sent.slice(0, 3), sent.at(-1)]).toEqual([["delete", "aggregate", "aggregate"], "killOp"]);
});

it("fails in the same way when the server refuses to look", async () => {
  const { db, client } = watched({ serverApi: { version: "1", strict: true } });
  const refused = [];
  client.on("commandFailed", ({ commandName }) => commandName === "aggregate" && refused.push(commandName));
  await lock();
  const abort = await waiting((options) => db.items.delete(1, options));
  expect(await abort()).toMatchObject(ABORTED);
  await vi.waitFor(() => expect(refused).toHaveLength(4), 10_000);
  await db.close();
  expect(await stored()).toEqual([BEFORE[1]]);
});

it("sends nothing more for a write that is not aborted", async () => {
  const { db, sent } = watched();
  const controller = new AbortController();
  await db.items.delete(1, { signal: controller.signal });
  expect(await failure(() => db.items.insert({ id: 2, n: 1 }, { signal: controller.signal }))).toMatchObject({
    code: "conflict",
  });
  controller.abort();
  await db.close();
  expect(sent).toEqual(["delete", "insert"]);
});
