import { federation, t, table } from "setwise";
import { expect } from "vitest";
import { failure, ids, rows } from "../support/answers.js";
import { onEveryStore } from "../support/routes.js";

const id = { room: t.text().id(), id: t.int().id() };
const stored = table("a", "item", {
  ...id,
  big: t.bigint(),
  size: t.text(),
  price: t.decimal(),
  note: t.text().nullable(),
});
const items = table("a", "item", {
  ...id,
  big: t.int(),
  size: t.enum(["S", "L"]),
  price: t.decimal({ scale: 2 }),
  note: t.text(),
});

const each = onEveryStore(
  { stored },
  {
    stored: rows(
      "room id big size price note",
      ["a", 1, 1n, "S", "0.1", "x"],
      ["b", 2, 9007199254740993n, "M", "0.125", null],
    ),
  },
);

for (const [column, complaint] of Object.entries({
  big: /9007199254740993.*t\.bigint\(\)/,
  size: /"M", which is not one of/,
  price: /0\.125.*decimal\(2\)/,
  note: /null, but is not declared nullable\(\)/,
})) {
  each(`names the table, column and row of a ${column} that does not fit`, async ({ sources }) => {
    const db = federation({ sources, tables: { items } });
    const error = await failure(() => db.items.select(column).list());
    expect(error).toMatchObject({ code: "invalid_value", source: "a", table: "item", column, row: ["b", 2] });
    expect(error.message).toMatch(complaint);
    expect(await ids(db.items)).toEqual([1, 2]);
    expect(await db.items.get({ room: "a", id: 1 })).toMatchObject({ price: "0.10" });
  });
}
