import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate as later } from "node:timers/promises";
import { federation, softDelete, sql, t, table, untyped, when } from "setwise";
import { toCsv } from "setwise/csv";
import { memory } from "setwise/memory";
import { afterEach, describe, expect, test, vi } from "vitest";
import { rows } from "../support/answers.js";
import { loaders } from "../support/load.js";
import { open } from "../support/open.js";

const storage = new AsyncLocalStorage<number>();
const as = <T>(tenant: number, work: () => T) => storage.run(tenant, work);
const ours = { name: "tenant", condition: (row) => row.tenant.eq(storage.getStore()) };
const current = { name: "current", condition: (row) => row.until.gt(new Date()) };

class Notes extends table(
  "a",
  "note",
  { id: t.int().id(), tenant: t.int(), author: t.int().default(() => storage.getStore()), gone: t.boolean() },
  { extensions: [ours, softDelete("gone")] },
) {}

class Folders extends table("a", "folder", { id: t.int().id(), owner: t.int() }) {
  notes = this.many(Notes, { from: "owner", to: "author" });
  isMine = this.computed((f) => f.owner.eq(storage.getStore() ?? 0));
  label = this.computed((f) => when(f.isMine, "mine", "theirs"));
  offset = this.derived(
    t.int(),
    (f) => ({ sum: f.id.add(storage.getStore() ?? 0) }),
    (inputs) => inputs.map(({ sum }) => sum),
  );
}

class Offers extends table("a", "offer", { id: t.int().id(), until: t.timestamp() }, { extensions: [current] }) {
  isEnding = this.computed((o) => o.until.lt(new Date(Date.now() + 86_400_000)));
}

const day = (n: number) => new Date(Date.UTC(2031, 0, n));
const tables = { notes: Notes, folders: Folders, offers: Offers };
const data = {
  notes: rows("id tenant author gone", [1, 1, 1, false], [2, 1, 1, false], [3, 2, 1, false], [4, 2, 2, true]),
  folders: rows("id owner", [1, 1], [2, 2]),
  offers: [2, 4, 6, 8].map((n) => ({ id: n, until: day(n) })),
};
const ids = (found) => found.map((row) => row?.id);
const setClock = (moment: Date) => vi.useFakeTimers({ toFake: ["Date"], now: moment });

afterEach(() => void vi.useRealTimers());

