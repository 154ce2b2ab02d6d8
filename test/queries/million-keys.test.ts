import { federation, t, table } from "setwise";
import { postgres } from "setwise/postgres";
import { expect, it } from "vitest";
import { ordered, range } from "../support/answers.js";
import { newPostgresSchema } from "../support/connections.js";
import { open } from "../support/open.js";

class Targets extends table("b", "target", { id: t.int().id(), rank: t.int() }) {}
class Keys extends table("a", "key", { id: t.int().id() }) {
  targets = this.one(Targets, "id");
}

// Every chunk of keys finds rows. The ranks alternate between the ends of the range, and the last row has no key.
const targets = [
  ...range(1000, (n) => ({ id: n * 1000, rank: Math.min(2 * n - 1, 2002 - 2 * n) })),
  { id: 1_000_001, rank: 0 },
];

it.each(["mongo", "postgres"] as const)(
  "carries a million keys into %s, and orders, offsets and limits once",
  async (b) => {
    const { pool, schema } = await newPostgresSchema();
    await pool.query(`CREATE VIEW ${schema}.key AS SELECT generate_series(1, 1000000) id`);
    const { sources } = await open({ targets: Targets }, { targets }, { b });
    const db = federation({ sources: { a: postgres(pool, { schema }), b: sources.b }, tables: { keys: Keys } });
    const found = db.keys.using("bridge").targets();
    expect(await found.count()).toBe(1000);
    expect(
      await ordered(
        found
          .orderBy((row) => row.rank)
          .offset(1)
          .limit(4),
      ),
    ).toEqual([1_000_000, 2000, 999_000, 3000]);
  },
);
