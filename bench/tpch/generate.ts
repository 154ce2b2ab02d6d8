import { type Random, seeded, shuffled } from "../harness/random.js";
import { comment } from "./comments.js";
import { COLOURS, CONTAINERS, INSTRUCTIONS, MODES, NATIONS, PRIORITIES, REGIONS, SEGMENTS, TYPES } from "./domains.js";
import type { StoredRow, TableName } from "./schema.js";

const SUPPLIERS_OF_A_PART = 4;
const ADDRESS_CHARACTERS = [..."abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 ,"];
/** Every day from 1992 to 1998. */
const DAYS = Array.from({ length: 2557 }, (_, day) => new Date(Date.UTC(1992, 0, 1 + day)).toISOString().slice(0, 10));
const TODAY = DAYS.indexOf("1995-06-17");
/** The most days from an order to the receipt of its last line. */
const LONGEST_DELIVERY = 151;

type Sizes = Readonly<Record<"suppliers" | "customers" | "parts" | "orders" | "clerks" | "complaints", number>>;

/** The rows of a table at a scale factor, after clause 4.2 of the TPC-H specification. They are the same each time. */
export function generate<T extends TableName>(table: T, scaleFactor: number): Iterable<StoredRow<T>> {
  const scaled = (rows: number, fewest = 1): number => Math.max(fewest, Math.round(rows * scaleFactor));
  return GENERATORS[table]({
    suppliers: scaled(10_000, NATIONS.length),
    customers: scaled(150_000),
    parts: scaled(200_000),
    orders: scaled(1_500_000),
    clerks: scaled(1000, 1000),
    complaints: scaled(5),
  });
}

const GENERATORS: { [T in TableName]: (sizes: Sizes) => Iterable<StoredRow<T>> } = {
  region() {
    const random = seeded(1);
    return REGIONS.map((name, key) => ({ r_regionkey: key, r_name: name, r_comment: comment(random, 31, 115) }));
  },

  nation() {
    const random = seeded(2);
    return NATIONS.map(([name, region], key) => ({
      n_nationkey: key,
      n_name: name,
      n_regionkey: region,
      n_comment: comment(random, 31, 114),
    }));
  },

  *supplier({ suppliers, complaints }) {
    const random = seeded(3);
    // Nations are dealt out by these places, so that each has a supplier at any scale.
    const places = shuffled(
      Array.from({ length: suppliers }, (_, place) => place),
      random,
    );
    for (const [index, place] of places.entries()) {
      const nation = place % NATIONS.length;
      const text = comment(random, 25, 100);
      const opinion = ["Complaints", "Recommends"][Math.floor(place / complaints)];
      yield {
        s_suppkey: index + 1,
        s_name: numbered("Supplier", index + 1),
        s_address: address(random),
        s_nationkey: nation,
        s_phone: phone(random, nation),
        s_acctbal: balance(random),
        s_comment: opinion ? `Customer ${text.slice(20)} ${opinion}` : text,
      };
    }
  },

  *customer({ customers }) {
    const random = seeded(4);
    for (let key = 1; key <= customers; key++) {
      const nation = random(NATIONS.length);
      yield {
        c_custkey: key,
        c_name: numbered("Customer", key),
        c_address: address(random),
        c_nationkey: nation,
        c_phone: phone(random, nation),
        c_acctbal: balance(random),
        c_mktsegment: pick(random, SEGMENTS),
        c_comment: comment(random, 29, 116),
      };
    }
  },

  *part({ parts }) {
    const random = seeded(5);
    for (let key = 1; key <= parts; key++) {
      const colours = new Set<string>();
      while (colours.size < 5) colours.add(pick(random, COLOURS));
      const manufacturer = between(random, 1, 5);
      yield {
        p_partkey: key,
        p_name: [...colours].join(" "),
        p_mfgr: `Manufacturer#${manufacturer}`,
        p_brand: `Brand#${manufacturer}${between(random, 1, 5)}`,
        p_type: pick(random, TYPES),
        p_size: between(random, 1, 50),
        p_container: pick(random, CONTAINERS),
        p_retailprice: decimal(retailCents(key)),
        p_comment: comment(random, 5, 22),
      };
    }
  },

  *partsupp({ parts, suppliers }) {
    const random = seeded(6);
    for (let part = 1; part <= parts; part++) {
      for (let nth = 0; nth < SUPPLIERS_OF_A_PART; nth++) {
        yield {
          ps_partkey: part,
          ps_suppkey: supplierOf(part, nth, suppliers),
          ps_availqty: between(random, 1, 9999),
          ps_supplycost: decimal(between(random, 100, 100_000)),
          ps_comment: comment(random, 49, 198),
        };
      }
    }
  },

  *orders(sizes) {
    for (const { order } of ordersWithLines(sizes)) yield order;
  },

  *lineitem(sizes) {
    for (const { lines } of ordersWithLines(sizes)) yield* lines;
  },
};

