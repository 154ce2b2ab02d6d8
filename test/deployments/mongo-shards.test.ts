import { t, table } from "setwise";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startMongos } from "../../scripts/stores/mongo-server.js";
import { ownRun } from "../../scripts/stores/own-run.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { failure, range } from "../support/answers.js";
import { admin, connect, hostOf, openAt, PATIENTLY, primaryOf, startReplicaSet, startWriter } from "./mongo-support.js";

const orders = (name: string) => ({ orders: table("a", name, { id: t.int().id(), region: t.text(), n: t.int() }) });
const order = (id: number, region: string, n = 0) => ({ id, region, n });

/** Two shards behind mongos, for the tests of one `describe`. */
function cluster(version: string) {
  const { run, close } = ownRun();
  const started = { url: "", shards: [], plain: undefined };
  afterAll(close);
  beforeAll(async () => {
    const programs = await findPrograms(run, "mongodb", version);
    const roles = { config: "--configsvr", east: "--shardsvr", west: "--shardsvr" };
    const [[config], ...sets] = await Promise.all(
      Object.entries(roles).map(([name, role]) => startReplicaSet(run, name, 1, { programs, args: [role] })),
    );
    const mongos = await startMongos(run, { programs, args: [`--configdb=config/${hostOf(config)}`] });
    started.shards = sets.flat();
    for (const [i, name] of ["east", "west"].entries())
      await admin(mongos, { addShard: `${name}/${hostOf(started.shards[i])}`, name });
    await admin(mongos, { enableSharding: "shop", primaryShard: "east" });
    await admin(mongos, { balancerStop: 1 });
    started.url = `mongodb://${hostOf(mongos)}/shop`;
    started.plain = connect(started.url);
  });
  const command = (document: object) => started.plain.db("admin").command(document);

  return {
    started,
    shardByHash: (name: string) => command({ shardCollection: `shop.${name}`, key: { _id: "hashed" } }),
    /** Each shard holds the region of its name. */
    async shardByRegion(name: string) {
      await command({ shardCollection: `shop.${name}`, key: { region: 1 } });
      await command({ split: `shop.${name}`, middle: { region: "m" } });
      await command({ moveChunk: `shop.${name}`, find: { region: "west" }, to: "west" });
      return started.plain.db().collection(name);
    },
  };
}

function itWritesById({ started, shardByRegion }: ReturnType<typeof cluster>) {
  it("keeps an id unique, and writes one document by it, in a collection that is not sharded on _id", async () => {
    const collection = await shardByRegion("order");
    const db = openAt(started.url, orders("order"));
    await db.orders.insertMany([order(1, "east"), order(2, "west")]);
    expect(await failure(() => db.orders.insert(order(1, "west")))).toMatchObject({ code: "conflict", applied: [] });
    expect(await failure(() => db.orders.insert({ region: "west", n: 0 }))).toMatchObject({ code: "unsupported" });
    expect(await db.orders.patch(1, { n: 1 })).toEqual(order(1, "east", 1));
    expect(await db.orders.replace(2, order(2, "west", 2))).toEqual(order(2, "west", 2));
    expect(await db.orders.map(({ n }) => ({ n: n + 1 }))).toBe(2);
    expect(await db.orders.delete(2)).toBe(true);

    await collection.insertOne({ _id: 1, region: "west", n: 2 });
    for (const write of [
      () => db.orders.delete(1),
      () => db.orders.patch(1, { n: 9 }),
      () => db.orders.withId(1).updateAll({ n: 9 }),
    ])
      expect(await failure(write)).toMatchObject({ code: "conflict", applied: [] });
    expect(await db.orders.where((row) => row.region.eq("west")).delete(1)).toBe(true);
    expect(await collection.find().toArray()).toEqual([{ _id: 1, region: "east", n: 2 }]);
  });

  it("writes by an id that is neither _id nor the shard key", async () => {
    await shardByRegion("coded");
    const db = openAt(started.url, {
      orders: table("a", "coded", { id: t.int("code").id(), region: t.text(), n: t.int() }),
    });
    await db.orders.insertMany([order(1, "east"), order(2, "west")]);
    expect(await db.orders.patch(2, { n: 1 })).toEqual(order(2, "west", 1));
    expect([await db.orders.delete(1), await db.orders.list()]).toEqual([true, [order(2, "west", 1)]]);
  });
}

