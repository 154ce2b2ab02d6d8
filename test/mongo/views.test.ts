import { checkSchema, t, table } from "setwise";
import { expect, it } from "vitest";
import { ids, ordered } from "../support/answers.js";
import { openMongo } from "./support.js";

const COLUMNS = { id: t.int().id(), name: t.text() };
class Names extends table("a", "name", COLUMNS) {
  shown = this.many(Shown, { from: "name", to: "name" });
}
class Shown extends table("a", "shown", COLUMNS) {
  again = this.many(Again, { from: "name", to: "name" });
}
class Again extends table("a", "again", COLUMNS) {}

/** The views ignore case, so they leave out the name "X". */
async function openViews() {
  const { db, database, sent } = openMongo({ names: Names, shown: Shown, again: Again });
  await database.collection("name").insertMany(["b", "A", "a", "B", "X"].map((name, i) => ({ _id: i + 1, name })));
  const view = {
    viewOn: "name",
    pipeline: [{ $match: { name: { $ne: "x" } } }],
    collation: { locale: "en", strength: 1 },
  };
  for (const name of ["shown", "again"]) await database.createCollection(name, view);
  return { db, sent };
}

const grouped = (set) => set.groupBy((row) => ({ name: row.name })).count();

it.each([
  ["a list", (db) => ids(db.shown), [1, 2, 3, 4]],
  ["a count", (db) => db.shown.where((row) => row.id.gt(1)).count(), 3],
  ["a condition", (db) => ids(db.shown.where((row) => row.name.eq("a").or(row.name.in(["B"])))), [3, 4]],
  ["an order", (db) => ordered(db.shown.orderBy((row) => row.name).limit(3)), [2, 4, 3]],
  ["a maximum", (db) => db.shown.max((row) => row.name), "b"],
  ["groups", (db) => grouped(db.shown), 4],
  ["a traversal into it", (db) => ids(db.names.withId(3).shown()), [3]],
  ["a look-up into it", (db) => db.names.limit(3).sum((row) => row.shown().count()), 3],
  ["a traversal of two", (db) => ids(db.shown.withId(2).again()), [2]],
  ["a transaction", (db) => db.transaction("a", (tx) => ids(tx.shown.where((row) => row.name.eq("a")))), [3]],
  ["a check", async (db) => (await checkSchema(db)).filter(({ table }) => table !== "name"), []],
])("a view with a collation keeps its own rows, and text compares exactly in %s", async (_, ask, wanted) => {
  const { db } = await openViews();
  for (const _time of ["first", "with a plan that may be kept", "again"]) expect(await ask(db)).toEqual(wanted);
});

it("the server still does the work on such a view that compares no text", async () => {
  const { db, sent } = await openViews();
  await db.shown.count();
  expect(await db.shown.get(2)).toEqual({ id: 2, name: "A" });
  expect(sent.at(-1).pipeline[0]).toEqual({ $match: { _id: { $eq: 2 } } });
});
