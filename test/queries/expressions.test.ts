import { t, table, when } from "setwise";
import { expect } from "vitest";
import { column, failure, ids, rows } from "../support/answers.js";
import { onEveryStore } from "../support/routes.js";

class Items extends table("a", "item", {
  id: t.int().id(),
  n: t.int().nullable(),
  price: t.decimal({ scale: 2 }).nullable(),
  ratio: t.float().nullable(),
  name: t.text().nullable(),
  at: t.timestamp().nullable(),
  day: t.date().nullable(),
  huge: t.int().nullable(),
}) {}

const MAX = Number.MAX_SAFE_INTEGER;
const items = rows(
  "id n price ratio name at day huge",
  [1, 7, "0.10", 2.5, "Straße😀", new Date("2031-12-31T23:58:59.999Z"), "2032-02-29", MAX],
  [2, 0, "-1.25", -0.5, "042", new Date("1969-01-05T00:00:00Z"), "2031-03-10", MAX],
  [3],
);
const each = onEveryStore({ items: Items }, { items });

const CASES = [
  [(i) => i.n.add(1).mul(i.id).sub(3), 5, -1],
  [(i) => i.n.div(2), 3.5, 0],
  [(i) => i.id.div(i.n.sub(5)), 0.5, -0.4],
  [(i) => i.n.div(i.n), 1, null],
  [(i) => i.n.mul(0.5), 3.5, 0],
  [(i) => i.n.add(9007199254740993n), 9007199254741000n, 9007199254740993n],
  [(i) => i.price.add("0.2"), "0.30", "-1.05"],
  [(i) => i.price.mul(i.price), "0.0100", "1.5625"],
  [(i) => i.price.mul(1.1), "0.110", "-1.375"],
  [(i) => i.price.mul(i.ratio), 0.25, 0.625],
  [(i) => i.price.round(1), "0.1", "-1.3"],
  [(i) => i.ratio.round(), 3, -1],
  [(i) => i.price.gt("0.099"), true, false],
  [(i) => i.n.lt(0.5), false, true],
  [(i) => i.name.upper(), "STRASSE😀", "042"],
  [(i) => i.name.lower(), "straße😀", "042"],
  [(i) => i.name.length(), 7, 3],
  [(i) => i.name.concat("-", i.id.cast(t.text())), "Straße😀-1", "042-2"],
  [(i) => i.name.contains(i.id.cast(t.text())), false, true],
  [(i) => i.name.cast(t.int()), null, 42],
  [(i) => i.price.cast(t.text()), "0.10", "-1.25"],
  [(i) => i.price.cast(t.decimal({ scale: 1 })), "0.1", null],
  [(i) => i.n.cast(t.decimal({ scale: 2 })), "7.00", "0.00"],
  [(i) => i.at.cast(t.date()), "2031-12-31", "1969-01-05"],
  [(i) => i.day.cast(t.timestamp()), new Date("2032-02-29"), new Date("2031-03-10")],
  [(i) => i.at.year(), 2031, 1969],
  [(i) => i.at.month(), 12, 1],
  [(i) => i.at.day(), 31, 5],
  [(i) => i.at.hour(), 23, 0],
  [(i) => i.at.minute(), 58, 0],
  [(i) => i.at.second(), 59, 0],
  [(i) => i.day.weekday(), 7, 1],
  [(i) => i.n.coalesce(-1), 7, 0, -1],
  [(i) => i.price.coalesce(0), "0.10", "-1.25", "0.00"],
  [(i) => when(i.n.gt(0), "some", "$none"), "some", "$none", "$none"],
  [(i) => when(i.n.eq(0), i.price, null), null, "-1.25"],
];

// As an output, a condition and a group's key, since each may run in another place.
for (const [of, first, second, third = null] of CASES) {
  each(
    String(of)
      .replaceAll("%", "%%")
      .replace(/__vite\w+\./g, ""),
    async ({ db }) => {
      expect(await column(db.items, of)).toStrictEqual([first, second, third]);
      expect(
        await ids(db.items.where((i) => (first === null ? of(i).isNull() : of(i).eq(first)).and(i.id.lt(3)))),
      ).toEqual([1]);
      expect(new Set(await db.items.values(of))).toEqual(
        new Set([first, second, third].filter((value) => value !== null)),
      );
    },
  );
}

each("sums decimals exactly", async ({ db }) => {
  expect(await db.items.sum((i) => i.price)).toBe("-1.15");
  expect(await db.items.avg((i) => i.price)).toBe(-0.575);
  expect(await db.items.withId(3).sum((i) => i.price)).toBe("0.00");
});

each("never rounds an integer", async ({ db }) => {
  expect((await failure(() => db.items.sum((i) => i.huge))).code).toBe("overflow");
  expect((await failure(() => column(db.items, (i) => i.huge.add(2)))).code).toBe("overflow");
  expect(await db.items.sum((i) => i.huge.cast(t.bigint()))).toBe(18014398509481982n);
  expect(await db.items.max((i) => i.huge.cast(t.bigint()).mul(i.huge))).toBe(81129638414606663681390495662081n);
});
