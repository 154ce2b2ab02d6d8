import { federation, join, softDelete, t, table, timestamps } from "setwise";
import { describe, expect, it } from "vitest";
import { open } from "./support/open.js";

class Clients extends table("crm", "client", {
  id: t.int().id(),
  name: t.text().unique(),
  isPaying: t.boolean("is_paying").default(false),
  version: t.int().version(),
}) {
  orders = this.many(Orders, "clientId");
  paying() {
    return this.where((c) => c.isPaying.eq(true));
  }
}

class Orders extends table(
  "sales",
  "orders",
  {
    id: t.int().id(),
    clientId: t.int("client_id"),
    amount: t.decimal({ scale: 2 }),
    note: t.text().nullable(),
    isDeleted: t.boolean("is_deleted"),
    createdAt: t.timestamp(),
    updatedAt: t.timestamp(),
  },
  { extensions: [softDelete("isDeleted"), timestamps()] },
) {
  client = this.one(Clients, "clientId");
}

class Stock extends table("sales", "stock", { id: t.int("product_id").id(), units: t.int() }) {}

class Products extends table(
  "crm",
  "product",
  { id: t.int().id(), name: t.text() },
  { joins: [join("sales", "stock", { units: t.int() }, { key: "product_id" })] },
) {}

const WRITABLE = ["postgres", "mongo", "memory"] as const;
const placements = WRITABLE.flatMap((crm) => WRITABLE.map((sales) => ({ crm, sales })));

describe.each(placements)("a working day, with clients in $crm and orders in $sales", (placement) => {
  it("inserts, changes and deletes through references", async () => {
    const { db } = await open({ clients: Clients, orders: Orders }, {}, placement);
    expect(await db.clients.paying().insert({ id: 1, name: "Ada" })).toEqual({
      id: 1,
      name: "Ada",
      isPaying: true,
      version: 1,
    });
    expect(await db.clients.replace(2, { name: "Bo" })).toEqual({ id: 2, name: "Bo", isPaying: false, version: 1 });
    await expect(db.clients.insert({ id: 3, name: "Ada" })).rejects.toMatchObject({ code: "conflict", column: "name" });
    await expect(db.clients.insert({ id: 1, name: "Cy" })).rejects.toMatchObject({ code: "conflict", column: "id" });
    await expect(db.clients.patch(2, { name: "Ada" })).rejects.toMatchObject({ code: "conflict", column: "name" });

    const ada = db.clients.withId(1).orders();
    expect(await ada.insert({ id: 1, amount: "1.5" })).toMatchObject({ clientId: 1, amount: "1.50", isDeleted: false });
    const many = Array.from({ length: 300 }, (_, i) => ({
      id: i + 2,
      amount: "2.00",
      clientId: db.clients.withId(2),
      note: "a\tb\\",
    }));
    expect(await db.orders.insertMany(many)).toBe(300);
    await expect(ada.patch(1, { clientId: 2 })).rejects.toMatchObject({ code: "outside_set" });
    await expect(ada.patch(2, { note: "x" })).rejects.toMatchObject({ code: "not_found" });

    expect(
      await db.clients
        .paying()
        .orders()
        .updateAll((o) => ({ amount: o.amount.mul(3) })),
    ).toBe(1);
    expect(await db.orders.limit(2).updateAll((o) => ({ note: o.client().value((c) => c.name.upper()) }))).toBe(2);
    expect(await db.orders.where((o) => o.id.lte(3)).map((o) => ({ note: `${o.note}!` }))).toBe(3);
    expect(await db.orders.limit(3).select("amount", "note").list()).toEqual([
      { amount: "4.50", note: "ADA!" },
      { amount: "2.00", note: "BO!" },
      { amount: "2.00", note: "a\tb\\!" },
    ]);

    const [first, second] = [await db.clients.load(2), await db.clients.load(2)];
    expect(await first.saveInto(db.clients.paying())).toMatchObject({ isPaying: true, version: 2 });
    second.name = "Bob";
    await expect(second.save()).rejects.toMatchObject({ code: "conflict" });

    await expect(db.orders.updateAll({ isDeleted: true })).rejects.toMatchObject({ code: "outside_set" });
    expect(await db.clients.withId(2).orders().deleteAll()).toBe(300);
    expect(await db.orders.withId(2).restore()).toBe(1);
    expect(await db.orders.purge()).toBe(299);
    expect(await db.orders.withDeleted().count()).toBe(2);
  });

  it("keeps a joined table in step", async () => {
    const { db: raw, sources } = await open(
      { stock: Stock, products: class extends table("crm", "product", { id: t.int().id(), name: t.text() }) {} },
      { products: [{ id: 9, name: "bare" }] },
      placement,
    );
    const { products } = federation({ sources, tables: { products: Products } });
    expect(await products.insert({ id: 1, name: "pie", units: 5 })).toEqual({ id: 1, name: "pie", units: 5 });
    expect(await products.where((p) => p.units.gte(1)).updateAll((p) => ({ units: p.units.sub(1) }))).toBe(1);
    expect(await products.patch(9, { name: "tart", units: 2 })).toEqual({ id: 9, name: "tart", units: 2 });
    expect(await products.orderBy((p) => p.units).list()).toEqual([
      { id: 9, name: "tart", units: 2 },
      { id: 1, name: "pie", units: 4 },
    ]);
    expect(await products.where((p) => p.units.lt(3)).deleteAll()).toBe(1);
    expect(await raw.stock.list()).toEqual([{ id: 1, units: 4 }]);
  });
});

it.each(["postgres", "memory"] as const)("a transaction on %s commits all but its failed savepoint", async (crm) => {
  const { db } = await open({ clients: Clients, orders: Orders }, {}, { crm, sales: "mongo" });
  await db.transaction("crm", async (tx) => {
    await tx.clients.insert({ id: 1, name: "Ada" });
    await expect(tx.clients.insert({ id: 1, name: "Bo" })).rejects.toMatchObject({ code: "conflict" });
    const failed = tx.transaction("crm", async (inner) => {
      await inner.clients.insert({ id: 2, name: "Cy" });
      await tx.clients.insert({ id: 3, name: "Di" });
      throw new Error("undo");
    });
    await expect(failed).rejects.toThrow("undo");
    await expect(tx.orders.delete(1)).rejects.toMatchObject({ code: "invalid_transaction" });
    expect([await tx.clients.count(), await db.clients.count()]).toEqual([1, 0]);
  });
  expect(await db.clients.values((c) => c.name)).toEqual(["Ada"]);
});
