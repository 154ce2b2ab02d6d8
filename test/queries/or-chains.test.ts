import { createSchema, t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { call, literal } from "../../src/plan/nodes.js";
import { orToList } from "../../src/plan/or-to-list.js";
import { derivedColumn } from "../../src/plan/query.js";
import { INT } from "../../src/values/types.js";
import { bind, EMPTY } from "../support/empty-stores.js";

const range = (length: number) => Array.from({ length }, (_, i) => i);

it("folds each operand's equalities, and keeps the other alternatives in their places", () => {
  const [a, b] = ["a", "b"].map((name) => derivedColumn(0, name, { type: INT, nullable: true }));
  const eq = (column, value) => call("eq", [column, literal(value, INT)]);
  const others = [eq(b, 1), eq(a, null)];
  const { args } = orToList(call("or", [others[0], ...range(10).map((i) => eq(a, i % 9)), others[1]]));
  expect(args).toMatchObject([others[0], { kind: "list", args: [a], values: range(9), nullable: true }, others[1]]);
});

/** Each type's i-th value. */
const COLUMNS = {
  int: [t.int(), (i) => i],
  big: [t.bigint(), (i) => 2n ** 60n + BigInt(i)],
  price: [t.decimal({ scale: 2 }), (i) => `${i}.10`],
  ratio: [t.float(), (i) => i + 0.1],
  word: [t.text(), (i) => `é${i}`],
  at: [t.timestamp(), (i) => new Date(1e12 + i)],
};
const each = (make) => Object.fromEntries(Object.entries(COLUMNS).map(([name, column]) => [name, make(...column)]));

describe.each(Object.keys(EMPTY))("a chain of equalities on %s", (store) => {
  it("is one list, with the same answers", async () => {
    const Items = table("s", "item", { id: t.int().id(), ...each((type) => type.nullable()) });
    const db = bind((await EMPTY[store]()).source, { items: Items });
    await createSchema(db);
    const { items } = db;
    await items.insertMany([...range(10).map((id) => ({ id, ...each((_, value) => value(id)) })), { id: 10 }]);
    const evens = (name, length) => (row) =>
      range(length)
        .map((i) => row[name].eq(COLUMNS[name][1](i * 2)))
        .reduce((all, one) => all.or(one));

    for (const name of Object.keys(COLUMNS)) {
      const any = evens(name, 250);
      expect(await items.where((row) => any(row).or(row.id.eq(1))).count(), name).toBe(6);
      expect(await items.where((row) => any(row).not()).count(), name).toBe(5);
      expect(await items.where((row) => any(row).isNull()).count(), name).toBe(1);
    }
    const long = items.where(evens("int", store === "postgres" ? 20_000 : 2000));
    expect(await long.count()).toBe(5);
    const text = String(await long.explain());
    if (store !== "csv" && store !== "memory") expect(text).toMatch(/= ANY\(| IN \(|"\$in"/);
    expect(text).not.toContain(" OR ");
    expect(await long.deleteAll()).toBe(5);
  });
});
