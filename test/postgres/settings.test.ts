import pg from "pg";
import { federation, sql, t, table } from "setwise";
import { postgres } from "setwise/postgres";
import { expect, it } from "vitest";
import { isLost, isRefusal } from "../../adapters/postgres/errors.js";
import { failure, range } from "../support/answers.js";
import { atEnd, newPostgresSchema } from "../support/connections.js";

const tables = { items: table("a", "item", { id: t.int().id(), x: t.float(), day: t.date(), data: t.bytes() }) };
const row = { id: 1, x: 0.1 + 0.2, day: "2031-03-09", data: new Uint8Array([92, 120]) };

function open(connection: string | pg.Pool, schema: string) {
  const db = federation({ sources: { a: postgres(connection, { schema }) }, tables });
  atEnd(() => db.close());
  if (typeof connection !== "string") atEnd(() => connection.end());
  return db;
}

it.each(["extra_float_digits=0", "DateStyle=German", "bytea_output=escape", "standard_conforming_strings=off"])(
  "gives exact values under %s, and leaves it in a user's pool",
  async (setting) => {
    const { url, pool, schema } = await newPostgresSchema();
    await pool.query(`CREATE TABLE ${schema}.item (id int, x float8, day date, data bytea)`);
    const connectionString = `${url}${url.includes("?") ? "&" : "?"}options=${encodeURIComponent(`-c ${setting}`)}`;
    const own = new pg.Pool({ connectionString, max: 1 });
    const show = async () => (await own.query(`SHOW ${setting.split("=")[0]}`)).rows;
    const before = await show();
    for (const db of [open(connectionString, schema), open(own, schema)]) {
      const many = range(100, (i) => ({ ...row, id: i + 1 }));
      expect([await db.items.insert(row), await db.items.get(1)]).toEqual([row, row]);
      await db.items.insertMany(many);
      expect(
        await db.items
          .where((item) => item.id.in(range(10_000)))
          .orderBy((item) => item.id)
          .list(),
      ).toEqual([row, ...many]);
      expect(await db.transaction("a", (tx) => tx.items.patch(1, { x: row.x * 3 }))).toEqual({ ...row, x: row.x * 3 });
      const statement = sql`/* a note */ (SELECT * FROM ${sql.id(schema)}.item WHERE id = 2)`;
      expect(await db.sql("a").list(statement)).toEqual([many[0]]);
      await expect(db.sql("a").list(sql`SELECT 1 / 0`)).rejects.toThrow(/division by zero/);
      await db.sql("a").run(sql`VACUUM ${sql.id(schema)}.item`);
      expect(await db.items.where((item) => item.id.gt(0)).deleteAll()).toBe(101);
    }
    expect(await show()).toEqual(before);
  },
);

it("refuses a pool that asks for values in binary", async () => {
  const { url, schema } = await newPostgresSchema();
  const db = open(new pg.Pool({ connectionString: url, binary: true }), schema);
  expect((await failure(() => db.items.list())).message).toMatch(/option binary/);
});

it("tells a refusal from a lost connection in any language of the server", () => {
  const errors = [
    { severity: "FEHLER", code: "23505", routine: "_bt_check_unique" },
    { severity: "ВАЖНО", code: "57P01", routine: "ProcessInterrupts" },
  ];
  expect([errors.map(isRefusal), errors.map(isLost)]).toEqual([
    [true, false],
    [false, true],
  ]);
});
