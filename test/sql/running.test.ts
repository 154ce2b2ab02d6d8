import { sql, t } from "setwise";
import { describe, expect, it, vi } from "vitest";
import { column, failure, ids, range } from "../support/answers.js";
import { open } from "../support/open.js";
import { data, day, tables } from "../support/shop.js";
import { onEverySqlStore, SQL_STORES } from "../support/sql.js";

const each = onEverySqlStore(tables, data, ["mongo"]);
const clients = sql.from("client").orderBy("id");
const names = clients.select("name");
const digits = sql.from("product").select("id");
/** Four to the power of `n` rows. */
const product = (n: number) =>
  range(n - 1).reduce((query, i) => query.crossJoin({ [`d${i}`]: digits }), sql.from({ d: digits }).select("d.id"));

describe("fetching", () => {
  each("keeps a limit inside its side of a union", async ({ on }) => {
    expect(await on.column(sql.from("client").select("name").unionAll(names.limit(1).reads()))).toHaveLength(5);
  });

  each("takes a parameter wherever SQL counts rows", async ({ on, db, a }) => {
    const all = sql`SELECT id FROM ${sql.table("client")} ORDER BY id`;
    expect(await on.column(sql`${all} LIMIT ${2}`)).toEqual([1, 2]);
    expect(await on.column(sql`${all} limit\n${2n} offset ${sql.value(1, t.int())}`)).toEqual([2, 3]);
    if (a !== "postgres") expect(await on.column(sql`${all} LIMIT ${2} , ${1}`)).toEqual([3]);
    // A plan that is kept must not keep the count.
    for (const n of [0, 1, 2, 3]) {
      const nth = db.clients.where((c) => sql`${c.id} = (${all} LIMIT 1 OFFSET ${n})`.as(t.boolean()));
      expect(await ids(nth)).toEqual([n + 1]);
    }
    const windowed = (call) => on.column(sql`SELECT ${call} FROM ${sql.table("client")} ORDER BY id`);
    expect(await windowed(sql`ntile(${2}) OVER (ORDER BY id)`)).toEqual([1, 1, 2, 2]);
    expect(await windowed(sql`lag(id, ${2}) OVER (ORDER BY id)`)).toEqual([null, null, 1, 2]);
    expect(await windowed(sql`count(*) OVER (ORDER BY id ROWS ${1} PRECEDING)`)).toEqual([1, 2, 2, 2]);
  });

  each("gives rows, a row, a column or a value", async ({ on, events }) => {
    expect(await on.list(names.limit(2))).toEqual([{ name: "Ada" }, { name: "bo" }]);
    expect(events).toEqual([
      { source: "a", text: expect.stringContaining("LIMIT 2"), rows: 2, ms: expect.any(Number) },
    ]);
    expect([await on.first(names), await on.first(names.limit(0))]).toEqual([{ name: "Ada" }, undefined]);
    expect(await on.column(names)).toEqual(["Ada", "bo", "Cy", "Di"]);
    expect([await on.value(names.offset(1)), await on.value(names.offset(9))]).toEqual(["bo", null]);
    expect(await on.value(sql`SELECT * FROM ${product(7)} p`.reads("product"))).toBeGreaterThan(0);
    expect((await failure(() => on.value(clients))).message).toContain("id, name, city, budget");
    const both = clients.unordered().select("client.id", "product.id").crossJoin("product");
    expect((await failure(() => on.list(both))).message).toContain('two columns named "id"');
  });

  each("streams, and frees its connection when the loop leaves", async ({ on }) => {
    let seen = 0;
    for await (const _ of on.stream(product(6))) seen++;
    expect(seen).toBe(4096);
    for (const _ of range(12)) for await (const _ of on.stream(product(8))) break;
    expect(await on.value(names)).toBe("Ada");
  });

  each("stops at a signal or a time limit", async ({ on, events }) => {
    expect((await failure(() => on.list(names, { signal: AbortSignal.abort() }))).code).toBe("aborted");
    expect(events).toEqual([]);
    expect((await failure(() => on.run(product(14), { timeout: 50 }))).code).toBe("timeout");
  });

  each("never rounds, and reads declared types", async ({ on }) => {
    const big = 9007199254740993n;
    const query = sql.select({ big: sql.value(big), small: sql.value(7n) });
    expect(await on.first(query)).toEqual({ big, small: 7 });
    expect(await on.first(query.typed({ small: t.bigint() }))).toEqual({ big, small: 7n });
    const tooLarge = await failure(() => on.first(query.typed({ big: t.int() })));
    expect(tooLarge).toMatchObject({ code: "invalid_value", column: "big" });
    expect(await on.value(clients.typed({ budget: t.decimal({ scale: 2 }) }).select("budget"))).toBe("5.00");
    expect((await failure(() => on.list(clients.typed({ city: t.text() })))).message).toContain("nullable()");
    expect((await failure(() => on.list(clients.typed({ town: t.text() })))).message).toContain('no column "town"');
  });

  it("reads PostgreSQL's own types alike in any time zone", async () => {
    const on = (await open(tables, {}, { a: "postgres", b: "memory" })).db.sql("a");
    const query = sql`SELECT date '2031-03-09' AS day, timestamp '2031-03-09 00:00' AS plain,
      ${day(9)}::timestamptz AS zoned, ${day(9)}::timestamp AS sent, 12345678901234567890.10 AS exact, ${0.5}::float8 AS half,
      ${sql.value({ a: [1] }, t.json())} AS json, ${sql.value([1, 2], t.array(t.int()))} AS list,
      ARRAY[['a', NULL]] AS grid, ${Uint8Array.of(1)} AS bytes, ${true} AS yes, interval '1 day' AS other`;
    for (const zone of ["Pacific/Kiritimati", "America/Adak"]) {
      vi.stubEnv("TZ", zone);
      expect(await on.first(query)).toEqual({
        ...{ day: "2031-03-09", plain: day(9), zoned: day(9), sent: day(9), exact: "12345678901234567890.10" },
        ...{ half: 0.5, json: { a: [1] }, list: [1, 2], grid: [["a", null]], bytes: Uint8Array.of(1) },
        ...{ yes: true, other: "1 day" },
      });
    }
    vi.unstubAllEnvs();
    expect((await failure(() => on.value(sql`SELECT '[9007199254740993]'::jsonb`))).code).toBe("invalid_value");
    expect((await failure(() => on.run(sql`SELECT ${sql.join(range(70_000))}`))).message).toContain("at most 65535");
  });

  each("fails with the cause", async ({ db, on }) => {
    const missing = await failure(() => on.list(sql.from("nowhere")));
    expect(missing).toMatchObject({ code: "source_failed", source: "a", message: expect.stringContaining("nowhere") });
    expect((await failure(() => on.list(names.select("name FROM client; --")))).code).toBe("source_failed");
    expect((await failure(() => on.run(sql`SELECT 1; SELECT 2`))).code).toBe("source_failed");
    expect((await failure(() => on.run(sql`/* now */ BEGIN`))).code).toBe("invalid_transaction");
    expect((await failure(() => on.list("SELECT 1"))).code).toBe("invalid_query");
    expect((await failure(() => db.sql("b").list(names))).message).toBe('Source "b" (mongo) cannot run SQL.');
    expect((await failure(() => db.sql("c"))).message).toContain("the sources are: a, b");
  });
});

