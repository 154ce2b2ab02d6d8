// A program that was written for the first release. Do not bring it up to date.
import { embedded, federation, join, softDelete, t, table, when } from "setwise";
import { arrays } from "./adapter.js";

class Clients extends table(
  "crm",
  "client",
  { id: t.int().id(), name: t.text(), city: t.text().nullable(), team: t.text() },
  {
    extensions: [{ name: "ours", condition: (client) => client.team.eq("red") }],
    joins: [join("sales", "credit", { credit: t.decimal({ scale: 2 }) }, { key: "client_id" })],
  },
) {
  orders = this.many(Orders, "clientId");
  spent = this.computed((c) => c.orders().sum((o) => o.total));
  initial = this.derived(
    t.text(),
    (c) => ({ name: c.name }),
    (rows) => rows.map(({ name }) => [...name][0]),
  );
}

class Notes extends embedded({ text: t.text() }) {}

class Orders extends table(
  "sales",
  "order",
  {
    id: t.bigint().id(),
    clientId: t.int("client_id"),
    price: t.decimal({ scale: 2 }),
    quantity: t.int(),
    placedAt: t.timestamp("placed_at"),
    deletedAt: t.timestamp("deleted_at").nullable(),
  },
  { extensions: [softDelete("deletedAt")] },
) {
  client = this.one(Clients, "clientId");
  notes = this.embedded(Notes, "notes");
  total = this.computed((o) => o.price.mul(o.quantity));
  size = this.computed((o) => when(o.quantity.gte(3), "large", "small"));
}

class Seats extends table("crm", "seat", {
  row: t.text().id(),
  number: t.int().id(),
  weight: t.float(),
  free: t.boolean(),
  day: t.date(),
  token: t.uuid(),
  owner: t.objectId(),
  code: t.bytes(),
  zone: t.enum(["front", "back"]),
  tags: t.array(t.text()),
  meta: t.json(),
}) {}

class Visits extends table("crm", "visit", { page: t.text() }) {}

const upTo = (count: number) => Array.from({ length: count }, (_, i) => i + 1);
const day = (n: number) => new Date(Date.UTC(2031, n % 3, n));

export function open(shared?: NonNullable<Parameters<typeof federation>[0]["cache"]>["shared"]) {
  const crm = arrays({
    client: upTo(7).map((id) => ({
      id,
      name: ["Zoë", "ada", "Bo", "😀", "Cy", "Di", "Eve"][id - 1],
      city: [null, "Oslo", "Rome"][id % 3],
      team: id === 6 ? "blue" : "red",
    })),
    seat: upTo(6).map((n) => ({
      row: "AB"[n % 2],
      number: n,
      weight: 1 / n,
      free: n % 3 === 0,
      day: day(n).toISOString().slice(0, 10),
      token: `0000000${7 - n}-0000-4000-8000-000000000000`,
      owner: String(n % 4).repeat(24),
      code: new Uint8Array([n % 2, 255 - n]),
      zone: n < 4 ? "front" : "back",
      tags: ["any", `tag${n}`],
      meta: { n },
    })),
    visit: ["/", "/", "/", "/a", "/a"].map((page) => ({ page })),
  });
  const sales = arrays({
    credit: upTo(4).map((id) => ({ client_id: id, credit: `${9 - id}.50` })),
    order: upTo(12).map((n) => ({
      id: 2n ** 60n + BigInt(n),
      client_id: (n % 7) + 1,
      price: `${n % 5}.25`,
      quantity: (n % 4) + 1,
      placed_at: day(n),
      deleted_at: n === 5 ? day(20) : null,
      notes: [{ text: `note ${n}` }],
    })),
  });
  const tables = { clients: Clients, orders: Orders, seats: Seats, visits: Visits };
  const db = federation({ sources: { crm, sales }, tables, cache: { shared } });
  return { db, reads: () => crm.reads + sales.reads };
}

/** Sets of more than two rows, with every kind of step, node and ordering value. */
export function setsOf({ clients, orders, seats, visits }: ReturnType<typeof open>["db"]) {
  const large = orders.where((o) => o.quantity.gt(2));
  return {
    "a table with a standing condition and a join": clients,
    "a table with soft deletes": orders,
    "with deleted rows": orders.withDeleted(),
    "a composite id": seats,
    "no id": visits,
    "text, descending": clients.orderBy((c) => c.name.desc()).select("name"),
    "nulls first": clients.orderBy((c) => [c.city.desc(), c.credit]).select("id"),
    "a timestamp": orders.orderBy((o) => o.placedAt).select("placedAt"),
    "a float": seats.orderBy((s) => s.weight).select("weight"),
    "the other types": seats.orderBy((s) => [s.free, s.zone, s.owner, s.day, s.token, s.code]).select("number"),
    "a computed order": orders.orderBy((o) => [o.size, o.total.desc()]).select("id", "size", "total"),
    "an aggregate across stores": clients.orderBy((c) => c.spent.desc()).select("name", "spent"),
    "a derived field": clients.orderBy((c) => c.initial).select("initial"),
    conditions: orders.where((o) => o.placedAt.month().in([1, 2]).or(o.price.between("1", 3).not())).select("id"),
    "a long list": clients.where((c) => c.id.in(upTo(300))).select("id"),
    "a search": seats.search("A").where((s) => s.tags.has("any")),
    "a traversal": large.client().select("name"),
    "values of another set": clients.where((c) => c.id.in(large.values((o) => o.clientId))).select("id"),
    "nested rows": clients.select((c) => ({
      orders: c
        .orders()
        .orderBy((o) => o.price)
        .limit(1)
        .select("price"),
    })),
    "embedded documents": large.notes(),
    groups: orders.groupBy(
      (o) => ({ client: o.clientId }),
      (group) => ({ orders: group.count(), mean: group.avg((o) => o.quantity) }),
    ),
    "distinct rows": orders.select("price").distinct(),
    "a slice": orders
      .offset(1)
      .limit(6)
      .where((o) => o.quantity.gt(1))
      .select("id"),
    "a union": large.union(orders.limit(2)).select("id"),
  };
}
