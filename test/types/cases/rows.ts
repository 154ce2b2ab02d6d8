import type { Json, Page, RowOf } from "setwise";
import { rowOf, typeOf } from "./exact.js";
import { db } from "./model.js";

rowOf(db.kinds).is<{
  int: number;
  bigint: bigint;
  float: number;
  decimal: string;
  text: string;
  boolean: boolean;
  timestamp: Date;
  date: string;
  uuid: string;
  objectId: string;
  json: Json;
  shaped: { a: number };
  bytes: Uint8Array;
  enum: "red" | "green";
  array: number[];
  holes: (string | null)[];
  maybe: number | null;
  maybeText: string | null;
}>();

type Order = { id: number; clientId: number; gone: boolean };
declare const order: RowOf<typeof db.orders>;
typeOf(order).is<Order>();

// Each way to fetch.
typeOf(await db.orders.first()).is<Order | undefined>();
typeOf(await db.orders.get(1)).is<Order | undefined>();
typeOf(await db.orders.page({ size: 1, after: undefined })).is<Page<Order>>();
for await (const row of db.orders.stream()) typeOf(row).is<Order>();

// Business methods survive each step.
rowOf(db.orders.search("x").limit(1).offset(1).using("fetch").goodClient().good().late()).is<Order>();
rowOf(db.clients.union(db.clients).except(db.clients.good()).withId(1).referrer().late()).is<Order>();
typeOf(await db.clients.summary()).is<{ id: number; spent: number }[]>();
typeOf(await db.clients.topSpend()).is<number>();

// Selections, which can be narrowed in turn.
rowOf(db.clients.select("name", "count", "lateCount")).is<{ name: string; count: number | null; lateCount: number }>();
rowOf(db.orders.select("goodName", "share", "label")).is<{
  goodName: string | null;
  share: number | null;
  label: string;
}>();
rowOf(
  db.orders
    .select((o) => ({ n: o.id, name: o.goodName }))
    .where((row) => row.n.gt(1))
    .select("name")
    .distinct(),
).is<{ name: string | null }>();
rowOf(db.orders.select(() => ({ text: "x", n: 1, at: new Date() }))).is<{ text: string; n: number; at: Date }>();

// One gives an object or null, and many an array.
rowOf(
  db.orders.select((o) => ({
    client: o.client().select("name"),
    narrowed: o.goodClient().referrer().select("id"),
    siblings: o.client().orders().select("id", "goodName"),
    seat: o.seat(),
    inner: { label: o.label },
  })),
).is<{
  client: { name: string } | null;
  narrowed: { id: number } | null;
  siblings: { id: number; goodName: string | null }[];
  seat: { row: string; number: number; taken: boolean } | null;
  inner: { label: string };
}>();
rowOf(
  db.clients.select((c) => ({
    deep: c.orders().select((o) => ({ client: o.client().select("id") })),
    throughMany: c.orders().client().select("id"),
    ids: c.orders().values((o) => o.id),
    tags: c.tags(),
    notes: c.notes(),
  })),
).is<{
  deep: { client: { id: number } | null }[];
  throughMany: { id: number }[];
  ids: number[];
  tags: { id: string }[];
  notes: { text: string }[];
}>();

// Groups.
rowOf(
  db.orders
    .groupBy(
      (o) => ({ name: o.goodName }),
      (group) => ({ count: group.count(), sum: group.sum((o) => o.total), orders: group.select("id") }),
    )
    .orderBy((row) => row.count.desc()),
).is<{ name: string | null; count: number; sum: number; orders: { id: number }[] }>();
rowOf(db.kinds.groupBy((k) => ({ enum: k.enum }))).is<{ enum: "red" | "green" }>();

// Scalars.
typeOf(await db.kinds.count()).is<number>();
typeOf(await db.kinds.exists()).is<boolean>();
typeOf(await db.kinds.sum((k) => k.maybe)).is<number>();
typeOf(await db.kinds.sum((k) => k.decimal)).is<string>();
typeOf(await db.kinds.sum((k) => k.bigint)).is<bigint>();
typeOf(await db.kinds.avg((k) => k.decimal)).is<number | null>();
typeOf(await db.kinds.min((k) => k.timestamp)).is<Date | null>();
typeOf(await db.kinds.max((k) => k.enum)).is<"red" | "green" | null>();
typeOf(await db.kinds.value((k) => k.shaped)).is<{ a: number } | null>();
typeOf(await db.kinds.values((k) => k.maybeText)).is<string[]>();

// Ids.
typeOf(await db.seats.select("taken").get({ row: "A", number: 1 })).is<{ taken: boolean } | undefined>();
db.clients.select((c) => ({ referrer: db.clients.withId(c.referrerId) }));
