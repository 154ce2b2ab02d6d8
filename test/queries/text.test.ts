import { t, table } from "setwise";
import { expect } from "vitest";
import { ids, ordered } from "../support/answers.js";
import { onEveryRoute, onEveryStore } from "../support/routes.js";

class Words extends table("a", "word", { id: t.int().id(), text: t.text(), note: t.text().nullable() }) {}

const WORDS = ["apple", "Zebra", "k_9", "kx9", "4.5", "47.2", "Éclair", "\uff5e", "😀", "", "apple ", "100%", "a\\b\n"];
const each = onEveryStore(
  { words: Words },
  { words: WORDS.map((text, i) => ({ id: i + 1, text, note: i === 1 ? "APPLE eater" : null })) },
);

each("compares exactly and orders by code point", async ({ db }) => {
  expect(await ids(db.words.limit(2).where((w) => w.text.gt("M")))).toEqual([1, 2]);
  expect(await ids(db.words.where((w) => w.text.gt("z")))).toEqual([7, 8, 9]);
  expect(await ids(db.words.where((w) => w.text.in(["apple", "zebra", "Eclair", ""])))).toEqual([1, 10]);
  expect(await ordered(db.words.orderBy((w) => w.text))).toEqual([10, 12, 5, 6, 2, 13, 1, 11, 3, 4, 7, 8, 9]);
  expect(await db.words.max((w) => w.text)).toBe("😀");
  expect(await db.words.limit(2).min((w) => w.text)).toBe("Zebra");
});

each("takes plain text, never a pattern", async ({ db }) => {
  for (const [operator, text, expected] of [
    ["contains", "k_9", [3]],
    ["contains", "%", [12]],
    ["contains", "\\", [13]],
    ["contains", ".*", []],
    ["contains", "APPLE", []],
    ["contains", "\0", []],
    ["startsWith", "4.", [5]],
    ["startsWith", "(", []],
    ["endsWith", "b", []],
    ["endsWith", "le", [1]],
  ])
    expect(await ids(db.words.where((w) => w.text[operator](text))), `${operator} ${text}`).toEqual(expected);
  expect(await ids(db.words.search("K_9"))).toEqual([3]);
  expect(await ids(db.words.search("4."))).toEqual([5]);
});

each("searches every text column, ignoring case, within the set's other conditions", async ({ db }) => {
  expect(await ids(db.words.search("aPPle"))).toEqual([1, 2, 11]);
  expect(await ids(db.words.search("éCL"))).toEqual([7]);
  expect(await ids(db.words.where((w) => w.id.gt(2)).search("apple"))).toEqual([11]);
  expect(
    await ids(
      db.words
        .search("apple")
        .where((w) => w.id.gt(1))
        .limit(1),
    ),
  ).toEqual([2]);
});

each("applies two conditions with one operator on one field", async ({ db }) => {
  expect(await ids(db.words.where((w) => w.text.contains("k")).where((w) => w.text.contains("x")))).toEqual([4]);
  expect(await ids(db.words.where((w) => w.id.gt(11).and(w.id.gt(3))))).toEqual([12, 13]);
});

each("applies a limit after a filter that runs in this process", async ({ db }) => {
  expect(await ids(db.words.where((w) => w.text.upper().eq("A\\B\n")).limit(1))).toEqual([13]);
});

const ODD = [
  "'; DROP TABLE x; --",
  '"',
  "$1",
  "$where",
  '{"$ne":null}',
  "{a,b}",
  "NULL",
  "\\",
  "a,b\r\nc",
  " ",
  "?",
  "$&",
];
const NAME = `we"ird'; -- $1 ?`;

class Odd extends table("a", `od"d'; --`, { id: t.int("select").id(), value: t.text(NAME), constructor: t.int("1") }) {
  twins = this.many(Twins, { from: "value", to: "value" });
}
class Twins extends table("b", "Order By", { id: t.int().id(), value: t.text(NAME) }) {}

const odd = ODD.map((value, id) => ({ id, value, constructor: 1 }));

onEveryRoute({ odd: Odd, twins: Twins }, { odd, twins: odd })(
  "treats odd names and values as plain text",
  async ({ db }) => {
    expect(await db.odd.orderBy((o) => o.id).list()).toEqual(odd);
    expect(
      await db.odd
        .where((o) => o.value.in(ODD))
        .twins()
        .count(),
    ).toBe(12);
    expect(await ids(db.odd.where((o) => o.value.eq("$where").or(o.value.eq(ODD[0]))).twins())).toEqual([0, 3]);
    const shaped = db.odd.withId(3).select((o) => ({
      [NAME]: o.value.concat("$value"),
      "a.b": o.twins().select((x) => ({ $c: x.value, 0: "$value" })),
    }));
    expect(await shaped.list()).toEqual([{ [NAME]: "$where$value", "a.b": [{ $c: "$where", 0: "$value" }] }]);
    expect(
      await db.odd
        .groupBy(
          (o) => ({ "$k.x": o.constructor }),
          (g) => ({ '"n"': g.count() }),
        )
        .list(),
    ).toEqual([{ "$k.x": 1, '"n"': 12 }]);
  },
);
