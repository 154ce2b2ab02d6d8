import { describe, expect, it } from "vitest";
import { range } from "../support/answers.js";
import { open } from "../support/open.js";
import { tables } from "./plans.js";

// There are enough rows for joins to be chosen. Some keys are null, and some lead to no row.
const data = {
  clients: range(300, (id) => ({ id, vip: id % 3 === 0 })),
  orders: range(600, (id) => ({ id, clientId: id % 11 === 0 ? null : (id * 7) % 330, paid: id % 4 > 0 })),
  lines: range(900, (id) => ({ id, orderId: (id * id) % 650, late: id % 5 < 2 })),
  notes: range(300, (id) => ({ id, lineId: id * 4 })),
};

const paid = (orders) => orders.where((o) => o.paid);
const isVip = (l) =>
  l
    .order()
    .client()
    .value((c) => c.vip);

/** Conditions by the table that they are on. */
const CONDITIONS = {
  "a chain of to-one references": ["lines", isVip],
  "a chain that may end early": ["lines", (l) => isVip(l).isNull()],
  "a chain with a condition": ["lines", (l) => paid(l.order()).client().exists()],
  "a constant at the end of a chain": [
    "lines",
    (l) =>
      l
        .order()
        .client()
        .value(() => true),
  ],
  "there and back": [
    "lines",
    (l) =>
      paid(l.order())
        .lines()
        .exists((other) => other.id.ne(l.id)),
  ],
  "an aggregate there and back": ["lines", (l) => l.order().lines().count().gt(3)],
  "up twice and down": ["lines", (l) => l.order().client().orders().count().gt(1)],
  "down three times": ["clients", (c) => paid(c.orders()).lines().notes().exists()],
  "alternatives on one related row": [
    "lines",
    (l) =>
      paid(l.order())
        .exists()
        .and(l.late)
        .or(l.order().exists((o) => o.clientId.gt(200))),
  ],
};

describe.each(["postgres", "mysql", "sqlite"])("%s answers as memory does", async (store) => {
  let opened: Promise<unknown[]> | undefined;
  it.each(Object.entries(CONDITIONS))("for %s", async (_, [name, condition]) => {
    opened ??= Promise.all([store, "memory"].map((a) => open(tables, data, { a })));
    const answers = (await opened).map(({ db }) => {
      const rows = db[name].orderBy((row) => row.id);
      const sets = [rows.where(condition), rows.where((row) => condition(row).not())];
      return Promise.all([...sets, rows.select((row) => ({ is: condition(row) }))].map((set) => set.list()));
    });
    const [given, expected] = await Promise.all(answers);
    expect(given).toEqual(expected);
    expect(expected[0].length).toBeGreaterThan(0);
    expect(expected[0].length).toBeLessThan(data[name].length);
  });
});

it("joins a chain of references in PostgreSQL, each table once", async () => {
  const { db, events, stores } = await open(tables, data, { a: "postgres" });
  const { pool, schema } = stores.postgres;
  await pool.query(`ANALYZE ${schema}.client, ${schema}."order", ${schema}.line`);
  await db.lines.where((l) => isVip(l).or(paid(l.order()).exists())).list();
  expect(events.map(({ text }) => text.match(/SELECT|LEFT JOIN/g))).toEqual([["SELECT", "LEFT JOIN", "LEFT JOIN"]]);
});
