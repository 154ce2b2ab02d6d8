import { embedded, federation, SetwiseError, softDelete, t, table, untyped, when } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";

// A library built on Setwise. It imports no type, so the compiler must be able to name each one that it infers.

export const columns = { id: t.uuid().id(), price: t.decimal({ scale: 2 }), extra: t.json().nullable() };
export const hidden = softDelete("gone");

export class Notes extends embedded({ text: t.text() }) {}
export class Pairs extends table("a", "pair", { left: t.int().id(), right: t.text().id() }) {}
export class Products extends table("b", "product", columns) {}

export class Clients extends table("a", "client", {
  id: t.int().id(),
  name: t.text().title(),
  tier: t.enum(["gold", "plain"]),
  likes: t.array(t.uuid()),
}) {
  orders = this.many(Orders, "clientId");
  liked = this.one(Products, "likes");
  notes = this.embedded(Notes, "notes");
  spent = this.computed((c) => c.orders().sum((o) => o.total));
  size = this.computed((c) => when(c.spent.gt(100), "large", "small"));
  slug = this.derived(
    t.text(),
    (c) => ({ name: c.name }),
    (rows) => rows.map(({ name }) => name.toLowerCase()),
  );

  gold() {
    return this.where((c) => c.tier.eq("gold"));
  }
  names() {
    return this.select("id", "name", "spent");
  }
  shaped() {
    return this.select((c) => ({ name: c.name, orders: c.orders().select("id") }));
  }
  byTier() {
    return this.groupBy(
      (c) => ({ tier: c.tier }),
      (group) => ({ clients: group.count() }),
    );
  }
  summary() {
    return this.names().list();
  }
}

export class Orders extends table(
  "c",
  "orders",
  { id: t.int().id(), clientId: t.int(), total: t.int(), gone: t.boolean() },
  { extensions: [hidden] },
) {
  client = this.one(Clients, "clientId");

  goldClient() {
    return this.client().gold();
  }
}

export const sources = { a: postgres("url"), b: csv("data"), c: mongo("url"), d: memory({}) };
export const tables = { clients: Clients, orders: Orders, products: Products, pairs: Pairs };
export const db = federation({ sources, tables });

export const set = db.clients.gold().orders();
export const picked = db.clients.select("id", "spent", "size", "slug");
export const nested = db.orders.select((o) => ({ client: o.client(), inner: { all: o.client().orders() }, one: 1 }));
export const pairs = db.pairs.select("left");
export const distinct = db.products.select("price").distinct();
export const groups = db.clients.byTier();
export const sum = db.products.sum((p) => p.price.mul(2));
export const keys = db.orders.values((o) => o.clientId);
export const rows = await nested.list();
export const row = await db.products.first();
export const page = await picked.page({ size: 1 });
export const stream = picked.stream();
export const plan = await set.explain();
export const { root } = plan;
export const { figures, strategy } = root;
export const admin = untyped(db);
export const description = untyped(set).describe();
export const { columns: described, references } = description;
export const adminRows = await untyped(set).list();
export const ordering = sum.desc();
export const { code } = new SetwiseError("closed", "");