/** An order's status and total follow from its lines. */
function* ordersWithLines(sizes: Sizes): Iterable<{ order: StoredRow<"orders">; lines: StoredRow<"lineitem">[] }> {
  const random = seeded(7);
  for (let n = 1; n <= sizes.orders; n++) {
    // Eight of every 32 keys are used.
    const key = Math.floor(n / 8) * 32 + (n % 8);
    const day = random(DAYS.length - LONGEST_DELIVERY);
    const lines = Array.from({ length: between(random, 1, 7) }, (_, index) => line(random, sizes, key, index + 1, day));
    const total = lines.reduce(
      (sum, l) => sum + Number(l.l_extendedprice) * (1 + Number(l.l_tax)) * (1 - Number(l.l_discount)),
      0,
    );
    const status = lines[0].l_linestatus;
    // Every third customer has no orders.
    let customer: number;
    do customer = between(random, 1, sizes.customers);
    while (customer % 3 === 0);
    const order = {
      o_orderkey: key,
      o_custkey: customer,
      o_orderstatus: lines.every((l) => l.l_linestatus === status) ? status : "P",
      o_totalprice: total.toFixed(2),
      o_orderdate: DAYS[day],
      o_orderpriority: pick(random, PRIORITIES),
      o_clerk: numbered("Clerk", between(random, 1, sizes.clerks)),
      o_shippriority: 0,
      o_comment: comment(random, 19, 78),
    };
    yield { order, lines };
  }
}

function line(random: Random, sizes: Sizes, order: number, number: number, ordered: number): StoredRow<"lineitem"> {
  const part = between(random, 1, sizes.parts);
  const quantity = between(random, 1, 50);
  const shipped = ordered + between(random, 1, 121);
  const received = shipped + between(random, 1, 30);
  return {
    l_orderkey: order,
    l_partkey: part,
    l_suppkey: supplierOf(part, random(SUPPLIERS_OF_A_PART), sizes.suppliers),
    l_linenumber: number,
    l_quantity: `${quantity}.00`,
    l_extendedprice: decimal(quantity * retailCents(part)),
    l_discount: decimal(between(random, 0, 10)),
    l_tax: decimal(between(random, 0, 8)),
    l_returnflag: received <= TODAY ? pick(random, ["R", "A"]) : "N",
    l_linestatus: shipped > TODAY ? "O" : "F",
    l_shipdate: DAYS[shipped],
    l_commitdate: DAYS[ordered + between(random, 30, 90)],
    l_receiptdate: DAYS[received],
    l_shipinstruct: pick(random, INSTRUCTIONS),
    l_shipmode: pick(random, MODES),
    l_comment: comment(random, 10, 43),
  };
}

/** The specification's formula repeats a supplier where there are under 240, so the step is kept below a third of them. */
function supplierOf(part: number, nth: number, suppliers: number): number {
  const step = Math.floor(suppliers / 4) + (Math.floor((part - 1) / suppliers) % Math.floor(suppliers / 12));
  return ((part + nth * step) % suppliers) + 1;
}

function retailCents(part: number): number {
  return 90_000 + (Math.floor(part / 10) % 20_001) + 100 * (part % 1000);
}

function between(random: Random, low: number, high: number): number {
  return low + random(high - low + 1);
}

function pick(random: Random, values: readonly string[]): string {
  return values[random(values.length)];
}

function decimal(hundredths: number): string {
  return (hundredths / 100).toFixed(2);
}

function balance(random: Random): string {
  return decimal(between(random, -99_999, 999_999));
}

function numbered(name: string, number: number): string {
  return `${name}#${String(number).padStart(9, "0")}`;
}

function address(random: Random): string {
  return Array.from({ length: between(random, 10, 40) }, () => pick(random, ADDRESS_CHARACTERS)).join("");
}

function phone(random: Random, nation: number): string {
  return [nation + 10, between(random, 100, 999), between(random, 100, 999), between(random, 1000, 9999)].join("-");
}
