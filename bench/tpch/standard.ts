import { when } from "setwise";
import { type Query, REVENUE } from "./query.js";

const SIZES = [49, 14, 23, 45, 19, 3, 36, 9];
const DIALLING_CODES = ["13", "31", "23", "29", "30", "18", "17"];

/** The substitution parameters whose usual values leave no rows in a tiny database. */
export interface Substitutions {
  readonly q2: { readonly size: number; readonly metal: string };
  readonly q17: { readonly brand: string; readonly container: string };
  readonly q18: { readonly quantity: number };
  readonly q19: { readonly brands: readonly [string, string, string] };
}

const VALIDATION: Substitutions = {
  q2: { size: 15, metal: "BRASS" },
  q17: { brand: "Brand#23", container: "MED BOX" },
  q18: { quantity: 300 },
  q19: { brands: ["Brand#12", "Brand#23", "Brand#34"] },
};

/**
 * The 22 queries of TPC-H, with the values that its specification gives for validation. The SQL also breaks the ties
 * that the specification leaves open.
 */
export function standardQueries(scaleFactor: number, { q2, q17, q18, q19 }: Substitutions = VALIDATION): Query[] {
  const stockShare = (0.0001 / scaleFactor).toFixed(10);
  return [
    {
      name: "q1",
      title: "Pricing summary",
      build: (db) =>
        db.lines
          .where((l) => l.shipped.lte("1998-09-02"))
          .groupBy(
            (l) => ({ returnFlag: l.returnFlag, status: l.status }),
            (lines) => ({
              quantity: lines.sum((l) => l.quantity),
              price: lines.sum((l) => l.price),
              revenue: lines.sum((l) => l.revenue),
              charge: lines.sum((l) => l.revenue.mul(l.tax.add(1))),
              meanQuantity: lines.avg((l) => l.quantity),
              meanPrice: lines.avg((l) => l.price),
              meanDiscount: lines.avg((l) => l.discount),
              lines: lines.count(),
            }),
          )
          .orderBy((row) => [row.returnFlag, row.status]),
      sql: `
      SELECT l_returnflag, l_linestatus, sum(l_quantity), sum(l_extendedprice), sum(${REVENUE}),
        sum(${REVENUE} * (1 + l_tax)), avg(l_quantity)::float8, avg(l_extendedprice)::float8,
        avg(l_discount)::float8, count(*)
      FROM lineitem WHERE l_shipdate <= '1998-09-02' GROUP BY 1, 2 ORDER BY 1, 2`,
    },
    {
      name: "q2",
      title: "Minimum cost supplier",
      build(db) {
        const european = db.regions
          .named("EUROPE")
          .nations()
          .suppliers()
          .values((s) => s.id);
        return db.parts
          .where((p) => p.size.eq(q2.size).and(p.type.endsWith(q2.metal)))
          .supplies()
          .where((s) => s.supplierId.in(european))
          .where((s) =>
            s.cost.eq(
              s
                .part()
                .supplies()
                .where((rival) => rival.supplierId.in(european))
                .min((rival) => rival.cost),
            ),
          )
          .select((s) => ({
            balance: s.supplier().value((x) => x.balance),
            name: s.supplier().value((x) => x.name),
            country: s.supplier().value((x) => x.country),
            partId: s.partId,
            manufacturer: s.part().value((p) => p.manufacturer),
            address: s.supplier().value((x) => x.address),
            phone: s.supplier().value((x) => x.phone),
            comment: s.supplier().value((x) => x.comment),
          }))
          .orderBy((row) => [row.balance.desc(), row.country, row.name, row.partId])
          .limit(100);
      },
      sql: `
      SELECT s_acctbal, s_name, n_name, p_partkey, p_mfgr, s_address, s_phone, s_comment
      FROM part JOIN partsupp ON ps_partkey = p_partkey JOIN supplier ON s_suppkey = ps_suppkey
        JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
      WHERE p_size = ${q2.size} AND p_type LIKE '%${q2.metal}' AND r_name = 'EUROPE' AND ps_supplycost = (
        SELECT min(ps_supplycost)
        FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
          JOIN region ON r_regionkey = n_regionkey
        WHERE ps_partkey = p_partkey AND r_name = 'EUROPE')
      ORDER BY 1 DESC, 3, 2, 4 LIMIT 100`,
    },
    {
      name: "q3",
      title: "Shipping priority",
      build: (db) =>
        db.customers
          .where((c) => c.segment.eq("BUILDING"))
          .orders()
          .where((o) => o.placed.lt("1995-03-15"))
          .lines()
          .where((l) => l.shipped.gt("1995-03-15"))
          .groupBy(
            (l) => ({
              orderId: l.orderId,
              placed: l.order().value((o) => o.placed),
              shipPriority: l.order().value((o) => o.shipPriority),
            }),
            (lines) => ({ revenue: lines.sum((l) => l.revenue) }),
          )
          .orderBy((row) => [row.revenue.desc(), row.placed])
          .limit(10),
      sql: `
      SELECT l_orderkey, o_orderdate, o_shippriority, sum(${REVENUE})
      FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
      WHERE c_mktsegment = 'BUILDING' AND o_orderdate < '1995-03-15' AND l_shipdate > '1995-03-15'
      GROUP BY 1, 2, 3 ORDER BY 4 DESC, 2, 1 LIMIT 10`,
    },
    {
      name: "q4",
      title: "Order priority checking",
      build: (db) =>
        db.orders
          .placedIn("1993-07-01", "1993-10-01")
          .where((o) => o.lines().late().exists())
          .groupBy(
            (o) => ({ priority: o.priority }),
            (orders) => ({ orders: orders.count() }),
          )
          .orderBy((row) => row.priority),
      sql: `
      SELECT o_orderpriority, count(*) FROM orders
      WHERE o_orderdate >= '1993-07-01' AND o_orderdate < '1993-10-01'
        AND EXISTS (SELECT FROM lineitem WHERE l_orderkey = o_orderkey AND l_commitdate < l_receiptdate)
      GROUP BY 1 ORDER BY 1`,
    },
    {
      name: "q5",
      title: "Local supplier volume",
      build: (db) =>
        db.regions
          .named("ASIA")
          .nations()
          .customers()
          .orders()
          .placedIn("1994-01-01", "1995-01-01")
          .lines()
          .where((l) =>
            l
              .supplier()
              .value((s) => s.nationId)
              .eq(
                l
                  .order()
                  .customer()
                  .value((c) => c.nationId),
              ),
          )
          .groupBy(
            (l) => ({ country: l.supplier().value((s) => s.country) }),
            (lines) => ({ revenue: lines.sum((l) => l.revenue) }),
          )
          .orderBy((row) => row.revenue.desc()),
      sql: `
      SELECT n_name, sum(${REVENUE})
      FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
        JOIN supplier ON s_suppkey = l_suppkey AND s_nationkey = c_nationkey
        JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
      WHERE r_name = 'ASIA' AND o_orderdate >= '1994-01-01' AND o_orderdate < '1995-01-01'
      GROUP BY 1 ORDER BY 2 DESC, 1`,
    },
    {
      name: "q6",
      title: "Forecasting revenue change",
      build: (db) =>
        db.lines
          .shippedIn("1994-01-01", "1995-01-01")
          .where((l) => l.discount.between("0.05", "0.07").and(l.quantity.lt(24)))
          .sum((l) => l.price.mul(l.discount)),
      sql: `
      SELECT coalesce(sum(l_extendedprice * l_discount), 0.0000) FROM lineitem
      WHERE l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01' AND l_discount BETWEEN 0.05 AND 0.07
        AND l_quantity < 24`,
    },
    {
      name: "q7",
      title: "Volume shipping",
      build: (db) =>
        db.lines
          .where((l) => l.shipped.between("1995-01-01", "1996-12-31"))
          .select((l) => ({
            from: l.supplier().value((s) => s.country),
            to: l
              .order()
              .customer()
              .value((c) => c.country),
            year: l.shipped.year(),
            revenue: l.revenue,
          }))
          .where(({ from, to }) =>
            from
              .eq("FRANCE")
              .and(to.eq("GERMANY"))
              .or(from.eq("GERMANY").and(to.eq("FRANCE"))),
          )
          .groupBy(
            ({ from, to, year }) => ({ from, to, year }),
            (lines) => ({ revenue: lines.sum((l) => l.revenue) }),
          )
          .orderBy((row) => [row.from, row.to, row.year]),
      sql: `
      SELECT seller.n_name, buyer.n_name, extract(year FROM l_shipdate)::int, sum(${REVENUE})
      FROM lineitem JOIN supplier ON s_suppkey = l_suppkey JOIN nation seller ON seller.n_nationkey = s_nationkey
        JOIN orders ON o_orderkey = l_orderkey JOIN customer ON c_custkey = o_custkey
        JOIN nation buyer ON buyer.n_nationkey = c_nationkey
      WHERE l_shipdate BETWEEN '1995-01-01' AND '1996-12-31'
        AND (seller.n_name = 'FRANCE' AND buyer.n_name = 'GERMANY'
          OR seller.n_name = 'GERMANY' AND buyer.n_name = 'FRANCE')
      GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`,
    },
    {
      name: "q8",
      title: "National market share",
      build: (db) =>
        db.regions
          .named("AMERICA")
          .nations()
          .customers()
          .orders()
          .placedIn("1995-01-01", "1997-01-01")
          .lines()
          .where((l) => l.part().exists((p) => p.type.eq("ECONOMY ANODIZED STEEL")))
          .groupBy(
            (l) => ({ year: l.order().value((o) => o.placed.year()) }),
            (lines) => ({
              share: lines
                .where((l) => l.supplier().nation().named("BRAZIL").exists())
                .sum((l) => l.revenue)
                .div(lines.sum((l) => l.revenue)),
            }),
          )
          .orderBy((row) => row.year),
      sql: `
      SELECT extract(year FROM o_orderdate)::int,
        (sum(CASE WHEN seller.n_name = 'BRAZIL' THEN ${REVENUE} ELSE 0 END) / sum(${REVENUE}))::float8
      FROM part JOIN lineitem ON l_partkey = p_partkey JOIN orders ON o_orderkey = l_orderkey
        JOIN customer ON c_custkey = o_custkey JOIN nation buyer ON buyer.n_nationkey = c_nationkey
        JOIN region ON r_regionkey = buyer.n_regionkey
        JOIN supplier ON s_suppkey = l_suppkey JOIN nation seller ON seller.n_nationkey = s_nationkey
      WHERE r_name = 'AMERICA' AND o_orderdate BETWEEN '1995-01-01' AND '1996-12-31'
        AND p_type = 'ECONOMY ANODIZED STEEL'
      GROUP BY 1 ORDER BY 1`,
    },
    {
      name: "q9",
      title: "Product type profit",
      build: (db) =>
        db.parts
          .where((p) => p.name.contains("green"))
          .lines()
          .groupBy(
            (l) => ({ country: l.supplier().value((s) => s.country), year: l.order().value((o) => o.placed.year()) }),
            (lines) => ({ profit: lines.sum((l) => l.revenue.sub(l.quantity.mul(l.supply().value((s) => s.cost)))) }),
          )
          .orderBy((row) => [row.country, row.year.desc()]),
      sql: `
      SELECT n_name, extract(year FROM o_orderdate)::int, sum(${REVENUE} - ps_supplycost * l_quantity)
      FROM part JOIN lineitem ON l_partkey = p_partkey JOIN orders ON o_orderkey = l_orderkey
        JOIN partsupp ON ps_partkey = l_partkey AND ps_suppkey = l_suppkey
        JOIN supplier ON s_suppkey = l_suppkey JOIN nation ON n_nationkey = s_nationkey
      WHERE p_name LIKE '%green%' GROUP BY 1, 2 ORDER BY 1, 2 DESC`,
    },
    {
      name: "q10",
      title: "Returned items",
      build: (db) =>
        db.customers
          .select((c) => ({
            id: c.id,
            name: c.name,
            lost: c
              .orders()
              .placedIn("1993-10-01", "1994-01-01")
              .lines()
              .returned()
              .sum((l) => l.revenue),
            balance: c.balance,
            country: c.country,
            address: c.address,
            phone: c.phone,
            comment: c.comment,
          }))
          .where((row) => row.lost.gt(0))
          .orderBy((row) => row.lost.desc())
          .limit(20),
      sql: `
      SELECT c_custkey, c_name, sum(${REVENUE}), c_acctbal, n_name, c_address, c_phone, c_comment
      FROM customer JOIN nation ON n_nationkey = c_nationkey JOIN orders ON o_custkey = c_custkey
        JOIN lineitem ON l_orderkey = o_orderkey
      WHERE o_orderdate >= '1993-10-01' AND o_orderdate < '1994-01-01' AND l_returnflag = 'R'
      GROUP BY c_custkey, n_name ORDER BY 3 DESC, 1 LIMIT 20`,
    },
    {
      name: "q11",
      title: "Important stock",
      build(db) {
        const stock = db.nations.named("GERMANY").suppliers().supplies();
        return stock
          .groupBy(
            (s) => ({ partId: s.partId }),
            (supplies) => ({ worth: supplies.sum((s) => s.worth) }),
          )
          .where((row) => row.worth.gt(stock.sum((s) => s.worth).mul(stockShare)))
          .orderBy((row) => row.worth.desc());
      },
      sql: `
      SELECT ps_partkey, sum(ps_supplycost * ps_availqty)
      FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
      WHERE n_name = 'GERMANY' GROUP BY 1
      HAVING sum(ps_supplycost * ps_availqty) > (
        SELECT sum(ps_supplycost * ps_availqty) * ${stockShare}
        FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
        WHERE n_name = 'GERMANY')
      ORDER BY 2 DESC, 1`,
    },
    {
      name: "q12",
      title: "Shipping modes and order priority",
      build: (db) =>
        db.lines
          .late()
          .where((l) => l.mode.in(["MAIL", "SHIP"]).and(l.shipped.lt(l.promised)))
          .where((l) => l.received.gte("1994-01-01").and(l.received.lt("1995-01-01")))
          .groupBy(
            (l) => ({ mode: l.mode }),
            (lines) => ({
              high: lines.count((l) => l.order().value((o) => o.urgent)),
              low: lines.count((l) => l.order().value((o) => o.urgent.not())),
            }),
          )
          .orderBy((row) => row.mode),
      sql: `
      SELECT l_shipmode, count(*) FILTER (WHERE o_orderpriority IN ('1-URGENT', '2-HIGH')),
        count(*) FILTER (WHERE o_orderpriority NOT IN ('1-URGENT', '2-HIGH'))
      FROM lineitem JOIN orders ON o_orderkey = l_orderkey
      WHERE l_shipmode IN ('MAIL', 'SHIP') AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate
        AND l_receiptdate >= '1994-01-01' AND l_receiptdate < '1995-01-01'
      GROUP BY 1 ORDER BY 1`,
    },
    {
      name: "q13",
      title: "Customer distribution",
      build: (db) =>
        db.customers
          .groupBy(
            (c) => ({ orders: c.orders().count((o) => o.special.not()) }),
            (customers) => ({ customers: customers.count() }),
          )
          .orderBy((row) => [row.customers.desc(), row.orders.desc()]),
      sql: `
      SELECT placed, count(*) FROM (
        SELECT count(o_orderkey) AS placed
        FROM customer LEFT JOIN orders ON o_custkey = c_custkey AND o_comment NOT LIKE '%special%requests%'
        GROUP BY c_custkey) counts
      GROUP BY 1 ORDER BY 2 DESC, 1 DESC`,
    },
    {
      name: "q14",
      title: "Promotion effect",
      build: (db) =>
        db.lines.shippedIn("1995-09-01", "1995-10-01").groupBy(
          () => ({}),
          (lines) => ({
            percent: lines
              .sum((l) =>
                when(
                  l.part().value((p) => p.type.startsWith("PROMO")),
                  l.revenue,
                  0,
                ),
              )
              .mul(100)
              .div(lines.sum((l) => l.revenue)),
          }),
        ),
      sql: `
      SELECT (100 * sum(CASE WHEN p_type LIKE 'PROMO%' THEN ${REVENUE} ELSE 0 END) / sum(${REVENUE}))::float8
      FROM lineitem JOIN part ON p_partkey = l_partkey
      WHERE l_shipdate >= '1995-09-01' AND l_shipdate < '1995-10-01'`,
    },
    {
      name: "q15",
      title: "Top supplier",
      build(db) {
        const sellers = db.suppliers.select((s) => ({
          id: s.id,
          name: s.name,
          address: s.address,
          phone: s.phone,
          revenue: s
            .lines()
            .shippedIn("1996-01-01", "1996-04-01")
            .sum((l) => l.revenue),
        }));
        return sellers.where((s) => s.revenue.eq(sellers.max((rival) => rival.revenue))).orderBy((s) => s.id);
      },
      sql: `
      WITH sold AS (
        SELECT l_suppkey, sum(${REVENUE}) AS revenue FROM lineitem
        WHERE l_shipdate >= '1996-01-01' AND l_shipdate < '1996-04-01' GROUP BY 1)
      SELECT s_suppkey, s_name, s_address, s_phone, revenue FROM supplier JOIN sold ON l_suppkey = s_suppkey
      WHERE revenue = (SELECT max(revenue) FROM sold) ORDER BY 1`,
    },
    {
      name: "q16",
      title: "Parts and suppliers",
      build: (db) =>
        db.parts
          .where((p) => p.brand.ne("Brand#45").and(p.type.startsWith("MEDIUM POLISHED").not(), p.size.in(SIZES)))
          .supplies()
          .where((s) => s.supplierId.notIn(db.suppliers.where((x) => x.complainedOf).values((x) => x.id)))
          .groupBy(
            (s) => ({
              brand: s.part().value((p) => p.brand),
              type: s.part().value((p) => p.type),
              size: s.part().value((p) => p.size),
            }),
            (supplies) => ({ suppliers: supplies.select("supplierId").distinct().count() }),
          )
          .orderBy((row) => [row.suppliers.desc(), row.brand, row.type, row.size]),
      sql: `
      SELECT p_brand, p_type, p_size, count(DISTINCT ps_suppkey) FROM part JOIN partsupp ON ps_partkey = p_partkey
      WHERE p_brand <> 'Brand#45' AND p_type NOT LIKE 'MEDIUM POLISHED%' AND p_size IN (${SIZES})
        AND ps_suppkey NOT IN (SELECT s_suppkey FROM supplier WHERE s_comment LIKE '%Customer%Complaints%')
      GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3`,
    },
    {
      name: "q17",
      title: "Small-quantity-order revenue",
      build: (db) =>
        db.parts
          .where((p) => p.brand.eq(q17.brand).and(p.container.eq(q17.container)))
          .lines()
          .where((l) =>
            l.quantity.lt(
              l
                .part()
                .lines()
                .avg((other) => other.quantity)
                .div(5),
            ),
          )
          .sum((l) => l.price.div(7)),
      sql: `
      SELECT coalesce(sum(l_extendedprice) / 7, 0)::float8 FROM lineitem JOIN part ON p_partkey = l_partkey
      WHERE p_brand = '${q17.brand}' AND p_container = '${q17.container}'
        AND l_quantity < (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_partkey = p_partkey)`,
    },
    {
      name: "q18",
      title: "Large volume customers",
      build: (db) =>
        db.orders
          .select((o) => ({
            customer: o.customer().value((c) => c.name),
            customerId: o.customerId,
            id: o.id,
            placed: o.placed,
            total: o.total,
            quantity: o.lines().sum((l) => l.quantity),
          }))
          .where((row) => row.quantity.gt(q18.quantity))
          .orderBy((row) => [row.total.desc(), row.placed])
          .limit(100),
      sql: `
      SELECT c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice, sum(l_quantity)
      FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
      WHERE o_orderkey IN (SELECT l_orderkey FROM lineitem GROUP BY 1 HAVING sum(l_quantity) > ${q18.quantity})
      GROUP BY 1, 2, 3, 4, 5 ORDER BY 5 DESC, 4, 3 LIMIT 100`,
    },
    {
      name: "q19",
      title: "Discounted revenue",
      build: (db) =>
        db.lines
          .where((l) => l.mode.in(["AIR", "AIR REG"]).and(l.instruction.eq("DELIVER IN PERSON")))
          .where((l) => {
            const deal = (brand: string, containers: string[], largest: number, fewest: number) =>
              l
                .part()
                .exists((p) => p.brand.eq(brand).and(p.container.in(containers), p.size.between(1, largest)))
                .and(l.quantity.between(fewest, fewest + 10));
            return deal(q19.brands[0], ["SM CASE", "SM BOX", "SM PACK", "SM PKG"], 5, 1).or(
              deal(q19.brands[1], ["MED BAG", "MED BOX", "MED PKG", "MED PACK"], 10, 10),
              deal(q19.brands[2], ["LG CASE", "LG BOX", "LG PACK", "LG PKG"], 15, 20),
            );
          })
          .sum((l) => l.revenue),
      sql: `
      SELECT coalesce(sum(${REVENUE}), 0.0000) FROM lineitem JOIN part ON p_partkey = l_partkey
      WHERE l_shipmode IN ('AIR', 'AIR REG') AND l_shipinstruct = 'DELIVER IN PERSON' AND (
        p_brand = '${q19.brands[0]}' AND p_container IN ('SM CASE', 'SM BOX', 'SM PACK', 'SM PKG')
          AND p_size BETWEEN 1 AND 5 AND l_quantity BETWEEN 1 AND 11
        OR p_brand = '${q19.brands[1]}' AND p_container IN ('MED BAG', 'MED BOX', 'MED PKG', 'MED PACK')
          AND p_size BETWEEN 1 AND 10 AND l_quantity BETWEEN 10 AND 20
        OR p_brand = '${q19.brands[2]}' AND p_container IN ('LG CASE', 'LG BOX', 'LG PACK', 'LG PKG')
          AND p_size BETWEEN 1 AND 15 AND l_quantity BETWEEN 20 AND 30)`,
    },
    {
      name: "q20",
      title: "Potential part promotion",
      build: (db) =>
        db.parts
          .where((p) => p.name.startsWith("forest"))
          .supplies()
          .where((s) => {
            const sold = s.lines().shippedIn("1994-01-01", "1995-01-01");
            return sold.exists().and(s.available.gt(sold.sum((l) => l.quantity).mul(0.5)));
          })
          .supplier()
          .where((s) => s.country.eq("CANADA"))
          .orderBy((s) => s.name)
          .select("name", "address"),
      sql: `
      SELECT s_name, s_address FROM supplier JOIN nation ON n_nationkey = s_nationkey
      WHERE n_name = 'CANADA' AND s_suppkey IN (
        SELECT ps_suppkey FROM partsupp
        WHERE ps_partkey IN (SELECT p_partkey FROM part WHERE p_name LIKE 'forest%') AND ps_availqty > (
          SELECT 0.5 * sum(l_quantity) FROM lineitem
          WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey
            AND l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01'))
      ORDER BY 1`,
    },
    {
      name: "q21",
      title: "Suppliers who kept orders waiting",
      build: (db) =>
        db.nations
          .named("SAUDI ARABIA")
          .suppliers()
          .lines()
          .late()
          .where((l) => {
            const others = l
              .order()
              .lines()
              .where((other) => other.supplierId.ne(l.supplierId));
            return l
              .order()
              .exists((o) => o.status.eq("F"))
              .and(others.exists(), others.late().exists().not());
          })
          .groupBy(
            (l) => ({ name: l.supplier().value((s) => s.name) }),
            (lines) => ({ waits: lines.count() }),
          )
          .orderBy((row) => [row.waits.desc(), row.name])
          .limit(100),
      sql: `
      SELECT s_name, count(*)
      FROM nation JOIN supplier ON s_nationkey = n_nationkey JOIN lineitem own ON own.l_suppkey = s_suppkey
        JOIN orders ON o_orderkey = own.l_orderkey
      WHERE n_name = 'SAUDI ARABIA' AND o_orderstatus = 'F' AND own.l_receiptdate > own.l_commitdate
        AND EXISTS (SELECT FROM lineitem WHERE l_orderkey = own.l_orderkey AND l_suppkey <> own.l_suppkey)
        AND NOT EXISTS (
          SELECT FROM lineitem
          WHERE l_orderkey = own.l_orderkey AND l_suppkey <> own.l_suppkey AND l_receiptdate > l_commitdate)
      GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100`,
    },
    {
      name: "q22",
      title: "Global sales opportunity",
      build(db) {
        const abroad = db.customers.where((c) =>
          DIALLING_CODES.map((code) => c.phone.startsWith(code)).reduce((a, b) => a.or(b)),
        );
        const usual = abroad.where((c) => c.balance.gt(0)).avg((c) => c.balance);
        return abroad
          .where((c) => c.balance.gt(usual).and(c.orders().exists().not()))
          .groupBy(
            (c) => ({ code: c.diallingCode }),
            (customers) => ({ customers: customers.count(), balance: customers.sum((c) => c.balance) }),
          )
          .orderBy((row) => row.code);
      },
      sql: `
      SELECT left(c_phone, 2), count(*), sum(c_acctbal) FROM customer
      WHERE left(c_phone, 2) IN ('${DIALLING_CODES.join("', '")}')
        AND c_acctbal > (
          SELECT avg(c_acctbal) FROM customer
          WHERE c_acctbal > 0 AND left(c_phone, 2) IN ('${DIALLING_CODES.join("', '")}'))
        AND NOT EXISTS (SELECT FROM orders WHERE o_custkey = c_custkey)
      GROUP BY 1 ORDER BY 1`,
    },
  ];
}
