import { t, table } from "setwise";
import { afterEach, expect, vi } from "vitest";
import { column, ids } from "../support/answers.js";
import { onEveryRoute, onEveryStore } from "../support/routes.js";

/** Each type with a lesser and a greater value. */
const ORDERED = {
  int: [t.int(), -9007199254740991, 9007199254740991],
  bigint: [t.bigint(), -(2n ** 63n), 2n ** 63n - 1n],
  float: [t.float(), 0.30000000000000004, 1e300],
  money: [t.decimal({ scale: 2 }), "9.90", "12345678901234567890.10"],
  decimal: [t.decimal(), "-2.2", "0.000000000000000000001"],
  text: [t.text(), "", "0042"],
  boolean: [t.boolean(), false, true],
  timestamp: [t.timestamp(), new Date("1900-01-01T00:00:00.001Z"), new Date("2031-03-09T23:59:59.999Z")],
  date: [t.date(), "0099-12-31", "2031-03-09"],
  uuid: [t.uuid(), "0a1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d", "fa1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d"],
  objectId: [t.objectId(), "65a1b2c3d4e5f60718293a4b", "f5a1b2c3d4e5f60718293a4b"],
  bytes: [t.bytes(), new Uint8Array([0, 255]), new Uint8Array([1])],
  size: [t.enum(["small", "large"]), "large", "small"],
};
const ALL = {
  ...ORDERED,
  json: [t.json(), { a: [1, null, { b: "c" }] }, "text"],
  tags: [t.array(t.text().nullable()), [], ["a,b", "NULL", null, '"']],
  moments: [t.array(t.timestamp()), [new Date(0)], [new Date(1), new Date(2)]],
  bigs: [t.array(t.bigint()), [9007199254740993n], []],
};
const pick = (of) => Object.fromEntries(Object.entries(ALL).map(([name, entry]) => [name, of(entry)]));

class Samples extends table("a", "sample", { id: t.int().id(), ...pick(([type]) => type.nullable()) }) {}
class Boxes extends table("b", "box", { id: t.int().id() }) {
  sample = this.one(Samples, "id");
  samples = this.many(Samples, "id");
}

const samples = [1, 2, 3].map((id) => ({ id, ...pick((entry) => entry[id] ?? null) }));
const model = [
  { samples: Samples, boxes: Boxes },
  { samples, boxes: [{ id: 1 }, { id: 2 }, { id: 3 }] },
] as const;
const each = onEveryStore(...model);

afterEach(() => vi.unstubAllEnvs());

onEveryRoute(...model)("gives every type at any depth", async ({ db }) => {
  expect(await column(db.boxes, (b) => ({ one: b.sample(), many: b.samples() }))).toStrictEqual(
    samples.map((one) => ({ one, many: [one] })),
  );
});

for (const [zone, offset] of [
  ["Pacific/Kiritimati", -840],
  ["Pacific/Pago_Pago", 660],
]) {
  each(`reads and finds the same values in ${zone}`, async ({ db }) => {
    vi.stubEnv("TZ", zone);
    expect(new Date("2031-03-09").getTimezoneOffset()).toBe(offset);
    expect(await db.samples.orderBy((s) => s.id).list()).toStrictEqual(samples);
    expect(
      await ids(
        db.samples.where((s) =>
          s.date.eq("2031-03-09").and(s.timestamp.day().eq(9), s.timestamp.cast(t.date()).eq(s.date)),
        ),
      ),
    ).toEqual([2]);
  });
}

for (const [name, [, low, high]] of Object.entries(ORDERED)) {
  each(`compares, orders and groups ${name}`, async ({ db: { samples } }) => {
    const field = (s) => s[name];
    const where = (operator, ...operands) => ids(samples.where((s) => s[name][operator](...operands)));
    expect([
      await where("eq", low),
      await where("lt", high),
      await where("lte", low),
      await where("notIn", [high]),
    ]).toEqual([[1], [1], [1], [1]]);
    expect([
      await where("ne", low),
      await where("gt", low),
      await where("gte", high),
      await where("in", [high]),
    ]).toEqual([[2], [2], [2], [2]]);
    expect(await where("between", low, high)).toEqual([1, 2]);
    expect([await samples.min(field), await samples.max(field)]).toStrictEqual([low, high]);
    const groups = samples
      .select(name)
      .distinct()
      .orderBy((s) => s[name].desc());
    expect((await groups.list()).map(field)).toStrictEqual([null, high, low]);
    const { next } = await samples.orderBy(field).page({ size: 1 });
    expect((await samples.orderBy(field).page({ size: 5, after: next })).rows.map(({ id }) => id)).toEqual([2, 3]);
  });
}

each("finds an item in an array", async ({ db }) => {
  expect(await ids(db.samples.where((s) => s.tags.has("NULL")))).toEqual([2]);
  expect(await ids(db.samples.where((s) => s.tags.has("a,b").not()))).toEqual([1]);
  expect(await ids(db.samples.where((s) => s.bigs.has(9007199254740993n)))).toEqual([1]);
  expect(await ids(db.samples.where((s) => s.moments.has(new Date(2))))).toEqual([2]);
});
