import { type Expr, embedded, federation, softDelete, t, table } from "setwise";

export class Kinds extends table("a", "kinds", {
  int: t.int().id(),
  bigint: t.bigint(),
  float: t.float(),
  decimal: t.decimal("stored", { scale: 2 }),
  text: t.text().title().storeOrder(),
  boolean: t.boolean(),
  timestamp: t.timestamp(),
  date: t.date(),
  uuid: t.uuid(),
  objectId: t.objectId(),
  json: t.json(),
  shaped: t.json<{ a: number }>(),
  bytes: t.bytes(),
  enum: t.enum(["red", "green"]),
  array: t.array(t.int()),
  holes: t.array("stored", t.text().nullable()),
  maybe: t.int().nullable(),
  maybeText: t.text().nullable(),
}) {}

export class Notes extends embedded({ text: t.text() }) {}
export class Tags extends table("a", "tag", { id: t.uuid().id() }) {}
export class Logs extends table("a", "log", { message: t.text() }) {}
export class Seats extends table("a", "seat", { row: t.text().id(), number: t.int().id(), taken: t.boolean() }) {}

// These two refer to each other through references, methods and computed fields, mostly with no annotation.

export class Clients extends table("a", "client", {
  id: t.int().id(),
  name: t.text(),
  paying: t.boolean(),
  count: t.int().nullable(),
  referrerId: t.int().nullable(),
  tagIds: t.array(t.uuid()),
}) {
  orders = this.many(Orders, "clientId");
  referrer = this.one(Clients, "referrerId");
  tags = this.one(Tags, "tagIds");
  notes = this.embedded(Notes, "notes");
  lateCount = this.computed((c) => c.late().count());
  spent = this.computed((c) => c.orders().sum((o) => o.total));
  referrerSpent = this.computed((c) =>
    c
      .referrer()
      .select("id", "spent")
      .value((r) => r.spent),
  );

  late() {
    return this.orders().where((o) => o.id.gt(3));
  }
  good() {
    return this.where((c) => c.paying);
  }
  summary() {
    return this.select("id", "spent").list();
  }
  annotated(): Promise<{ id: number; spent: number }[]> {
    return this.summary();
  }
  async doubled(): Promise<{ id: number; twice: number }[]> {
    return (await this.summary()).map((row) => ({ ...row, twice: row.spent * 2 }));
  }
  async topSpend() {
    const top = await this.select("id", "spent")
      .orderBy((c) => c.spent.desc())
      .first();
    return top ? top.spent + 1 : 0;
  }
}

export class Orders extends table(
  "a",
  "orders",
  { id: t.int().id(), clientId: t.int(), gone: t.boolean() },
  { extensions: [softDelete("gone")] },
) {
  client = this.one(Clients, "clientId");
  seat = this.one(Seats, { from: ["id"], to: ["number"] });
  goodName = this.computed((o) => o.goodClient().value((c) => c.name));
  total: Expr<number> = this.computed((o) => o.id.mul(2));
  share = this.computed((o) => o.total.div(o.client().sum((c) => c.spent)));
  label = this.derived(
    t.text(),
    (o) => ({ name: o.goodName }),
    (rows) => rows.map(({ name }) => name ?? ""),
  );

  goodClient() {
    return this.client().good();
  }
}

export const db = federation({
  sources: {},
  tables: { kinds: Kinds, clients: Clients, orders: Orders, seats: Seats, logs: Logs },
});

// An extension written in place gets the table's row.
export class Cheap extends table(
  "a",
  "product",
  { price: t.int() },
  { extensions: [{ name: "cheap", condition: (row) => row.price.lt(5) }] },
) {}
