import { type Federation, federation, type Source, t, table } from "setwise";
import type { Turn } from "../harness/measure.js";

export class Clients extends table("crm", "client", {
  id: t.int().id(),
  name: t.text(),
  isPaying: t.boolean("is_paying"),
  /** Each number from 0 once, at random, so that `rank < n` picks exactly n scattered clients. */
  rank: t.int(),
}) {
  orders = this.many(Orders, "clientId");
  spent = this.computed((c) => c.orders().sum((o) => o.amount));
}

export class Orders extends table("sales", "orders", {
  id: t.int().id(),
  clientId: t.int("client_id"),
  amount: t.int(),
  status: t.text(),
  placedAt: t.timestamp("placed_at"),
  isDeleted: t.boolean("is_deleted"),
}) {
  client = this.one(Clients, "clientId");
  lines = this.many(Lines, "orderId");
  clientName = this.computed((o) => o.client().value((c) => c.name));
  total = this.computed((o) => o.lines().sum((l) => l.total));
}

class Lines extends table("sales", "order_line", {
  id: t.int().id(),
  orderId: t.int("order_id"),
  productId: t.int("product_id"),
  quantity: t.int(),
}) {
  product = this.one(Products, "productId");
  total = this.computed((l) => l.quantity.mul(l.product().value((p) => p.price)));
}

class Products extends table("sales", "product", { id: t.int().id(), name: t.text(), price: t.int() }) {}

export interface Order {
  id: number;
  clientId: number;
  amount: number;
  status: string;
  placedAt: Date;
  isDeleted: boolean;
}

const tables = { clients: Clients, orders: Orders, lines: Lines };

export type Db = Federation<typeof tables>;

/** Gives the federation for a turn: one that counts statements, if the turn has a meter. Nothing is `cached`. */
export function bind(crm: Source, sales: Source): (turn: Turn) => Db {
  const sources = { crm, sales };
  const plain = federation({ sources, tables });
  return ({ meter }) => (meter ? federation({ sources, tables, onQuery: ({ rows }) => meter(rows) }) : plain);
}

/** Makes something once for each federation that `db` gives, such as a prepared query. */
export function perFederation<Made>(db: (turn: Turn) => Db, make: (db: Db) => Made): (turn: Turn) => Made {
  const plain = make(db({ round: 0 }));
  return (turn) => (turn.meter ? make(db(turn)) : plain);
}
