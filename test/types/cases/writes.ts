import { type Extension, federation, join, type Supplies, softDelete, t, table, timestamps, validate } from "setwise";
import { typeOf } from "./exact.js";

class Clients extends table("a", "client", {
  id: t.int().id(),
  name: t.text().unique(),
  isPaying: t.boolean().default(false),
  city: t.text().nullable(),
  rank: t.int().generated(),
  version: t.int().version(),
}) {
  orders = this.many(Orders, "clientId");
  spent = this.computed((c) => c.orders().sum((o) => o.amount));

  enrol(name: string) {
    return this.insert({ name, isPaying: true });
  }

  async churn() {
    await this.insertMany([{ name: "a" }]);
    await this.replace(1, { name: "a" });
    await this.patch(1, { city: null });
    // @ts-expect-error a required column is missing
    await this.insert({});
    await this.orders().insert({ amount: "1", status: "open" });
    (await this.load(1)).name.toUpperCase();
    return this.updateAll((c) => ({ isPaying: c.spent.gt(0) }));
  }
}

class Orders extends table(
  "b",
  "orders",
  {
    id: t.uuid().id(),
    clientId: t.int(),
    amount: t.decimal({ scale: 2 }),
    status: t.enum(["open", "paid"]),
    gone: t.boolean(),
    createdAt: t.timestamp(),
    updatedAt: t.timestamp(),
  },
  {
    extensions: [softDelete("gone"), timestamps()],
    records: {
      pay() {
        this.status = "paid";
        // @ts-expect-error a record's fields keep their types in its methods
        this.amount = 1n;
        return this.save();
      },
      label(prefix: string) {
        return prefix + this.amount;
      },
    },
  },
) {
  client = this.one(Clients, "clientId");

  unpaid(): this & Supplies<"status"> {
    return this.where((o) => o.status.eq("open")) as this & Supplies<"status">;
  }

  place(clientId: number) {
    return this.insert({ clientId, amount: 1, status: "open" });
  }
}

class Products extends table(
  "a",
  "product",
  { code: t.text().id() },
  { joins: [join("b", "stock", { units: t.int(), shelf: t.text().nullable() })] },
) {}

const counted = { name: "counted", methods: () => ({ answer: () => 42 }) } satisfies Extension;

class Tasks extends table(
  "a",
  "task",
  { id: t.int().id(), team: t.text(), gone: t.timestamp().nullable() },
  {
    extensions: [
      softDelete("gone"),
      counted,
      validate({ "~standard": { validate: () => ({}) } }),
      {
        name: "ours",
        fills: ["team"],
        condition: (task) => task.team.eq("red"),
        beforeWrite(write) {
          if (write.kind === "update") write.changes.team = write.row.team.lower();
        },
      },
    ],
  },
) {}

const tables = { clients: Clients, orders: Orders, products: Products, tasks: Tasks };
const db = federation({ sources: {}, tables });
const { clients, orders, products, tasks } = db;
type Client = { id: number; name: string; isPaying: boolean; city: string | null; rank: number; version: number };

// Optional columns, and what each write gives.
typeOf(await clients.insert({ name: "a" })).is<Client>();
typeOf(await clients.enrol("a")).is<Client>();
typeOf(await clients.replace(1, { name: "a" })).is<Client>();
typeOf(await clients.patch(1, { city: undefined })).is<Client>();
typeOf(await clients.delete(1)).is<boolean>();
typeOf(await clients.churn()).is<number>();
typeOf(await clients.map((c) => ({ name: c.name.trim() }), { onProgress: (n) => n.toFixed() })).is<number>();
await clients.map(async (c) => {
  c.city = null;
});
await clients.insertFrom(clients.select("name", "city"));
// @ts-expect-error a required column is missing
clients.insert({ city: "a" });
// @ts-expect-error also from a set
clients.insertFrom(clients.select("city"));
// @ts-expect-error a column that is not nullable
clients.patch(1, { name: null });
// @ts-expect-error the wrong type of id
clients.delete("1");
// @ts-expect-error an id cannot change
clients.updateAll({ id: 1 });
// @ts-expect-error an expression of the wrong kind
clients.updateAll((c) => ({ name: c.rank }));
// @ts-expect-error a selection cannot be written
clients.select("name").deleteAll();

// Computed fields.
// @ts-expect-error in an insert
clients.insert({ name: "a", spent: "1" });
// @ts-expect-error in a patch
clients.patch(1, { spent: "1" });
// @ts-expect-error beside a column in updateAll
clients.updateAll((c) => ({ name: c.name, spent: c.spent }));
// @ts-expect-error in a copied set
clients.insertFrom(clients.select("name", "spent"));

// Columns that the set or an extension supplies.
await orders.insert({ clientId: clients.withId(1), amount: 1, status: "open" });
await clients.withId(1).orders().limit(1).insert({ amount: "1", status: "open" });
await clients.orders().unpaid().insert({ amount: "1" });
await tasks.insert({});
// @ts-expect-error no traversal supplies the client
orders.insert({ amount: "1", status: "open" });
// @ts-expect-error not in the enum
orders.insert({ clientId: 1, amount: "1", status: "lost" });

// Extensions' methods survive steps, and belong to their table alone.
typeOf(await clients.orders().withDeleted().unpaid().restore()).is<number>();
typeOf(await tasks.onlyDeleted().purge()).is<number>();
typeOf(tasks.limit(1).answer()).is<number>();
// @ts-expect-error no such extension here
clients.withDeleted();
// @ts-expect-error softDelete needs a flag or a timestamp
table("a", "x", { id: t.int().id() }, { extensions: [softDelete("id")] });
// @ts-expect-error timestamps needs its columns
table("a", "x", { id: t.int().id() }, { extensions: [timestamps()] });

// Records.
const order = await clients.orders().load("id");
typeOf(order.label("x")).is<string>();
typeOf((await order.pay()).status).is<"open" | "paid">();
typeOf((await (await order.save()).saveInto(orders.unpaid())).label("x")).is<string>();
// @ts-expect-error a method of another table's records
(await clients.load(1)).pay();

// Joins.
typeOf(await products.insert({ code: "a", units: 1 })).is<{
  code: string;
  units: number | null;
  shelf: string | null;
}>();
await products.updateAll((p) => ({ units: p.units.add(1) }));
// @ts-expect-error a joined column reads as null, yet is required
products.insert({ code: "a" });
// @ts-expect-error a text id is not generated
products.insert({ units: 1 });

// Transactions.
typeOf(await db.transaction("a", (tx) => tx.transaction("a", (inner) => inner.clients.enrol("a")))).is<Client>();
// @ts-expect-error no such level
db.transaction("a", () => {}, { isolation: "snapshot" });
// @ts-expect-error a transaction cannot close the federation
db.transaction("a", (tx) => tx.close());
