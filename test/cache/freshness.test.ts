import { type Source, t, table } from "setwise";
import { describe, expect, test } from "vitest";
import { tables } from "../../examples/bakery/model.js";
import { open } from "../support/open.js";
import { Accounts, bank, connect, connectBank, gated, HOUR, newNamespace, plainRedis } from "./support.js";

describe.each(["postgres", "mongo", "csv", "memory"] as const)("on %s", (store) => {
  test("every kind of write invalidates", async () => {
    const { db } = connectBank((await bank(store)).sources.bank, newNamespace().options());
    const { accounts } = db;
    const writes = [
      () => accounts.insert({ id: 3, balance: 1 }),
      () => accounts.insertMany([{ id: 4, balance: 2 }]),
      () => accounts.insertFrom(accounts.withId(1).select((a) => ({ id: a.id.add(10), balance: a.balance }))),
      () => accounts.patch(1, { balance: 100 }),
      () => accounts.replace(1, { id: 1, balance: 200 }),
      () => accounts.updateAll((a) => ({ balance: a.balance.add(1) })),
      async () => Object.assign(await accounts.load(1), { balance: 300 }).save(),
      () => accounts.delete(2),
      () => accounts.deleteAll(),
    ];
    const total = accounts.sum((a) => a.balance);
    for (const write of writes) {
      const before = await total.cached(HOUR);
      await write();
      expect(await total.cached(HOUR)).toBe(await total);
      expect(await total).not.toBe(before);
    }
  });

  test("a reader that read 10 before a writer committed 12 leaves no 10 behind, and nobody joins it", async () => {
    const { source, hold } = gated((await bank(store)).sources.bank);
    const { options } = newNamespace();
    const [a, b] = [1, 2].map(() => connectBank(source, options()));
    const gate = hold();
    const slow = a.balance();
    await gate.arrived;
    await b.db.accounts.patch(1, { balance: 12 });
    expect(await a.balance()).toBe(12);
    gate.release();
    expect([await slow, await a.balance(), await b.balance()]).toEqual([10, 12, 12]);
  });
});

test("a table that is read only in a subquery or a computed field counts", async () => {
  const data = {
    clients: [{ id: 1, name: "Ada", isPaying: true }],
    orders: [{ id: 1, clientId: 1, isDeleted: false }],
    lines: [{ id: 1, orderId: 1, productId: 1, quantity: 2 }],
    products: [{ id: 1, name: "tart", price: 100 }],
  };
  for (const sales of ["postgres", "mongo"] as const) {
    const { db } = await open(tables, data, { crm: "postgres", sales, files: "postgres" });
    const clients = db.clients.cached(HOUR);
    const ask = async () => [await clients.value((c) => c.spent), await clients.where((c) => c.spent.gt(250)).count()];
    expect(await ask()).toEqual([200, 0]);
    await db.products.patch(1, { price: 150 });
    expect(await ask()).toEqual([300, 1]);
  }
});

test("a transaction bypasses the cache, and invalidates once it has committed", async () => {
  const { db, balance } = connectBank((await bank("postgres")).sources.bank, newNamespace().options());
  const inside = (tx) =>
    tx.accounts
      .cached(HOUR)
      .withId(1)
      .value((a) => a.balance);
  await balance();
  await db.transaction("bank", async (tx) => {
    await tx.transaction("bank", (inner) => inner.accounts.patch(1, { balance: 11 }));
    expect([await inside(tx), await balance()]).toEqual([11, 10]);
  });
  expect(await balance()).toBe(11);
  const undone = db.transaction("bank", async (tx) => {
    await tx.accounts.patch(1, { balance: 99 });
    throw new Error(`saw ${await inside(tx)}`);
  });
  await expect(undone).rejects.toThrow("saw 99");
  expect(await balance()).toBe(11);
});

test("a commit whose answer is lost invalidates", async () => {
  const real = (await bank("postgres")).sources.bank;
  const begin: Source["begin"] = async (...args) => {
    const transaction = await real.begin(...args);
    return { ...transaction, commit: () => transaction.commit().then(() => Promise.reject(new Error("cut"))) };
  };
  const { db, balance } = connectBank({ ...real, begin });
  await balance();
  await expect(db.transaction("bank", (tx) => tx.accounts.patch(1, { balance: 11 }))).rejects.toThrow("cut");
  expect(await balance()).toBe(11);
});

test("a write that fails half-way invalidates", async () => {
  const { db } = connectBank((await bank("mongo")).sources.bank);
  const count = db.accounts.count().cached(HOUR);
  await count;
  const rows = [3, 1].map((id) => ({ id, balance: 0 }));
  await expect(db.accounts.insertMany(rows)).rejects.toMatchObject({ code: "conflict" });
  expect(await count).toBe(3);
});

test("a write's own reads never use the cache", async () => {
  const { sources, stores } = await bank("mongo");
  class Kept extends table("bank", "account", { id: t.int().id(), balance: t.int() }, { cached: HOUR }) {}
  const { db } = connect({ accounts: Kept }, sources);
  const accounts = db.accounts.cached(HOUR);
  const copies = accounts.withId(1).select((a) => ({ id: a.id.add(10), balance: a.balance }));
  await Promise.all([accounts.get(1), copies.list()]);
  await stores.mongo.database.collection("account").updateMany({}, { $set: { balance: 77 } });
  expect([(await accounts.get(1)).balance, (await accounts.load(1)).balance]).toEqual([10, 77]);
  await accounts.insertFrom(copies);
  expect(await accounts.get(11)).toEqual({ id: 11, balance: 77 });
});

test("federations in one process invalidate each other, whichever of them has Redis", async () => {
  const { sources } = await bank("postgres");
  const all = [undefined, undefined, newNamespace().options()].map((cache) => connectBank(sources.bank, cache));
  for (const [balance, writer] of all.entries()) {
    for (const reader of all) await reader.balance();
    await writer.db.accounts.patch(1, { balance });
    for (const reader of all) expect(await reader.balance()).toBe(balance);
  }
});

test("a view and the tables that it depends on invalidate each other", async () => {
  const { sources, stores } = await bank("postgres");
  const { pool, schema } = stores.postgres;
  await pool.query(`CREATE VIEW ${schema}.rich AS SELECT * FROM ${schema}.account WHERE balance > 15`);
  const rich = table("bank", "rich", { id: t.int().id(), balance: t.int() }, { dependsOn: ["account"] });
  const { db } = connect({ rich, accounts: Accounts }, sources);
  const counts = () => Promise.all([db.rich, db.accounts].map((set) => set.count().cached(HOUR)));
  expect(await counts()).toEqual([1, 2]);
  await db.accounts.patch(1, { balance: 16 });
  expect(await counts()).toEqual([2, 2]);
  await db.rich.delete(2);
  expect(await counts()).toEqual([1, 1]);
});

test("a token that Redis loses makes a miss, never an old hit", async () => {
  const { sources, stores } = await bank("postgres");
  const { options, namespace, url } = newNamespace();
  const { balance } = connectBank(sources.bank, options());
  const client = plainRedis(url);
  for (const value of [11, 12]) {
    await balance();
    await stores.postgres.pool.query(`UPDATE ${stores.postgres.schema}.account SET balance = ${value}`);
    await client.del(await client.keys(`${namespace}:generation:*`));
    expect(await balance()).toBe(value);
  }
});
