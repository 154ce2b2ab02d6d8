import { MongoClient } from "mongodb";
import pg from "pg";
import { t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { describe, expect, inject, it } from "vitest";
import { failure, range } from "../support/answers.js";
import { atEnd, postgresDatabase } from "../support/connections.js";
import { interrupted, openWritable, PAIRS, WRITABLE } from "../support/writable.js";
import { ORDERS, openFirm, tables } from "./firm.js";

const codes = async (writes) => (await Promise.allSettled(writes)).map(({ reason }) => reason?.code ?? "ok").sort();

describe.each(WRITABLE)("many writers on %s", (a) => {
  it("lose no increment, and never take more than there is", async () => {
    const { db, stored } = await openFirm(a);
    await Promise.all(range(20, () => db.orders.withId(1).updateAll((o) => ({ units: o.units.add(1) }))));
    const stocked = db.orders.withId(4).where((o) => o.units.gt(0));
    const taken = await Promise.all(range(20, () => stocked.updateAll((o) => ({ units: o.units.sub(1) }))));
    expect([taken.filter(Boolean).length, await stored("orders", "units")]).toEqual([4, [21, 2, 3, 0]]);
  });

  it("get an id each, and only one gets a unique value", async () => {
    const { db, stored } = await openFirm(a);
    await Promise.all(range(20, () => db.orders.insert({ clientId: 1, amount: 1 })));
    expect(await stored("orders", "id")).toEqual(range(24));
    const outcomes = await codes(
      range(6, (n) => (n > 3 ? db.clients.insert({ name: "Di" }) : db.clients.patch(n, { name: "Di" }))),
    );
    expect(outcomes).toEqual([...range(5, () => "conflict"), "ok"]);
  });

  it("can all replace one new id", async () => {
    const { db, stored } = await openFirm(a);
    await Promise.all(range(8, (n) => db.orders.replace(9, { clientId: n, amount: 1, units: n })));
    const [made, ...more] = (await stored("orders")).slice(4);
    expect([made.units, more]).toEqual([made.clientId, []]);
  });

  it("save one record of each version", async () => {
    class Pages extends table("a", "page", { id: t.int().id(), n: t.int(), version: t.int().version() }) {}
    const { db, stored } = await openWritable({ pages: Pages }, { pages: [{ id: 1, n: 0, version: 1 }] }, { a });
    const records = await Promise.all(range(5, () => db.pages.load(1)));
    const outcomes = await codes(records.map((page) => Object.assign(page, { n: 1 }).save()));
    expect(outcomes).toEqual([...range(4, () => "conflict"), "ok"]);
    const racing = () => db.pages.map(async ({ n }) => ({ n: n + (await db.pages.patch(1, { n: 5 })).n }));
    expect((await failure(racing)).code).toBe("conflict");
    expect(await stored("pages")).toEqual([{ id: 1, n: 5, version: 3 }]);
  });
});

describe.each(PAIRS.filter(({ a, b }) => a !== b))(
  "a writer between the reads in $a and the write in $b",
  ({ a, b }) => {
    it("takes its row out of the write's reach", async () => {
      const { db, sources, bind, stored } = await openFirm(a, b);
      const sets = [
        (on) => on.clients.withId(1).orders(),
        (on) =>
          on.orders.where((o) =>
            o
              .client()
              .value((c) => c.name)
              .eq("Ada"),
          ),
        (on) => on.orders.where((o) => o.clientId.cast(t.text()).eq("1")),
        (on) => on.orders.where((o) => o.clientId.eq(1)).limit(1),
      ];
      const writes = [
        [(set) => set.delete(1), false],
        [(set) => set.withId(1).updateAll({ note: "x" }), 0],
        [(set) => set.patch(1, { note: "x" }).catch(({ code }) => code), "not_found"],
      ];
      for (const set of sets) {
        for (const [write, outcome] of writes) {
          const raced = bind(tables, { b: interrupted(sources.b, () => db.orders.patch(1, { clientId: 2 })) });
          expect(await write(set(raced))).toBe(outcome);
          expect((await stored("orders"))[0]).toEqual({ ...ORDERS[0], clientId: 2 });
          await db.orders.patch(1, { clientId: 1 });
        }
      }
    });
  },
);

it("MongoDB gives distinct ids to writers that share no source", async () => {
  const { stores, bind, stored } = await openFirm("mongo");
  const writers = range(3, () => {
    const client = new MongoClient(inject("stores").mongoUrl);
    atEnd(() => client.close());
    return bind(tables, { b: mongo(client, { database: stores.mongo.database.databaseName }) });
  });
  await Promise.all(
    writers.flatMap(({ orders }) => range(4, () => orders.insertMany(range(3, () => ({ clientId: 1, amount: 1 }))))),
  );
  expect(await stored("orders", "id")).toEqual(range(40));
});

it("a write that holds a pool's only connection does not wait for another", async () => {
  const { stores, bind, stored } = await openFirm("postgres");
  const pool = new pg.Pool({ connectionString: (await postgresDatabase()).url, max: 1 });
  atEnd(() => pool.end());
  const source = postgres(pool, { schema: stores.postgres.schema });
  const columns = { id: t.int().id(), clientId: t.int("client_id"), units: t.int() };
  class Heard extends table("b", "orders", columns, { extensions: [{ name: "heard", afterWrite() {} }] }) {}
  const db = bind({ ...tables, heard: Heard }, { a: source, b: source });
  const options = { timeout: 10_000 };
  await db.heard.patch(1, { clientId: db.clients.withId(3), units: db.orders.count() }, options);
  await db.orders.withId(2).map(() => ({ clientId: db.clients.withId(3) }), options);
  await db.heard.insertFrom(
    db.clients.withId(2).select((c) => ({ clientId: c.id, units: 0 })),
    options,
  );
  await db.transaction("a", (tx) => tx.orders.patch(3, { clientId: db.clients.withId(1) }), options);
  expect(await stored("orders", "clientId")).toEqual([3, 3, 1, 3, 2]);
});
