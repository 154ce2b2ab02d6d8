import { describe, expect, it } from "vitest";
import { holdTimeouts } from "../calls/hold-timeouts.js";
import { failure, ids, range } from "../support/answers.js";
import { gate, TRANSACTIONAL } from "../support/writable.js";
import { CLIENTS, ORDERS, openFirm } from "./firm.js";

const undo = new Error("undo");
const undone = (transaction) => expect(transaction).rejects.toBe(undo);

describe.each(TRANSACTIONAL)("on %s", (a) => {
  it("commits and gives the result, and shows nothing to others before", async () => {
    const { db, stored } = await openFirm(a);
    const result = await db.transaction("a", async (tx) => {
      const { id } = await tx.clients.insert({ name: "Di" });
      await tx.clients.withId(id).orders().insert({ amount: 1 });
      expect([await stored("clients"), await db.orders.count()]).toEqual([CLIENTS, 4]);
      return id;
    });
    expect([result, await stored("orders", "clientId")]).toEqual([4, [1, 1, 2, 3, 4]]);
  });

  it("rolls every kind of write back on a throw, and passes the error on", async () => {
    const { db, stored } = await openFirm(a);
    const work = async (tx) => {
      await tx.orders.insertMany(range(300, () => ({ clientId: 1, amount: 1 })));
      await tx.orders.map(({ units }) => ({ units: units + 1 }));
      await Object.assign(await tx.clients.load(1), { city: "Bern" }).save();
      await tx.clients.lapsed().deleteAll();
      throw undo;
    };
    await undone(db.transaction("a", work));
    expect([await stored("clients"), await stored("orders")]).toEqual([CLIENTS, ORDERS]);
  });

  it.each([a, "mongo"])("a traversal into %s sees its writes, under every strategy", async (b) => {
    const { db } = await openFirm(a, b);
    await db.transaction("a", async (tx) => {
      await tx.clients.patch(2, { isPaying: true });
      for (const strategy of ["bridge", "fetch"]) {
        expect(await ids(tx.clients.paying().orders().using(strategy))).toEqual([1, 2, 3]);
        expect(await ids(tx.orders.using(strategy).client().paying())).toEqual([1, 2]);
      }
      expect(await tx.clients.paying().sum((c) => c.spent)).toBe("19.75");
    });
  });

  it("can write inside a stream, and leave one early", async () => {
    const { db, stored } = await openFirm(a);
    await db.transaction("a", async (tx) => {
      await tx.orders.insertMany(range(6000, () => ({ clientId: 1, amount: 1 })));
      let seen = 0;
      for await (const { id } of tx.orders.stream()) if (++seen % 2000 === 0) await tx.orders.delete(id);
      for await (const _ of tx.orders.stream()) break;
      expect([seen, await tx.orders.count()]).toEqual([6004, 6001]);
    });
    expect(await stored("orders")).toHaveLength(6001);
  });

  it("nests by savepoint, and outlives a failed statement", async () => {
    const { db, stored } = await openFirm(a);
    await db.transaction("a", async (tx) => {
      expect((await failure(() => tx.clients.insert({ name: "Ada" }))).code).toBe("conflict");
      const failing = async (inner) => {
        await inner.transaction("a", (deepest) => deepest.clients.insert({ name: "lost" }));
        await tx.clients.delete(1);
        throw undo;
      };
      await Promise.all([
        undone(tx.transaction("a", failing)),
        tx.transaction("a", (inner) => inner.clients.patch(2, { name: "nested" })),
        tx.clients.patch(3, { name: "beside" }),
      ]);
    });
    expect(await stored("clients", "name")).toEqual(["Ada", "nested", "beside"]);
  });

  it("refuses to write another source, or to start a transaction on one", async () => {
    const { db, stored } = await openFirm(a, "mongo");
    await db.transaction("a", async (tx) => {
      for (const write of [
        () => tx.orders.insert({ clientId: 1, amount: 1 }),
        () => tx.clients.orders().deleteAll(),
        () => tx.transaction("b", () => {}),
        () => tx.transaction("a", () => {}, { isolation: "serializable" }),
      ])
        expect((await failure(write)).code).toBe("invalid_transaction");
    });
    expect(await stored("orders")).toEqual(ORDERS);
  });

  it("refuses tx, its sets and its records once it has ended", async () => {
    const { db, stored } = await openFirm(a);
    const { tx, record } = await db.transaction("a", async (tx) => ({ tx, record: await tx.clients.load(1) }));
    for (const use of [
      () => tx.clients.list(),
      () => tx.orders.deleteAll(),
      () => tx.transaction("a", () => {}),
      () => Object.assign(record, { city: "Bern" }).save(),
    ])
      expect((await failure(use)).code).toBe("invalid_transaction");
    expect([await stored("clients"), await stored("orders")]).toEqual([CLIENTS, ORDERS]);
  });

  it("writes that are still under way when it fails leave no change and no lock", async () => {
    const { db, stored } = await openFirm(a);
    const started = [];
    const work = (tx) => {
      const writes = [tx.clients.insert({ name: "Ada" }), ...range(4, (id) => tx.orders.patch(id, { units: 0 }))];
      writes.push(
        tx.transaction("a", async (inner) => inner.clients.patch(2, { city: await inner.clients.min((c) => c.name) })),
      );
      started.push(...writes);
      return Promise.all(writes);
    };
    await failure(() => db.transaction("a", work));
    await db.transaction("a", async (tx) => {
      await failure(() => tx.transaction("a", work));
      await Promise.allSettled(started);
    });
    expect([await stored("clients"), await stored("orders")]).toEqual([CLIENTS, ORDERS]);
    expect(await db.orders.deleteAll({ timeout: 10_000 })).toBe(4);
  });

  it("a time limit ends one that waits for a row, and frees what it held", async () => {
    const { db, stores, stored } = await openFirm(a);
    const timeOut = holdTimeouts(25);
    let waiting: Promise<unknown>;
    const blocked = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    const isWaiting = async () =>
      waiting !== undefined && (a === "memory" || (await stores.postgres.pool.query(blocked)).rowCount === 1);
    await db.transaction("a", async (holder) => {
      await holder.orders.patch(1, { units: 10 });
      const work = async (tx) => {
        await tx.orders.patch(2, { units: 20 });
        waiting = tx.orders.patch(1, { units: 20 });
        return waiting;
      };
      const ended = failure(() => db.transaction("a", work, { timeout: 25 }));
      await expect.poll(isWaiting, { timeout: 20_000 }).toBe(true);
      timeOut();
      expect((await ended).code).toBe("timeout");
    });
    await Promise.allSettled([waiting]);
    await db.orders.updateAll((o) => ({ units: o.units.add(1) }), { timeout: 10_000 });
    expect(await stored("orders", "units")).toEqual([11, 3, 4, 5]);
  });

  it.each([
    ["read committed", 9],
    ["repeatable read", 1],
    ["serializable", 1],
  ])("at %s, another's commit reads as %i", async (isolation, seen) => {
    const { db } = await openFirm(a);
    const work = async (tx) => {
      await tx.orders.count();
      await db.orders.patch(1, { units: 9 });
      expect((await tx.orders.get(1)).units).toBe(seen);
      return tx.orders.patch(1, { note: "x" });
    };
    const outcome = await db.transaction("a", work, { isolation }).catch((error) => error);
    expect(outcome).toMatchObject(seen === 9 ? { units: 9, note: "x" } : { code: "conflict" });
  });

  it.each([
    ["write skew at serializable", "serializable", (tx, id) => tx.orders.insert({ clientId: id, amount: 1 })],
    ["a deadlock", undefined, (tx, id) => tx.clients.patch(3 - id, { city: "x" })],
  ])("%s is a conflict for one of the two", async (_, isolation, second) => {
    const { db, stored } = await openFirm(a);
    const gates = { 1: gate(), 2: gate() };
    const work = (id) => async (tx) => {
      await tx.orders.count();
      await tx.clients.patch(id, { name: `by ${id}` });
      gates[id].open();
      await gates[3 - id].passed;
      await second(tx, id);
    };
    const outcomes = await Promise.allSettled([1, 2].map((id) => db.transaction("a", work(id), { isolation })));
    expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(["conflict"]);
    expect((await stored("clients", "name")).filter((name) => name.startsWith("by"))).toHaveLength(1);
  });
});