describe("MongoDB 7.0, whose writes of one document need the shard key", () => itWritesById(cluster("7.0")));

describe("MongoDB 8.0", () => {
  const sharded = cluster("8.0");
  const { started, shardByHash, shardByRegion } = sharded;
  itWritesById(sharded);

  it("commits, rolls back and retries a transaction over both shards", async () => {
    await shardByRegion("paid");
    const db = openAt(started.url, orders("paid"));
    const total = () => db.orders.cached({ ttl: 600_000 }).sum((row) => row.n);
    await db.orders.insertMany([order(1, "east"), order(2, "west")]);
    let runs = 0;
    const raise = async (tx) => {
      const before = await tx.orders.sum((row) => row.n);
      if (++runs === 1) await db.orders.patch(2, { n: 10 });
      await tx.orders.updateAll((row) => ({ n: row.n.add(1) }));
      expect([await tx.orders.sum((row) => row.n), await total()]).toEqual([before + 2, before]);
    };
    await db.transaction("a", raise);
    expect([runs, await total()]).toEqual([2, 12]);
    await expect(db.transaction("a", (tx) => raise(tx).then(() => Promise.reject(new RangeError())))).rejects.toThrow(
      RangeError,
    );
    expect(await total()).toBe(12);
  });

  it("moves a row to another shard when its shard key changes", async () => {
    await shardByRegion("moved");
    const db = openAt(started.url, orders("moved"));
    await db.orders.insert(order(1, "east"));
    expect(await db.orders.patch(1, { region: "west" })).toEqual(order(1, "west"));
    expect(await db.orders.list()).toEqual([order(1, "west")]);
  });

  it("counts ids on in a collection that is sharded on _id, for writers that share nothing", async () => {
    await shardByHash("counted");
    const writers = range(3, () => openAt(started.url, orders("counted")));
    const rows = range(20, () => ({ region: "east", n: 1 }));
    await Promise.all(writers.map((db, i) => db.orders.insertMany(rows, { ordered: i === 0 })));
    expect(await writers[0].orders.count()).toBe(60);
  });

  it("sends an insert in any order to each shard in one command", async () => {
    await shardByHash("bulk");
    const db = openAt(started.url, orders("bulk"));
    const sent = async () => (await admin(started.shards[0], { serverStatus: 1 })).metrics.commands.insert.total;
    async function commandsFor(first: number, ordered: boolean) {
      const before = await sent();
      await db.orders.insertMany(
        range(200, (i) => order(first + i, "east")),
        { ordered },
      );
      return (await sent()) - before;
    }
    expect(await commandsFor(0, true)).toBeGreaterThan(30);
    // The cluster's own inserts are counted too.
    expect(await commandsFor(200, false)).toBeLessThan(10);
  });

  it("no write is lost, doubled or misreported when a shard is killed", async () => {
    for (const name of ["entry", "counter"]) await shardByHash(name);
    const options = ["", "?retryWrites=false", "?retryReads=false"];
    const writers = await Promise.all(options.map((each, i) => startWriter(started.url + each, `writer ${i}`)));
    const allGoOn = () => Promise.all(writers.map((writer) => writer.goesOn()));
    await allGoOn();
    const [, west] = started.shards;
    await west.stop("SIGKILL");
    await west.start();
    await primaryOf([west]);
    await allGoOn();
    for (const writer of writers) await writer.verify(started.plain);
  });

  it("a write is uncertain when its shard is lost after it has applied it", async () => {
    const collection = await shardByRegion("lost");
    const db = openAt(`${started.url}?retryWrites=false`, orders("lost"));
    await db.orders.insert(order(1, "west"));
    const [, west] = started.shards;
    const pause = { configureFailPoint: "hangAfterBatchUpdate", mode: "alwaysOn" };
    await admin(west, pause);
    const where = (row) => row.region.eq("west");
    const failed = failure(() => db.orders.where(where).withId(1).updateAll({ n: 1 }));
    const stored = async () => (await collection.findOne({ region: "west" }, { readConcern: { level: "majority" } })).n;
    await expect.poll(stored, PATIENTLY).toBe(1);
    await west.stop("SIGKILL");
    expect(await failed).toMatchObject({ code: "source_failed", applied: [{ uncertain: true }] });
  });
});
