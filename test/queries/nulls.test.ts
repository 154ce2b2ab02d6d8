import { t, table } from "setwise";
import { expect } from "vitest";
import { column, failure, ids, ordered, rows } from "../support/answers.js";
import { onEveryStore } from "../support/routes.js";

class Doors extends table("a", "door", {
  id: t.int().id(),
  status: t.text().nullable(),
  width: t.int().nullable(),
  locked: t.boolean().nullable(),
}) {}

// The last row's fields are missing in MongoDB.
const each = onEveryStore(
  { doors: Doors },
  { doors: rows("id status width locked", [1, "open", 80, false], [2, "shut", 90, true], [3, null, null, null], [4]) },
);

each("treats a missing value as null", async ({ db }) => {
  expect(await ids(db.doors.where((d) => d.status.isNull()))).toEqual([3, 4]);
  expect(await ids(db.doors.where((d) => d.status.upper().isNull()))).toEqual([3, 4]);
  expect(await ids(db.doors.where((d) => d.status.isNotNull()))).toEqual([1, 2]);
  expect(await db.doors.get(4)).toStrictEqual({ id: 4, status: null, width: null, locked: null });
  expect(await db.doors.select("status", "width").distinct().count()).toBe(3);
});

each("keeps null out of a condition and of its negation", async ({ db }) => {
  for (const condition of [
    (d) => d.status.ne("shut"),
    (d) => d.status.eq("shut").not(),
    (d) => d.status.notIn(["shut"]),
    (d) => d.status.contains("hu").not(),
    (d) => d.width.lt(90),
    (d) => d.width.between(85, 95).not(),
    (d) => d.locked.not(),
  ])
    expect(await ids(db.doors.where(condition)), String(condition)).toEqual([1]);
});

each("follows three-valued logic", async ({ db }) => {
  expect(await column(db.doors, (d) => d.locked.and(d.id.lt(4)))).toEqual([false, true, null, false]);
  expect(await column(db.doors, (d) => d.locked.or(d.id.eq(4)))).toEqual([false, true, null, true]);
  expect(await ids(db.doors.where((d) => d.locked.and(d.id.lt(4)).not()))).toEqual([1, 4]);
});

each("matches nothing with in([]) and everything with notIn([])", async ({ db }) => {
  expect(await ids(db.doors.where((d) => d.status.in([])))).toEqual([]);
  expect(await ids(db.doors.where((d) => d.status.notIn([])))).toEqual([1, 2, 3, 4]);
});

each("refuses null and undefined as operands", async ({ db, events }) => {
  for (const value of [null, undefined]) {
    for (const condition of [
      (d) => d.width.eq(value),
      (d) => d.width.between(1, value),
      (d) => d.width.in([1, value]),
    ]) {
      const error = await failure(() => db.doors.where(condition).list());
      expect(error).toMatchObject({ code: "invalid_query", table: "door", column: "width" });
      expect(error.message).toMatch(/"width".*isNull\(\)/);
    }
    expect((await failure(() => db.doors.get(value))).code).toBe("invalid_query");
  }
  expect(events).toEqual([]);
});

each("orders nulls last ascending and first descending, and breaks ties by id", async ({ db }) => {
  expect(await ordered(db.doors.orderBy((d) => d.width.asc()).limit(4))).toEqual([1, 2, 3, 4]);
  expect(await ordered(db.doors.orderBy((d) => d.status.desc()).offset(0))).toEqual([3, 4, 2, 1]);
  expect((await db.doors.orderBy((d) => d.locked.desc()).first()).id).toBe(3);
});

each("leaves nulls out of aggregates, and gives zero or null over no rows", async ({ db }) => {
  const width = (d) => d.width;
  const all = (set) =>
    Promise.all([
      set.count(),
      set.exists(),
      set.sum(width),
      set.avg(width),
      set.min(width),
      set.max(width),
      set.value(width),
      set.orderBy(width).values(width),
    ]);
  expect(await all(db.doors)).toEqual([4, true, 170, 85, 80, 90, 80, [80, 90]]);
  expect(await all(db.doors.offset(2))).toEqual([2, true, 0, null, null, null, null, []]);
  expect(await all(db.doors.withId(9))).toEqual([0, false, 0, null, null, null, null, []]);
  expect(await all(db.doors.limit(0))).toEqual([0, false, 0, null, null, null, null, []]);
  expect(await db.doors.withId(9).first()).toBeUndefined();
});