describe.each(Object.keys(loaders))("in %s", (store) => {
  test("a kept set gives each tenant its own rows, by every way to read", async () => {
    const { db } = await open(tables, data, { a: store });
    const all = db.notes.orderBy((n) => n.id);
    const [cached, count, reached] = [all.cached({ ttl: 60_000 }), all.count(), db.folders.withId(1).notes()];
    const counts = db.folders.withId(1).select((f) => ({ n: f.notes().count() }));
    const [mine, labels] = [db.folders.where((f) => f.isMine), db.folders.withId(2).select("label", "offset")];
    await later();
    // Often enough for the plans to be cached.
    for (const tenant of [1, 2, 1, 2, 2, 1]) {
      const own = tenant === 1 ? [1, 2] : [3];
      await as(tenant, async () => {
        for (const set of [all, cached, reached, all.union(reached), untyped(all)])
          expect(ids(await set.list()).sort()).toEqual(own);
        expect(ids((await all.page({ size: 5 })).rows)).toEqual(own);
        expect((await all.first()).id).toBe(own[0]);
        expect((await db.notes.get(3))?.id).toBe(tenant === 2 ? 3 : undefined);
        expect(await count).toBe(own.length);
        expect(await all.withDeleted().count()).toBe(2);
        expect(await counts.list()).toEqual([{ n: own.length }]);
        expect(ids(await mine.list())).toEqual([tenant]);
        expect((await mine.get(2))?.id).toBe(tenant === 2 ? 2 : undefined);
        expect(await labels.list()).toEqual([{ label: tenant === 2 ? "mine" : "theirs", offset: 2 + tenant }]);
      });
      const streamed = [];
      for await (const row of as(tenant, () => all.stream())) streamed.push(row.id);
      expect(streamed).toEqual(own);
      let csv = "";
      for await (const piece of as(tenant, () => toCsv(all.select("id")))) csv += piece;
      expect(csv).toBe(`${["id", ...own].join("\r\n")}\r\n`);
    }
    expect(db.cache.stats().localHits).toBeGreaterThan(0);
  });

  test("gets that are made together stay with their tenants", async () => {
    const { db } = await open(tables, data, { a: store });
    const found = [1, 2, 1, 2].flatMap((tenant) => [1, 2, 3].map((id) => as(tenant, () => db.notes.get(id))));
    const each = [1, 2, undefined, undefined, undefined, 3];
    expect(ids(await Promise.all(found))).toEqual([...each, ...each]);
  });

  test("writes keep to the tenant of their call, and take it as a default", async () => {
    const { db } = await open(tables, data, { a: store });
    const { notes, folders } = db;
    for (const tenant of [1, 2])
      expect(await as(tenant, () => notes.insert({ id: 10 + tenant }))).toMatchObject({ tenant, author: tenant });
    await as(2, async () => {
      await expect(notes.insert({ id: 20, tenant: 1 })).rejects.toMatchObject({ code: "outside_set" });
      await expect(notes.updateAll({ tenant: 1 })).rejects.toMatchObject({ code: "outside_set" });
      await expect(notes.patch(1, { author: 9 })).rejects.toMatchObject({ code: "not_found" });
      expect(await notes.map(() => ({ author: 7 }))).toBe(2);
      expect(await notes.deleteAll()).toBe(2);
      expect(await notes.purge()).toBe(3);
    });
    const record = await as(1, () => notes.load(1));
    record.author = 5;
    await expect(as(2, () => record.save())).rejects.toMatchObject({ code: "not_found" });
    await as(1, () => record.saveInto(notes));
    expect(await as(1, () => notes.orderBy((n) => n.id).values((n) => n.author))).toEqual([5, 1]);
    const mine = folders.where((f) => f.isMine);
    expect(await as(2, () => mine.deleteAll())).toBe(1);
    expect(ids(await folders.list())).toEqual([1]);
  });

  test("the clock is read for each call, and page two stays valid", async () => {
    setClock(day(1));
    const { db } = await open(tables, data, { a: store });
    const offers = db.offers.select("id", "isEnding");
    const { next } = await offers.page({ size: 1 });
    setClock(new Date(day(5).getTime() + 1));
    expect(await db.offers.count()).toBe(2);
    const { rows } = await offers.page({ size: 5, after: next });
    expect(rows).toEqual([
      { id: 6, isEnding: true },
      { id: 8, isEnding: false },
    ]);
    const other = offers.where((o) => o.id.gt(1));
    await expect(other.page({ size: 5, after: next })).rejects.toMatchObject({ code: "invalid_cursor" });
  });
});

test("the gets of one tenant still share a statement", async () => {
  const { db, events } = await open(tables, data, { a: "sqlite" });
  await Promise.all([1, 2].flatMap((tenant) => [1, 2, 3].map((id) => as(tenant, () => db.notes.get(id)))));
  expect(events).toHaveLength(3);
});

test("a set inside SQL is evaluated when the SQL runs", async () => {
  const { db } = await open(tables, data, { a: "sqlite" });
  const queries = [as(1, () => db.notes.toQuery()), sql.from({ notes: db.notes })];
  for (const query of queries)
    for (const tenant of [1, 2])
      expect(ids(await as(tenant, () => db.sql("a").list(query)))).toEqual(tenant === 1 ? [1, 2] : [3]);
  const streamed = [];
  for await (const row of as(2, () => db.sql("a").stream(queries[0]))) streamed.push(row.id);
  expect(streamed).toEqual([3]);
});

