import { type Federation, t, table } from "setwise";

/** The tables of each source. A placement puts each source in some store. */
export const SOURCES = {
  parties: ["region", "nation", "supplier", "customer"],
  catalogue: ["part", "partsupp"],
  sales: ["orders", "lineitem"],
} as const;

// Setwise has no operator for a pattern or a substring, so the three fields that need one are derived.

const TWO_PLACES = { scale: 2 };

class Regions extends table("parties", "region", {
  id: t.int("r_regionkey").id(),
  name: t.text("r_name"),
  comment: t.text("r_comment"),
}) {
  nations = this.many(Nations, "regionId");

  named(name: string) {
    return this.where((r) => r.name.eq(name));
  }
}

class Nations extends table("parties", "nation", {
  id: t.int("n_nationkey").id(),
  name: t.text("n_name"),
  regionId: t.int("n_regionkey"),
  comment: t.text("n_comment"),
}) {
  region = this.one(Regions, "regionId");
  customers = this.many(Customers, "nationId");
  suppliers = this.many(Suppliers, "nationId");

  named(name: string) {
    return this.where((n) => n.name.eq(name));
  }
}

class Suppliers extends table("parties", "supplier", {
  id: t.int("s_suppkey").id(),
  name: t.text("s_name"),
  address: t.text("s_address"),
  nationId: t.int("s_nationkey"),
  phone: t.text("s_phone"),
  balance: t.decimal("s_acctbal", TWO_PLACES),
  comment: t.text("s_comment"),
}) {
  nation = this.one(Nations, "nationId");
  supplies = this.many(Supplies, "supplierId");
  lines = this.many(Lines, "supplierId");
  country = this.computed((s) => s.nation().value((n) => n.name));
  complainedOf = this.derived(
    t.boolean(),
    (s) => ({ text: s.comment }),
    (rows) => rows.map(({ text }) => /Customer.*Complaints/.test(text)),
  );
}

class Customers extends table("parties", "customer", {
  id: t.int("c_custkey").id(),
  name: t.text("c_name"),
  address: t.text("c_address"),
  nationId: t.int("c_nationkey"),
  phone: t.text("c_phone"),
  balance: t.decimal("c_acctbal", TWO_PLACES),
  segment: t.text("c_mktsegment"),
  comment: t.text("c_comment"),
}) {
  nation = this.one(Nations, "nationId");
  orders = this.many(Orders, "customerId");
  country = this.computed((c) => c.nation().value((n) => n.name));
  diallingCode = this.derived(
    t.text(),
    (c) => ({ phone: c.phone }),
    (rows) => rows.map(({ phone }) => phone.slice(0, 2)),
  );
}

class Parts extends table("catalogue", "part", {
  id: t.int("p_partkey").id(),
  name: t.text("p_name"),
  manufacturer: t.text("p_mfgr"),
  brand: t.text("p_brand"),
  type: t.text("p_type"),
  size: t.int("p_size"),
  container: t.text("p_container"),
  retailPrice: t.decimal("p_retailprice", TWO_PLACES),
  comment: t.text("p_comment"),
}) {
  supplies = this.many(Supplies, "partId");
  lines = this.many(Lines, "partId");
}

/** What one supplier has of one part. */
class Supplies extends table("catalogue", "partsupp", {
  partId: t.int("ps_partkey").id(),
  supplierId: t.int("ps_suppkey").id(),
  available: t.int("ps_availqty"),
  cost: t.decimal("ps_supplycost", TWO_PLACES),
  comment: t.text("ps_comment"),
}) {
  part = this.one(Parts, "partId");
  supplier = this.one(Suppliers, "supplierId");
  lines = this.many(Lines, ["partId", "supplierId"]);
  worth = this.computed((s) => s.cost.mul(s.available));
}

class Orders extends table("sales", "orders", {
  id: t.int("o_orderkey").id(),
  customerId: t.int("o_custkey"),
  status: t.text("o_orderstatus"),
  total: t.decimal("o_totalprice", TWO_PLACES),
  placed: t.date("o_orderdate"),
  priority: t.text("o_orderpriority"),
  clerk: t.text("o_clerk"),
  shipPriority: t.int("o_shippriority"),
  comment: t.text("o_comment"),
}) {
  customer = this.one(Customers, "customerId");
  lines = this.many(Lines, "orderId");
  urgent = this.computed((o) => o.priority.in(["1-URGENT", "2-HIGH"]));
  special = this.derived(
    t.boolean(),
    (o) => ({ text: o.comment }),
    (rows) => rows.map(({ text }) => /special.*requests/.test(text)),
  );

  placedIn(from: string, before: string) {
    return this.where((o) => o.placed.gte(from).and(o.placed.lt(before)));
  }
}

class Lines extends table("sales", "lineitem", {
  orderId: t.int("l_orderkey").id(),
  number: t.int("l_linenumber").id(),
  partId: t.int("l_partkey"),
  supplierId: t.int("l_suppkey"),
  quantity: t.decimal("l_quantity", TWO_PLACES),
  price: t.decimal("l_extendedprice", TWO_PLACES),
  discount: t.decimal("l_discount", TWO_PLACES),
  tax: t.decimal("l_tax", TWO_PLACES),
  returnFlag: t.text("l_returnflag"),
  status: t.text("l_linestatus"),
  shipped: t.date("l_shipdate"),
  promised: t.date("l_commitdate"),
  received: t.date("l_receiptdate"),
  instruction: t.text("l_shipinstruct"),
  mode: t.text("l_shipmode"),
  comment: t.text("l_comment"),
}) {
  order = this.one(Orders, "orderId");
  part = this.one(Parts, "partId");
  supplier = this.one(Suppliers, "supplierId");
  supply = this.one(Supplies, ["partId", "supplierId"]);
  revenue = this.computed((l) => l.price.sub(l.price.mul(l.discount)));

  shippedIn(from: string, before: string) {
    return this.where((l) => l.shipped.gte(from).and(l.shipped.lt(before)));
  }

  late() {
    return this.where((l) => l.received.gt(l.promised));
  }

  returned() {
    return this.where((l) => l.returnFlag.eq("R"));
  }
}

export const tables = {
  regions: Regions,
  nations: Nations,
  suppliers: Suppliers,
  customers: Customers,
  parts: Parts,
  supplies: Supplies,
  orders: Orders,
  lines: Lines,
};

export type Tpch = Federation<typeof tables>;
