import { softDelete, t, table, validate } from "setwise";
import * as v from "valibot";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { failure, rows } from "../support/answers.js";
import { openWritable, WRITABLE } from "../support/writable.js";

const SCHEMAS = {
  zod: z
    .object({ low: z.number().min(0), high: z.number(), fee: z.string().regex(/\.\d\d$/) })
    .refine(async ({ low, high }) => low <= high, { path: ["high"], message: "below low" }),
  valibot: v.pipe(
    v.object({ low: v.pipe(v.number(), v.minValue(0)), high: v.number(), fee: v.pipe(v.string(), v.regex(/\.\d\d$/)) }),
    v.forward(
      v.check(({ low, high }) => low <= high, "below low"),
      ["high"],
    ),
  ),
};

const columns = {
  id: t.int().id(),
  low: t.int(),
  high: t.int(),
  fee: t.decimal({ scale: 2 }).default("0"),
  gone: t.boolean(),
};
const SPANS = rows("id low high fee gone", [1, 1, 9, "0.00", false], [2, 5, 6, "0.00", false]);

describe.each(WRITABLE.flatMap((a) => Object.keys(SCHEMAS).map((library) => [library, a])))(
  "%s on %s",
  (library, a) => {
    class Spans extends table("a", "span", columns, { extensions: [softDelete("gone"), validate(SCHEMAS[library])] }) {}
    const openSpans = (spans) => openWritable({ spans: Spans }, { spans }, { a });

    it("judges each whole row as the write would leave it", async () => {
      const { db, stored } = await openSpans(SPANS);
      const bad = { low: 7, high: 6 };
      for (const write of [
        () => db.spans.insert(bad),
        () => db.spans.insertMany([{ low: 0, high: 0 }, bad]),
        () => db.spans.insertFrom(db.spans.select((s) => ({ low: s.high, high: s.low }))),
        () => db.spans.replace(2, bad),
        () => db.spans.patch(2, { low: 7 }),
        () => db.spans.updateAll({ low: 7 }),
        () => db.spans.updateAll((s) => ({ low: s.low.add(2) })),
        () => db.spans.map((s) => ({ low: s.low + 2 })),
        async () => Object.assign(await db.spans.load(2), { low: 7 }).save(),
      ]) {
        const error = await failure(write);
        expect(error).toMatchObject({ code: "invalid_value", table: "span", column: "high", applied: [] });
        expect(error.cause).toMatchObject([{ message: "below low" }]);
      }
      expect(await stored("spans")).toEqual(SPANS);
    });

    it("sees values in their columns' own form, however they were given", async () => {
      const { db, stored } = await openSpans(SPANS);
      await db.spans.insert({ low: 0, high: 0, fee: 1.5 });
      await db.spans.patch(1, { fee: 2 });
      await db.spans.withId(2).map(() => ({ fee: "3.1" }));
      expect(await stored("spans", "fee")).toEqual(["2.00", "3.10", "1.50"]);
    });

    it("lets an invalid row be deleted, but not restored", async () => {
      const { db } = await openSpans([{ ...SPANS[0], low: -1 }]);
      expect(await db.spans.delete(1)).toBe(true);
      expect((await failure(() => db.spans.restore())).column).toBe("low");
    });
  },
);

it("refuses what is not a schema", async () => {
  expect((await failure(() => validate({ parse() {} }))).code).toBe("invalid_model");
});
