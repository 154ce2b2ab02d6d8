import { type Query, REVENUE } from "./query.js";

/** Queries in other shapes than those of TPC-H, and from other tables. A name starts with its shape. */
export const MULTI_HOP_QUERIES: readonly Query[] = [
  {
    name: "chain-parts",
    title: "The parts that one nation's customers ordered urgently in a year, by manufacturer",
    build: (db) =>
      db.nations
        .named("JAPAN")
        .customers()
        .orders()
        .placedIn("1996-01-01", "1997-01-01")
        .where((o) => o.urgent)
        .lines()
        .part()
        .groupBy(
          (p) => ({ manufacturer: p.manufacturer }),
          (parts) => ({ parts: parts.count(), dearest: parts.max((p) => p.retailPrice) }),
        )
        .orderBy((row) => row.manufacturer),
    sql: `
      SELECT p_mfgr, count(*), max(p_retailprice) FROM part
      WHERE p_partkey IN (
        SELECT l_partkey
        FROM nation JOIN customer ON c_nationkey = n_nationkey JOIN orders ON o_custkey = c_custkey
          JOIN lineitem ON l_orderkey = o_orderkey
        WHERE n_name = 'JAPAN' AND o_orderdate >= '1996-01-01' AND o_orderdate < '1997-01-01'
          AND o_orderpriority IN ('1-URGENT', '2-HIGH'))
      GROUP BY 1 ORDER BY 1`,
  },
  {
    name: "chain-buyers",
    title: "The richest customers who returned a part that is nearly out of stock",
    build: (db) =>
      db.supplies
        .where((s) => s.available.lt(100))
        .lines()
        .returned()
        .order()
        .customer()
        .orderBy((c) => c.balance.desc())
        .limit(20)
        .select("name", "country", "balance"),
    sql: `
      SELECT c_name, n_name, c_acctbal FROM customer JOIN nation ON n_nationkey = c_nationkey
      WHERE c_custkey IN (
        SELECT o_custkey
        FROM partsupp JOIN lineitem ON l_partkey = ps_partkey AND l_suppkey = ps_suppkey
          JOIN orders ON o_orderkey = l_orderkey
        WHERE ps_availqty < 100 AND l_returnflag = 'R')
      ORDER BY c_acctbal DESC, c_custkey LIMIT 20`,
  },
  {
    name: "chain-regions",
    title: "Each region's revenue from goods sent by rail",
    build: (db) =>
      db.regions
        .orderBy((r) => r.name)
        .select((r) => ({
          name: r.name,
          revenue: r
            .nations()
            .customers()
            .orders()
            .lines()
            .where((l) => l.mode.eq("RAIL"))
            .sum((l) => l.revenue),
        })),
    sql: `
      SELECT r_name, coalesce(revenue, 0.0000) FROM region LEFT JOIN (
        SELECT n_regionkey, sum(${REVENUE}) AS revenue
        FROM nation JOIN customer ON c_nationkey = n_nationkey JOIN orders ON o_custkey = c_custkey
          JOIN lineitem ON l_orderkey = o_orderkey
        WHERE l_shipmode = 'RAIL' GROUP BY 1) sold ON n_regionkey = r_regionkey
      ORDER BY 1`,
  },
  {
    name: "star-lines",
    title: "Lines chosen by their order, part, supplier and cost, by mode",
    build: (db) =>
      db.lines
        .where((l) => l.order().exists((o) => o.priority.eq("5-LOW")))
        .where((l) => l.part().exists((p) => p.size.lte(10)))
        .where((l) => l.supplier().exists((s) => s.balance.gt(5000)))
        .where((l) => l.supply().exists((s) => s.cost.lt(500)))
        .groupBy(
          (l) => ({ mode: l.mode }),
          (lines) => ({ lines: lines.count(), revenue: lines.sum((l) => l.revenue) }),
        )
        .orderBy((row) => row.mode),
    sql: `
      SELECT l_shipmode, count(*), sum(${REVENUE})
      FROM lineitem JOIN orders ON o_orderkey = l_orderkey JOIN part ON p_partkey = l_partkey
        JOIN supplier ON s_suppkey = l_suppkey JOIN partsupp ON ps_partkey = l_partkey AND ps_suppkey = l_suppkey
      WHERE o_orderpriority = '5-LOW' AND p_size <= 10 AND s_acctbal > 5000 AND ps_supplycost < 500
      GROUP BY 1 ORDER BY 1`,
  },
  {
    name: "star-suppliers",
    title: "One region's suppliers, each with its stock, its brass parts and its late lines",
    build: (db) =>
      db.regions
        .named("AFRICA")
        .nations()
        .suppliers()
        .orderBy((s) => s.id)
        .select((s) => ({
          name: s.name,
          country: s.country,
          stock: s.supplies().sum((x) => x.worth),
          brassParts: s
            .supplies()
            .part()
            .count((p) => p.type.endsWith("BRASS")),
          lateLines: s.lines().late().count(),
        })),
    sql: `
      SELECT s_name, n_name,
        (SELECT coalesce(sum(ps_supplycost * ps_availqty), 0.00) FROM partsupp WHERE ps_suppkey = s_suppkey),
        (SELECT count(*) FROM partsupp JOIN part ON p_partkey = ps_partkey
         WHERE ps_suppkey = s_suppkey AND p_type LIKE '%BRASS'),
        (SELECT count(*) FROM lineitem WHERE l_suppkey = s_suppkey AND l_receiptdate > l_commitdate)
      FROM supplier JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
      WHERE r_name = 'AFRICA' ORDER BY s_suppkey`,
  },
  {
    name: "cycle-orders",
    title: "A quarter's orders that have no line from their customer's region, by priority",
    build: (db) =>
      db.orders
        .placedIn("1997-01-01", "1997-04-01")
        .where((o) =>
          o
            .lines()
            .supplier()
            .nation()
            .exists((n) =>
              n.regionId.eq(
                o
                  .customer()
                  .nation()
                  .value((home) => home.regionId),
              ),
            )
            .not(),
        )
        .groupBy(
          (o) => ({ priority: o.priority }),
          (orders) => ({ orders: orders.count(), total: orders.sum((o) => o.total) }),
        )
        .orderBy((row) => row.priority),
    sql: `
      SELECT o_orderpriority, count(*), sum(o_totalprice)
      FROM orders JOIN customer ON c_custkey = o_custkey JOIN nation home ON home.n_nationkey = c_nationkey
      WHERE o_orderdate >= '1997-01-01' AND o_orderdate < '1997-04-01' AND NOT EXISTS (
        SELECT FROM lineitem JOIN supplier ON s_suppkey = l_suppkey JOIN nation ON n_nationkey = s_nationkey
        WHERE l_orderkey = o_orderkey AND n_regionkey = home.n_regionkey)
      GROUP BY 1 ORDER BY 1`,
  },
  {
    name: "cycle-suppliers",
    title: "The suppliers with the most customers in their own nation",
    build: (db) =>
      db.suppliers
        .select((s) => ({
          name: s.name,
          neighbours: s
            .lines()
            .order()
            .customer()
            .count((c) => c.nationId.eq(s.nationId)),
        }))
        .where((row) => row.neighbours.gt(0))
        .orderBy((row) => row.neighbours.desc())
        .limit(10),
    sql: `
      SELECT s_name, count(DISTINCT c_custkey)
      FROM supplier JOIN lineitem ON l_suppkey = s_suppkey JOIN orders ON o_orderkey = l_orderkey
        JOIN customer ON c_custkey = o_custkey AND c_nationkey = s_nationkey
      GROUP BY s_suppkey ORDER BY 2 DESC, s_suppkey LIMIT 10`,
  },
  {
    name: "self-basket",
    title: "The brands most often ordered together with magenta parts",
    build: (db) =>
      db.parts
        .where((p) => p.name.startsWith("magenta"))
        .lines()
        .order()
        .lines()
        .where((l) => l.part().exists((p) => p.name.startsWith("magenta").not()))
        .groupBy(
          (l) => ({ brand: l.part().value((p) => p.brand) }),
          (lines) => ({ quantity: lines.sum((l) => l.quantity) }),
        )
        .orderBy((row) => row.quantity.desc())
        .limit(5),
    sql: `
      SELECT p_brand, sum(l_quantity) FROM lineitem JOIN part ON p_partkey = l_partkey
      WHERE p_name NOT LIKE 'magenta%' AND l_orderkey IN (
        SELECT l_orderkey FROM lineitem JOIN part ON p_partkey = l_partkey WHERE p_name LIKE 'magenta%')
      GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5`,
  },
  {
    name: "self-rivals",
    title: "One nation's supplies that a European supplier has for under half the cost, by manufacturer",
    build: (db) =>
      db.nations
        .named("PERU")
        .suppliers()
        .supplies()
        .where((s) =>
          s
            .part()
            .supplies()
            .where((rival) => rival.cost.mul(2).lt(s.cost))
            .supplier()
            .nation()
            .region()
            .named("EUROPE")
            .exists(),
        )
        .groupBy(
          (s) => ({ manufacturer: s.part().value((p) => p.manufacturer) }),
          (supplies) => ({ worth: supplies.sum((s) => s.worth) }),
        )
        .orderBy((row) => row.manufacturer),
    sql: `
      SELECT p_mfgr, sum(ps_supplycost * ps_availqty)
      FROM nation JOIN supplier ON s_nationkey = n_nationkey JOIN partsupp own ON ps_suppkey = s_suppkey
        JOIN part ON p_partkey = ps_partkey
      WHERE n_name = 'PERU' AND EXISTS (
        SELECT FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
          JOIN region ON r_regionkey = n_regionkey
        WHERE ps_partkey = own.ps_partkey AND ps_supplycost * 2 < own.ps_supplycost AND r_name = 'EUROPE')
      GROUP BY 1 ORDER BY 1`,
  },
  {
    name: "self-repeats",
    title: "A month's orders whose customer had returned goods from an earlier order, by segment",
    build: (db) =>
      db.orders
        .placedIn("1993-01-01", "1993-02-01")
        .where((o) =>
          o
            .customer()
            .orders()
            .where((earlier) => earlier.placed.lt(o.placed))
            .lines()
            .returned()
            .exists(),
        )
        .groupBy(
          (o) => ({ segment: o.customer().value((c) => c.segment) }),
          (orders) => ({ orders: orders.count() }),
        )
        .orderBy((row) => row.segment),
    sql: `
      SELECT c_mktsegment, count(*) FROM orders later JOIN customer ON c_custkey = o_custkey
      WHERE o_orderdate >= '1993-01-01' AND o_orderdate < '1993-02-01' AND EXISTS (
        SELECT FROM orders JOIN lineitem ON l_orderkey = o_orderkey
        WHERE o_custkey = later.o_custkey AND o_orderdate < later.o_orderdate AND l_returnflag = 'R')
      GROUP BY 1 ORDER BY 1`,
  },
  {
    name: "levels-nations",
    title: "For each nation of a region, the mean of its customers' largest orders by quantity",
    build: (db) =>
      db.regions
        .named("MIDDLE EAST")
        .nations()
        .orderBy((n) => n.name)
        .select((n) => ({
          name: n.name,
          largest: n.customers().avg((c) => c.orders().max((o) => o.lines().sum((l) => l.quantity))),
        })),
    sql: `
      SELECT n_name, avg(largest)::float8 FROM (
        SELECT n_name, max(quantity) AS largest FROM (
          SELECT n_name, c_custkey, sum(l_quantity) AS quantity
          FROM region JOIN nation ON n_regionkey = r_regionkey LEFT JOIN customer ON c_nationkey = n_nationkey
            LEFT JOIN orders ON o_custkey = c_custkey LEFT JOIN lineitem ON l_orderkey = o_orderkey
          WHERE r_name = 'MIDDLE EAST' GROUP BY n_name, c_custkey, o_orderkey) by_order
        GROUP BY n_name, c_custkey) by_customer
      GROUP BY 1 ORDER BY 1`,
  },
  {
    name: "levels-brands",
    title: "For each brand, its large parts that sold more to urgent orders than their scarcest supplier has",
    build: (db) =>
      db.parts
        .where((p) => p.size.gt(40))
        .select((p) => ({
          brand: p.brand,
          sold: p
            .lines()
            .where((l) => l.order().value((o) => o.urgent))
            .sum((l) => l.quantity),
          scarcest: p.supplies().min((s) => s.available),
        }))
        .where((p) => p.sold.gt(p.scarcest))
        .groupBy(
          (p) => ({ brand: p.brand }),
          (parts) => ({ parts: parts.count(), mostSold: parts.max((p) => p.sold) }),
        )
        .orderBy((row) => row.brand),
    sql: `
      SELECT p_brand, count(*), max(sold) FROM (
        SELECT p_partkey, p_brand, sum(l_quantity) AS sold
        FROM part JOIN lineitem ON l_partkey = p_partkey JOIN orders ON o_orderkey = l_orderkey
        WHERE p_size > 40 AND o_orderpriority IN ('1-URGENT', '2-HIGH') GROUP BY 1) by_part
      WHERE sold > (SELECT min(ps_availqty) FROM partsupp WHERE ps_partkey = p_partkey)
      GROUP BY 1 ORDER BY 1`,
  },
];
