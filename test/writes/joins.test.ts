import { join, softDelete, t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { failure, ids, ordered, range, rows } from "../support/answers.js";
import { openWritable, PAIRS, readOnly } from "../support/writable.js";

const own = { id: t.int().id(), name: t.text(), gone: t.boolean().default(false) };
const stock = { units: t.int(), shelf: t.text().nullable().unique() };
const joins = [join("b", "stock", stock, { key: "product_id" })];
class Bare extends table("a", "product", own) {}
class Stock extends table("b", "stock", { id: t.int("product_id").id(), ...stock }) {}
class Products extends table("a", "product", own, { joins }) {}
class Listed extends table("a", "product", own, { joins, extensions: [softDelete("gone")] }) {}

const BARE = rows("id name gone", [1, "pie", false], [2, "bun", false], [3, "tart", false]);
const STOCK = rows("id units shelf", [1, 5, "A"], [2, 0, null]);

describe.each(PAIRS)("a table in $a joined to one in $b", ({ a, b }) => {
  async function openProducts() {
    const opened = await openWritable({ bare: Bare, stock: Stock }, { bare: BARE, stock: STOCK }, { a, b });
    const writes = async (action) => (await opened.statements(action)).filter((each) => !each.endsWith("read"));
    return { ...opened, ...opened.bind({ products: Products, listed: Listed }), writes };
  }

  it("reads, filters and orders as one, with nulls where the joined row is missing", async () => {
    const { products } = await openProducts();
    expect(await products.get(1)).toEqual({ ...BARE[0], ...STOCK[0] });
    expect(await products.get(3)).toEqual({ ...BARE[2], units: null, shelf: null });
    expect(await ids(products.where((p) => p.units.gt(0).or(p.name.eq("tart"))))).toEqual([1, 3]);
    expect(await ordered(products.orderBy((p) => p.units))).toEqual([2, 1, 3]);
    expect(await products.sum((p) => p.units)).toBe(5);
  });

  it("inserts into both, and deletes from both", async () => {
    const { products, stored } = await openProducts();
    const row = await products.insert({ name: "roll", units: 7 });
    expect(row).toEqual({ id: 4, name: "roll", gone: false, units: 7, shelf: null });
    expect(await products.insertMany(range(2, (units) => ({ name: "loaf", units })))).toBe(2);
    expect((await failure(() => products.insert({ name: "cake" }))).column).toBe("units");
    expect([await products.delete(1), await products.delete(3), await products.delete(3)]).toEqual([true, true, false]);
    expect(await products.where((p) => p.units.lt(2)).deleteAll()).toBe(2);
    expect(await stored("bare", "id")).toEqual([4, 6]);
    expect(await stored("stock")).toEqual(rows("id units shelf", [4, 7, null], [6, 2, null]));
  });

  it("updates only the tables whose fields changed", async () => {
    const { products, listed, stored, writes } = await openProducts();
    const pie = await products.load(1);
    expect(await writes(() => Object.assign(pie, { units: 4 }).save())).toEqual(["b update"]);
    expect(await writes(() => Object.assign(pie, { name: "Pie" }).save())).toEqual(["a update"]);
    expect(await writes(() => products.patch(2, { name: "Bun", units: 1 }))).toEqual(["a update", "b update"]);
    expect(await writes(() => listed.delete(2))).toEqual(["a update"]);
    expect(await stored("bare", "name")).toEqual(["Pie", "Bun", "tart"]);
    expect(await stored("stock", "units")).toEqual([4, 1]);
  });

  it("takes every new value from the row as it was, and inserts a missing joined row", async () => {
    const { products, stored } = await openProducts();
    expect((await failure(() => products.patch(3, { shelf: "C" }))).column).toBe("units");
    const swap = (p) => ({ name: p.shelf.coalesce("none"), shelf: p.name, units: p.units.coalesce(9) });
    expect(await products.where((p) => p.name.ne("bun")).updateAll(swap)).toBe(2);
    expect(await products.map((p) => ({ name: `${p.name}!`, units: p.units + 1 }))).toBe(3);
    expect(await stored("bare", "name")).toEqual(["A!", "bun!", "none!"]);
    expect(await stored("stock")).toEqual(rows("id units shelf", [1, 6, "pie"], [2, 1, null], [3, 10, "tart"]));
  });

  it("stays inside a set that is narrowed by either table", async () => {
    const { products, stored } = await openProducts();
    const stocked = products.where((p) => p.units.gt(0));
    expect((await failure(() => stocked.patch(1, { name: "x", units: 0 }))).code).toBe("outside_set");
    expect((await failure(() => stocked.insert({ name: "x", units: 0 }))).code).toBe("outside_set");
    expect((await failure(() => stocked.patch(2, { name: "x" }))).code).toBe("not_found");
    expect((await failure(() => products.search("pie").patch(2, { units: 1 }))).code).toBe("not_found");
    expect([await stored("bare"), await stored("stock")]).toEqual([BARE, STOCK]);
  });

  it("undoes the first table's write if the second's fails, or reports it", async () => {
    const { products, stored } = await openProducts();
    const applied = (kind) => (a === "mongo" ? [{ table: "product", kind, rows: 1, uncertain: false }] : []);
    const inserted = await failure(() => products.insert({ name: "roll", units: 1, shelf: "A" }));
    expect(inserted).toMatchObject({ code: "conflict", table: "stock", applied: applied("insert") });
    const patched = await failure(() => products.patch(2, { name: "Bun", shelf: "A" }));
    expect(patched).toMatchObject({ code: "conflict", applied: applied("update") });
    expect(await stored("bare", "name")).toEqual(
      a === "mongo" ? ["pie", "Bun", "tart", "roll"] : ["pie", "bun", "tart"],
    );
    expect(await stored("stock")).toEqual(STOCK);
  });

  it("loses no concurrent update, also while the joined row is being made", async () => {
    const { products, stored } = await openProducts();
    const take = () =>
      products.where((p) => p.name.eq("pie").and(p.units.gt(0))).updateAll((p) => ({ units: p.units.sub(1) }));
    const taken = (await Promise.all(range(4, take))).reduce((sum, count) => sum + count);
    await Promise.all(range(4, () => products.patch(3, { units: 8 })));
    expect([taken, await stored("stock", "units")]).toEqual([4, [1, 0, 8]]);
  });

  if (a === b) return;
  it("writes its own columns, and nothing else, if the joined table is read-only", async () => {
    const { bind, sources, stored } = await openProducts();
    const { products } = bind({ products: Products }, { b: readOnly(sources.b) });
    for (const write of [
      () => products.insert({ name: "x", units: 1 }),
      () => products.patch(1, { name: "x", units: 1 }),
      () => products.map((p) => (p.id === 1 ? { name: "x" } : { units: 1 })),
      () => products.deleteAll(),
    ])
      expect(await failure(write)).toMatchObject({ code: "read_only", table: "stock", applied: [] });
    await products.patch(2, { name: "Bun" });
    expect(await stored("bare", "name")).toEqual(["pie", "Bun", "tart"]);
  });
});
