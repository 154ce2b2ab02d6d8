import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { describe, expect, it } from "vitest";
import { failure } from "../support/answers.js";
import { openWritable, WRITABLE } from "../support/writable.js";
import { CLIENTS, ORDERS, openFirm } from "./firm.js";

describe.each(WRITABLE)("on %s", (a) => {
  it("insert gives the stored row, with its id and defaults, in one statement", async () => {
    const { db, stored, statements } = await openFirm(a);
    const row = { id: 5, clientId: 1, amount: "1.50", units: 1, status: "open", note: null };
    const ran = await statements(async () => expect(await db.orders.insert({ clientId: 1, amount: 1.5 })).toEqual(row));
    expect(ran).toEqual(["b insert"]);
    expect(await stored("orders")).toEqual([...ORDERS, row]);
  });

  it("makes uuid and objectId ids, and calls a default for each row", async () => {
    let calls = 0;
    const keyed = (type) =>
      class extends table("a", type, { id: t[type]().id(), n: t.int().default(() => ++calls) }) {};
    const { db, stored } = await openWritable({ uuid: keyed("uuid"), objectId: keyed("objectId") }, {}, { a });
    for (const name of ["uuid", "objectId"]) {
      const made = [await db[name].insert({}), await db[name].insert({})];
      expect(await stored(name)).toEqual(made.toSorted((x, y) => (x.id < y.id ? -1 : 1)));
    }
    expect(calls).toBe(4);
  });

  it("a repeated id or unique value is a conflict", async () => {
    const { db, stored } = await openFirm(a);
    const conflict = (column) => ({ code: "conflict", source: "a", table: "client", column, applied: [] });
    expect(await failure(() => db.clients.insert({ id: 1, name: "Di" }))).toMatchObject(conflict("id"));
    for (const write of [
      () => db.clients.insert({ name: "Ada" }),
      () => db.clients.patch(2, { name: "Ada" }),
      () => db.clients.replace(2, { name: "Ada" }),
      () => db.clients.replace(9, { name: "Ada" }),
      () => db.clients.lapsed().updateAll({ name: "Di" }),
      () => db.clients.withId(2).map(() => ({ name: "Ada" })),
    ])
      expect(await failure(write)).toMatchObject(conflict("name"));
    expect(await stored("clients")).toEqual(CLIENTS);
    expect(await db.clients.patch(1, { name: "Ada" })).toEqual(CLIENTS[0]);
  });

  it("a composite id is written by all its parts, and nulls are never repeats", async () => {
    class Seats extends table("a", "seat", { row: t.text().id(), n: t.int().id(), by: t.text().nullable().unique() }) {}
    const { db, stored } = await openWritable({ seats: Seats }, {}, { a });
    await db.seats.insertMany([1, 2, 3].map((n) => ({ row: "A", n })));
    expect((await failure(() => db.seats.insert({ row: "A", n: 2 }))).code).toBe("conflict");
    expect(await failure(() => db.seats.insert({ row: "B" }))).toMatchObject({ code: "invalid_value", column: "n" });
    await db.seats.patch({ row: "A", n: 1 }, { by: "Ada" });
    await db.seats.replace({ row: "B", n: 1 }, { by: "Bo" });
    await db.seats.delete({ row: "A", n: 2 });
    expect(await stored("seats", "by")).toEqual(["Ada", null, "Bo"]);
  });

  it("replace creates a row or resets all its columns, and can be repeated", async () => {
    const { db, stored } = await openFirm(a);
    const [ada, di] = [
      { id: 1, name: "Ada L", isPaying: false, city: null },
      { id: 7, name: "Di", isPaying: true, city: null },
    ];
    for (const _ of [1, 2]) {
      expect(await db.clients.replace(1, { name: "Ada L" })).toEqual(ada);
      expect(await db.clients.replace(7, di)).toEqual(di);
    }
    expect(await stored("clients")).toEqual([ada, CLIENTS[1], CLIENTS[2], di]);
    expect(await failure(() => db.clients.replace(1, di))).toMatchObject({ code: "invalid_value", column: "id" });
  });

  it("patch changes only what it is given, in one statement, and fails on a missing row", async () => {
    const { db, stored, statements } = await openFirm(a);
    const changed = { ...ORDERS[0], units: 9, note: null };
    const ran = await statements(async () =>
      expect(await db.orders.patch(1, { id: 1, units: 9, note: null, amount: undefined })).toEqual(changed),
    );
    expect(ran).toEqual(["b update"]);
    expect(await db.orders.patch(2, {})).toEqual(ORDERS[1]);
    for (const changes of [{ units: 1 }, {}])
      expect(await failure(() => db.orders.patch(9, changes))).toMatchObject({ code: "not_found", row: 9 });
    expect(await stored("orders")).toEqual([changed, ...ORDERS.slice(1)]);
  });

  it("delete says whether there was a row, in one statement", async () => {
    const { db, stored, statements } = await openFirm(a);
    expect(await statements(async () => expect(await db.orders.delete(2)).toBe(true))).toEqual(["b delete"]);
    expect(await db.orders.delete(2)).toBe(false);
    expect(await stored("orders", "id")).toEqual([1, 3, 4]);
  });

  it("keeps the stored fields that a model does not declare", async () => {
    const columns = { id: t.int().id(), city: t.text("address.city") };
    class Whole extends table("a", "home", { ...columns, zip: t.text("address.zip"), extra: t.json() }) {}
    const row = { id: 1, city: "Oslo", zip: "0150", extra: { a: [1] } };
    const { stored, bind } = await openWritable({ homes: Whole }, { homes: [row] }, { a });
    const { homes } = bind({ homes: class extends table("a", "home", columns) {} });
    await homes.replace(1, { city: "a" });
    await homes.patch(1, { city: "b" });
    await Object.assign(await homes.load(1), { city: "c" }).save();
    await homes.updateAll((h) => ({ city: h.city.concat("d") }));
    await homes.map(({ city }) => ({ city: `${city}e` }));
    expect(await stored("homes")).toEqual([{ ...row, city: "cde" }]);
  });

  it("refuses bad input by name, before any statement", async () => {
    const { db, events } = await openFirm(a);
    const order = (changes) => () => db.orders.insert({ clientId: 1, amount: "1", ...changes });
    const cases = [
      [order({ amount: undefined }), "invalid_value", "amount"],
      [order({ amount: "1.005" }), "invalid_value", "amount"],
      [order({ units: 1.5 }), "invalid_value", "units"],
      [order({ units: 2 ** 53 }), "invalid_value", "units"],
      [order({ units: null }), "invalid_value", "units"],
      [order({ status: "lost" }), "invalid_value", "status"],
      [order({ note: "a\0" }), "invalid_value", "note"],
      [order({ note: "\ud800" }), "invalid_value", "note"],
      [order({ note: { $ne: null } }), "invalid_value", "note"],
      [order({ colour: "red" }), "invalid_query", "colour"],
      [() => db.clients.insert({ name: "Di", spent: "1" }), "invalid_query", "spent"],
      [() => db.clients.patch(1, { spent: "1" }), "invalid_query", "spent"],
      [() => db.clients.updateAll({ spent: "1" }), "invalid_query", "spent"],
      [() => db.clients.patch(1, { id: 2 }), "invalid_value", "id"],
      [() => db.clients.updateAll({ id: 2 }), "invalid_value", "id"],
    ];
    for (const [write, code, column] of cases) expect(await failure(write)).toMatchObject({ code, column });
    for (const write of [
      () => db.orders.insert([]),
      () => db.orders.delete(undefined),
      () => db.orders.patch(null, { units: 1 }),
      () => db.orders.patch(1),
      () => db.orders.updateAll({}),
      () => db.orders.map("units"),
      () => db.orders.insertMany(db.orders),
      () => db.orders.insertFrom([]),
    ])
      expect((await failure(write)).code).toBe("invalid_query");
    expect(events).toEqual([]);
  });
});

it("memory shares nothing with the arrays, values and rows of its caller", async () => {
  class Notes extends table("a", "note", { id: t.int().id(), tags: t.array(t.text()) }) {}
  const note = Object.freeze([Object.freeze({ id: 1, tags: Object.freeze(["a"]) })]);
  const a = memory({ note });
  const { notes } = federation({ sources: { a }, tables: { notes: Notes } });
  const tags = ["b"];
  for (const row of [await notes.patch(1, { tags }), await notes.insert({ tags }), ...a.rows("note"), { tags }])
    row.tags.push("changed");
  expect(a.rows("note")).toEqual([1, 2].map((id) => ({ id, tags: ["b"] })));
  expect(note).toEqual([{ id: 1, tags: ["a"] }]);
});