test("a table that stands on such a set refuses a call for which the set differs", async () => {
  const { db, sources } = await open(tables, data, { a: "sqlite" });
  const View = table("a", sql.from({ notes: db.notes }), { id: t.int().id() });
  const { view } = as(1, () => federation({ sources, tables: { view: View } }));
  expect(ids(await as(1, () => view.list()))).toEqual([1, 2]);
  await expect(as(2, () => view.list())).rejects.toThrow("have changed since federation()");
});

test("a scalar that is awaited at once belongs to the context that made it", async () => {
  const { db } = await open(tables, data, { a: "memory" });
  expect(await as(2, () => db.notes.count())).toBe(1);
  expect(await as(1, async () => await as(2, () => db.notes.count()))).toBe(1);
  expect(await Promise.all([1, 2].map((tenant) => as(tenant, () => db.notes.count())))).toEqual([2, 1]);
  const early = db.notes.count();
  expect(await as(2, async () => await early)).toBe(1);
  const kept = as(1, () => db.notes.count());
  await later();
  expect(await as(2, async () => await kept)).toBe(1);
});

test("with no tenant a call fails, and names the extension", async () => {
  const { db, events } = await open(tables, data, { a: "memory" });
  for (const call of [() => db.notes.list(), () => db.notes.get(1), () => db.notes.deleteAll(), () => db.notes.count()])
    await expect(call()).rejects.toThrow('The condition of the extension tenant failed on table "note"');
  expect(events).toEqual([]);
});

test("a condition that can never work is still found by federation()", () => {
  const sources = { a: memory({}) };
  const Wrong = table("a", "wrong", { id: t.int().id() }, { extensions: [ours] });
  expect(() => federation({ sources, tables: { wrong: Wrong } })).toThrow(
    'The extension tenant does not fit table "wrong"',
  );
  const loop = { name: "loop", condition: (row) => row.parent().exists() };
  class Tree extends table("a", "tree", { id: t.int().id(), parentId: t.int() }, { extensions: [loop] }) {
    parent = this.one(Tree, "parentId");
  }
  expect(() => federation({ sources, tables: { tree: Tree } })).toThrow("depend on themselves");
});

test("a computed field whose type changes is converted if nothing is lost, and otherwise refused", async () => {
  let rate = 1.5;
  class Prices extends table("a", "price", { id: t.int().id() }) {
    scaled = this.computed((p) => p.id.mul(rate));
  }
  const { prices } = federation({ sources: { a: memory({ price: [{ id: 3 }] }) }, tables: { prices: Prices } });
  const wide = prices.select("scaled");
  rate = 2;
  const narrow = prices.select("scaled");
  expect(await wide.list()).toEqual([{ scaled: 6 }]);
  rate = 0.5;
  await expect(narrow.list()).rejects.toThrow('The field "scaled" was int when this set was built, and is float now');
});

test("a definition that uses only its row still follows the methods, getters and computed fields that it reaches", async () => {
  const columns = { id: t.int().id() };
  const visible = { name: "visible", condition: (row) => row.isNear };
  class Items extends table("a", "item", columns) {
    all = this.many(Items, "id");
    byMethod = this.computed((i) => i.all().ours().exists());
    byGetter = this.computed((i) => i.id.eq(i.tenant));
    byField = this.computed((i) => i.byGetter.not().not());
    get tenant() {
      return storage.getStore() ?? 0;
    }
    ours() {
      return this.withId(this.tenant);
    }
  }
  class Near extends table("a", "item", columns, { extensions: [visible] }) {
    isNear = this.computed((i) => i.id.eq(storage.getStore()));
  }
  const sources = { a: memory({ item: [{ id: 1 }, { id: 2 }] }) };
  const { items, near } = federation({ sources, tables: { items: Items, near: Near } });
  const sets = [items.where((i) => i.byMethod), items.where((i) => i.byGetter), items.where((i) => i.byField), near];
  for (const tenant of [1, 2])
    for (const set of sets) expect(ids(await as(tenant, () => set.list()))).toEqual([tenant]);
});