describe.each(SQL_STORES)("writing (%s)", (store) => {
  async function shop(b = store) {
    const { db, events } = await open(tables, data, { a: store, b });
    return { db, events, on: db.sql("a") };
  }
  const eve = { id: 5, name: "Eve", city: null, budget: "1.50" };

  it("inserts, updates and deletes, and counts", async () => {
    const { db, on, events } = await shop();
    expect(await on.run(sql.insertInto("client", [eve, { ...eve, id: 6 }]))).toBe(2);
    expect(events.at(-1).rows).toBe(2);
    expect(await db.clients.get(5)).toEqual(eve);
    expect(await on.run(sql.update("client", { city: sql`upper(name)` }).where("id", ">", 4))).toBe(2);
    expect(await on.run(sql.deleteFrom("client").where("city", "=", "EVE").where("id", "<", 6))).toBe(1);
    const last = sql.deleteFrom("client").where("id", "=", 6);
    // MariaDB has RETURNING, and MySQL has not.
    if (store === "mysql" && !String(await on.value(sql`SELECT VERSION()`)).includes("MariaDB")) await on.run(last);
    else expect(await on.list(last.returning("city"))).toEqual([{ city: "EVE" }]);
    const copies = db.products.limit(2).select((p) => ({ id: p.id.add(10), name: p.name, price: p.price }));
    expect(await on.run(sql.insertInto("client", ["id", "name", "budget"], copies))).toBe(2);
    expect(await ids(db.clients)).toEqual([1, 2, 3, 4, 11, 12]);
    await on.run(sql.update("orders", { placed_at: day(20), is_deleted: false }).where("id", "=", 5));
    expect(await ids(db.orders.where((o) => o.placedAt.eq(day(20))))).toEqual([5]);
  });

  it("upserts, and otherwise reports a conflict", async () => {
    const { db, on } = await shop();
    const again = (name, id = 1) => sql.insertInto("client", { ...eve, id, name });
    expect(await failure(() => on.run(again("x")))).toMatchObject({ code: "conflict", source: "a" });
    await on.run(again("kept").upsert("id", []));
    await on.run(
      sql
        .insertInto("client", ["id", "name", "budget"], sql.from("client").select("id", "name", "budget"))
        .upsert("id", []),
    );
    await on.run(again("named", 2).upsert("id", ["name"]));
    await on.run(again("whole", 3).upsert(["id"]));
    await on.run(again("town", 4).upsert("id", { city: sql`upper(${sql.excluded("name")})` }));
    await on.run(
      sql.insertInto("client", ["id", "name", "budget"], sql`SELECT 5 AS a, 'new' AS b, 0 AS c`).upsert("id"),
    );
    expect(await column(db.clients, (c) => c.name)).toEqual(["Ada", "named", "whole", "Di", "new"]);
    expect(await column(db.clients, (c) => c.city)).toEqual(["Oslo", "Oslo", null, "TOWN", null]);
  });

  it("joins a transaction, which outlives a failed statement", async () => {
    const { db } = await shop();
    const attempt = db.transaction("a", async (tx) => {
      const on = tx.sql("a");
      await on.run(sql.insertInto("client", eve));
      expect((await failure(() => on.run(sql.insertInto("client", eve)))).code).toBe("conflict");
      for await (const { id } of on.stream(sql`SELECT id FROM ${sql.table("client")} WHERE id > 3`))
        await tx.clients.patch(id as number, { city: "Bern" });
      expect(await tx.clients.inCity("Bern").count()).toBe(2);
      throw new Error("undo");
    });
    await expect(attempt).rejects.toThrow("undo");
    expect(await column(db.clients, (c) => c.city)).toEqual(["Oslo", "Oslo", "Rome", null]);
  });

  it("writes no other source inside a transaction", async () => {
    const { db } = await shop("memory");
    const read = sql`SELECT count(*) FROM ${sql.table("client")}`;
    await db.transaction("b", async (tx) => {
      const on = tx.sql("a");
      expect((await failure(() => on.run(sql.deleteFrom("client")))).code).toBe("invalid_transaction");
      expect((await failure(() => on.value(read))).message).toContain("say so with reads()");
      expect((await failure(() => on.list(sql.with("r", read).from("r")))).code).toBe("invalid_transaction");
      expect([await on.value(read.reads()), await on.value(names)]).toEqual([4, "Ada"]);
    });
  });
});

describe("SQL that looks like what it is not", () => {
  each("may have END after a comment, and any number of comments before it", async ({ on }) => {
    const comments = range(60).reduce((before) => sql`/* note */ ${before}`, sql``);
    expect(await on.value(sql`${comments} SELECT CASE WHEN 1 = 1 THEN 'a' ELSE 'b' /* else */ END`)).toBe("a");
  });
});

it("says what a statement wrote, although its rows cannot be used", async () => {
  const { db } = await open(tables, data, { a: "postgres", b: "postgres" });
  const renamed = sql.update("client", { name: "x" }).where("id", "=", 1).returning("id", "name");
  const { code, applied } = await failure(() => db.sql("a").value(renamed));
  expect([code, applied]).toMatchObject(["invalid_query", [{ table: "client", kind: "sql" }]]);
  expect((await db.clients.get(1)).name).toBe("x");
});
