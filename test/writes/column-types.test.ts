import { t, table } from "setwise";
import { afterEach, describe, expect, it, vi } from "vitest";
import { range } from "../support/answers.js";
import { openWritable, PAIRS } from "../support/writable.js";

const MOMENTS = [new Date("0001-01-01T00:00:00.001Z"), new Date("2031-03-09T23:59:59.999Z")];

/** Each type with two values. */
const TYPES = {
  int: [t.int(), -9007199254740991, 2 ** 31],
  bigint: [t.bigint(), -(2n ** 63n), 9007199254740993n],
  float: [t.float(), 0.30000000000000004, 1e300],
  money: [t.decimal({ scale: 2 }), "-0.10", "12345678901234567890.10"],
  decimal: [t.decimal(), "100", "0.000000000000000000001"],
  text: [t.text(), "", "$text '; -- \\N\t\r\n\\.\n\"😀"],
  boolean: [t.boolean(), false, true],
  timestamp: [t.timestamp(), ...MOMENTS],
  date: [t.date(), "0099-12-31", "2031-03-09"],
  uuid: [t.uuid(), "0a1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d", "ffffffff-ffff-ffff-ffff-ffffffffffff"],
  objectId: [t.objectId(), "65a1b2c3d4e5f60718293a4b", "f".repeat(24)],
  bytes: [t.bytes(), new Uint8Array([]), new Uint8Array([0, 92, 255])],
  size: [t.enum(["small", "large"]), "large", "small"],
  json: [t.json(), { $set: "$int", "a.b": [1.5, null, {}] }, "null"],
  tags: [t.array(t.text().nullable()), [], ["a,b", "NULL", null, '"\\', "$x"]],
  moments: [t.array(t.timestamp().nullable()), [], [...MOMENTS, null]],
  days: [t.array(t.date()), ["2031-03-09"], []],
  bigs: [t.array(t.bigint()), [9007199254740993n], []],
  blobs: [t.array(t.bytes()), [new Uint8Array([1, 34])], []],
  fees: [t.array(t.decimal({ scale: 2 })), ["1.10"], []],
};
const pick = (of) => Object.fromEntries(Object.entries(TYPES).map(([name, entry]) => [name, of(entry, name)]));
const columns = { id: t.int().id(), ...pick(([type]) => type.nullable()) };
const VALUES = [1, 2, 3].map((i) => pick((entry) => entry[i] ?? null));

class Samples extends table("a", "sample", columns) {}
class Copies extends table("b", "copy", columns) {
  sample = this.one(Samples, "id");
}

/** The same values in other SQL types. */
const RETYPE = (schema) => `
  CREATE TYPE ${schema}.size AS ENUM ('small', 'large');
  CREATE DOMAIN ${schema}.line AS varchar(99);
  CREATE DOMAIN ${schema}.moment AS timestamp(3);
  ALTER TABLE ${schema}.copy
    ALTER size TYPE ${schema}.size USING size::${schema}.size, ALTER text TYPE ${schema}.line,
    ALTER timestamp TYPE ${schema}.moment, ALTER moments TYPE timestamp[], ALTER json TYPE json,
    ALTER money TYPE numeric(30, 2), ALTER int TYPE numeric, ALTER "objectId" TYPE char(24), ALTER tags TYPE varchar[]`;

const placements = [...PAIRS, ...["postgres", "mongo"].map((a) => ({ a, b: "postgres", retyped: true }))];

afterEach(() => vi.unstubAllEnvs());

describe.each(placements)("from $a into $b (other SQL types: $retyped)", ({ a, b, retyped }) => {
  it("every type survives every kind of write", async () => {
    vi.stubEnv("TZ", "Pacific/Kiritimati");
    const samples = VALUES.map((values, i) => ({ id: i + 1, ...values }));
    const { db, stored, stores } = await openWritable({ samples: Samples, copies: Copies }, { samples }, { a, b });
    if (retyped) await stores.postgres.pool.query(RETYPE(stores.postgres.schema));
    const { copies } = db;
    const check = async (rows, how) => {
      expect(await stored("copies"), how).toStrictEqual(rows);
      expect(await copies.orderBy((c) => c.id).list(), how).toStrictEqual(rows);
    };

    for (const row of samples) expect(await copies.insert(row)).toStrictEqual(row);
    await check(samples, "insert");

    let turn = 0;
    const next = (id) => VALUES[(id - 1 + turn) % 3];
    const each = (write) => () => Promise.all(range(3, write));
    const writes = {
      patch: each(async (id) => expect(await copies.patch(id, next(id))).toStrictEqual({ id, ...next(id) })),
      replace: each((id) => copies.replace(id, next(id))),
      save: each(async (id) => Object.assign(await copies.load(id), next(id)).save()),
      updateAll: each((id) => copies.withId(id).updateAll(next(id))),
      map: () => copies.map(({ id }) => next(id)),
      "related rows": () => copies.updateAll((c) => pick((_, name) => c.sample().value((s) => s[name]))),
    };
    for (const [how, write] of Object.entries(writes)) {
      turn++;
      await write();
      await check(
        range(3, (id) => ({ id, ...next(id) })),
        how,
      );
    }
    await copies.updateAll((c) => pick((_, name) => c[name]));
    await check(samples, "own columns");

    const many = range(300, (id) => ({ id, ...next(id) }));
    await copies.deleteAll();
    await copies.insertFrom(db.samples);
    await copies.insertMany(many.slice(3));
    await check(many, "bulk");
  });
});
