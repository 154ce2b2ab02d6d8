import { federation, join, t, table } from "setwise";
import { memory } from "setwise/memory";
import { expect, it } from "vitest";

// What the engine decides alone, whatever the store.

const COLUMNS = { id: t.int().id(), name: t.text(), extra: t.json().nullable() };
class Log extends table("a", "log", COLUMNS) {}

function shop(...extensions) {
  const joins = [join("a", "stock", { units: t.int().default(0) })];
  class Products extends table("a", "product", COLUMNS, { extensions, joins }) {}
  const a = memory({ product: [{ id: 1, name: "pie" }], stock: [{ id: 1, units: 0 }], log: [] });
  return federation({ sources: { a }, tables: { products: Products, log: Log } });
}

it("map leaves a row whose joined column has taken it out of the set, and tells its hook so", async () => {
  const counts = [];
  const db = shop({ name: "audit", afterWrite: (write, { count }) => write.changes.name && counts.push(count) });
  const soldOut = db.products.where((p) => p.units.eq(0));
  const restockMeanwhile = async () => {
    await db.products.patch(1, { units: 5 });
    return { name: "sold out" };
  };
  expect(await soldOut.map(restockMeanwhile)).toBe(0);
  expect(await db.products.get(1)).toMatchObject({ name: "pie", units: 5 });
  expect(counts).toEqual([0]);
});

it("a refused write undoes what its earlier hooks wrote", async () => {
  const db = shop(
    { name: "log", beforeWrite: (write) => write.setOf(Log).insert({ name: write.kind }) },
    { name: "refuse", beforeWrite: () => Promise.reject(new Error("no")) },
  );
  await expect(db.products.delete(1)).rejects.toThrow("no");
  expect(await db.log.count()).toBe(0);
});

it("a timeout ends a hook that never does, and undoes the write", async () => {
  const db = shop({ name: "stuck", afterWrite: () => new Promise(() => {}) });
  await expect(db.products.patch(1, { name: "tart" }, { timeout: 50 })).rejects.toMatchObject({ code: "timeout" });
  expect(await db.products.value((p) => p.name)).toBe("pie");
});

it("keeps each value of an object that a generator changes and yields again", async () => {
  const db = shop();
  function* rows() {
    const row = { name: "same", extra: { n: 0 } };
    while (row.extra.n++ < 2) yield row;
  }
  await db.log.insertMany(rows());
  expect((await db.log.limit(2).list()).map(({ extra }) => extra)).toEqual([{ n: 1 }, { n: 2 }]);
});

it("saveInto another table never overwrites a row that has the same id", async () => {
  const db = shop();
  await db.log.insert({ id: 1, name: "draft" });
  await expect((await db.log.load(1)).saveInto(db.products)).rejects.toMatchObject({ code: "conflict" });
  expect(await db.products.value((p) => p.name)).toBe("pie");
});