it("a lost connection fails the transaction, keeps none of it, and spares the next", async () => {
  const { db, stores, stored } = await openFirm("postgres");
  const { pool, schema } = stores.postgres;
  const work = async (tx) => {
    await tx.orders.deleteAll();
    await pool.query("SELECT pg_terminate_backend(pid, 10000) FROM pg_locks WHERE relation = $1::regclass", [
      `${schema}.orders`,
    ]);
    expect((await failure(() => tx.clients.delete(1))).code).toBe("source_failed");
  };
  expect((await failure(() => db.transaction("a", work))).message).toMatch(/rolled back/);
  expect(await db.transaction("a", (tx) => tx.clients.count())).toBe(3);
  expect(await stored("orders")).toEqual(ORDERS);
});

it("refuses a level that the store lacks, an unknown source and an unknown level, without running the callback", async () => {
  const { db } = await openFirm("postgres", "mongo");
  const work = () => expect.unreachable();
  const serializable = () => db.transaction("b", work, { isolation: "serializable" });
  expect(await failure(serializable)).toMatchObject({ code: "unsupported", source: "b" });
  expect((await failure(() => db.transaction("c", work))).code).toBe("invalid_transaction");
  expect((await failure(() => db.transaction("a", work, { isolation: "; --" }))).code).toBe("invalid_transaction");
});
