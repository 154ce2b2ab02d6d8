import pg from "pg";
import { federation, sql, t, table } from "setwise";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { startProxy } from "../../scripts/stores/proxy.js";
import { Stalls } from "../../src/sql/connection/stalls.js";
import { holdTimeouts } from "../calls/hold-timeouts.js";
import { failure, range } from "../support/answers.js";
import { atEnd, newPostgresSchema, uniqueName } from "../support/connections.js";
import { EMPTY } from "../support/empty-stores.js";
import { newMysqlDatabase } from "../support/load-sql.js";
import { abortPatiently } from "./timers.js";

const columns = { id: t.int().id(), n: t.int() };
const tables = { items: table("a", "item", columns), slow: table("a", "slow", columns) };
const SET_UP = ["CREATE TABLE item (id int PRIMARY KEY, n int)", "INSERT INTO item VALUES (1, 0), (2, 0)"];
const LONG = { timeout: 15_000 };

const SERVERS = {
  async postgres() {
    const { url, pool, schema } = await newPostgresSchema();
    const run = async (text: string) => (await pool.query(`SET LOCAL search_path = ${schema}; ${text}`))[1].rows;
    await run("CREATE VIEW slow AS SELECT 1 id, 1 n FROM pg_sleep(60)");
    const application_name = uniqueName();
    return {
      url,
      run,
      sleeping: () =>
        run(
          `SELECT pid FROM pg_stat_activity WHERE application_name = '${application_name}' AND wait_event = 'PgSleep'`,
        ),
      connect(connectionString: string, max: number) {
        // It has no listener for errors, which a user may well forget.
        const own = new pg.Pool({ connectionString, max, application_name, options: `-c search_path=${schema}` });
        atEnd(() => own.end());
        return postgres(own);
      },
    };
  },
  async mysql() {
    const { url, raw } = await newMysqlDatabase();
    const run = async (text: string) => (await raw.query(text))[0];
    await run("CREATE VIEW slow AS SELECT 1 id, SLEEP(60) n");
    return {
      url,
      run,
      sleeping: () =>
        run("SELECT id AS pid FROM information_schema.processlist WHERE db = DATABASE() AND state = 'User sleep'"),
      connect: (through: string, max: number) =>
        mysql(`${through}${through.includes("?") ? "&" : "?"}connectionLimit=${max}`),
    };
  },
};

describe.each(["postgres", "mysql"])("%s", (store) => {
  async function open(size = 1) {
    const server = await SERVERS[store]();
    for (const text of SET_UP) await server.run(text);
    const proxy = await startProxy(server.url);
    const db = federation({ sources: { a: server.connect(proxy.url, size) }, tables });
    atEnd(() => Promise.all([proxy.close(), db.close()]));
    const warm = () => Promise.all(range(size, () => db.items.count().fetch()));
    const stored = async () => (await server.run("SELECT n FROM item ORDER BY id")).map(({ n }) => n);
    return { ...server, proxy, db, warm, stored };
  }
  const raise = (db, options = {}) => db.items.updateAll((item) => ({ n: item.n.add(1) }), options);

  it("reads and writes through a whole pool of connections that have died unseen", async () => {
    const { db, proxy, warm, stored } = await open(5);
    for (const ask of [() => db.items.count(), () => db.transaction("a", raise)]) {
      await warm();
      proxy.forget();
      expect(await ask()).toBe(2);
      expect(await Promise.all(range(5, () => raise(db)))).toEqual([2, 2, 2, 2, 2]);
    }
    expect(await stored()).toEqual([11, 11]);
  });

  it("sends SQL again only if it is said to read", async () => {
    const { db, proxy, warm, stored } = await open();
    await warm();
    proxy.forget();
    expect(await db.sql("a").list(sql`SELECT n FROM item`.reads("item"))).toHaveLength(2);
    const update = sql`UPDATE item SET n = n + 1`;
    await db.sql("a").run(update);
    proxy.inject({ direction: "reply", after: 0, effect: "cut" });
    const error = await failure(() => db.sql("a").run(update));
    expect(error).toMatchObject({ code: "source_failed", applied: [{ kind: "sql", uncertain: true }] });
    expect(await stored()).toEqual([2, 2]);
  });

  it("does not read again inside a transaction, where the earlier writes would be missing", async () => {
    const { db, proxy, stored } = await open();
    const error = await failure(() =>
      db.transaction("a", async (tx) => {
        await raise(tx);
        proxy.forget();
        return tx.items.list();
      }),
    );
    expect(error).toMatchObject({ code: "source_failed", applied: [] });
    expect(await stored()).toEqual([0, 0]);
  });

  it.each(["cut", "stall"] as const)("says that a commit is in doubt after a %s", async (effect) => {
    const { db, proxy, stored } = await open();
    const controller = new AbortController();
    const work = async (tx) => {
      await raise(tx);
      // The savepoint's own replies must have passed.
      await tx.transaction("a", () => {});
      const fault = proxy.inject({ direction: "reply", after: 0, effect });
      if (effect === "stall") void vi.waitUntil(() => fault.struck, LONG).then(() => controller.abort());
    };
    const error = await failure(() => db.transaction("a", work, { signal: controller.signal }));
    expect(error.applied).toEqual([{ source: "a", table: "item", kind: "update", rows: 0, uncertain: true }]);
    expect(await stored()).toEqual([1, 1]);
    expect(await db.items.count().fetch(LONG)).toBe(2);
  });

  // A single write in PostgreSQL is no transaction.
  it.runIf(store === "mysql").each(["cut", "aborted"])(
    "forgets the transaction of a write that is %s",
    async (effect) => {
      const { db, proxy, run, sleeping } = await open();
      await run("CREATE TRIGGER nap BEFORE UPDATE ON item FOR EACH ROW SET NEW.n = SLEEP(60)");
      const { pin } = Stalls.prototype;
      const counted = new Set();
      const spy = vi.spyOn(Stalls.prototype, "pin").mockImplementation(function (transaction) {
        const unpin = pin.call(this, transaction);
        counted.add(transaction);
        return () => counted.delete(transaction) && unpin();
      });
      onTestFinished(() => spy.mockRestore());
      const controller = new AbortController();
      const writing = failure(() => raise(db, { signal: controller.signal }));
      await expect.poll(sleeping, LONG).toHaveLength(1);
      expect(counted.size).toBe(1);
      if (effect === "cut") proxy.cut();
      else controller.abort();
      await writing;
      await expect.poll(() => counted.size, LONG).toBe(0);
    },
  );

  it("frees the place of a connection that never opens", async () => {
    const { db, proxy } = await open();
    const fault = proxy.inject({ direction: "reply", after: 0, effect: "stall" });
    const controller = new AbortController();
    const first = failure(() => db.items.list({ signal: controller.signal }));
    await vi.waitUntil(() => fault.struck, LONG);
    const second = db.items.list({ timeout: 8000 });
    controller.abort();
    expect([(await first).code, (await second).length]).toEqual(["aborted", 2]);
  });

  it("stops a statement in the server whose connection was cut", async () => {
    const { db, proxy, sleeping } = await open();
    const asking = failure(() => db.sql("a").list(sql`SELECT n FROM slow`));
    await expect.poll(sleeping, LONG).toHaveLength(1);
    proxy.cut();
    expect((await asking).code).toBe("source_failed");
    await expect.poll(sleeping, LONG).toHaveLength(0);
  });

  // MySQL kills the whole connection, whatever it is doing.
  it.runIf(store === "postgres")("stops a statement that the request to stop it has overtaken", async () => {
    const { db, proxy, warm, sleeping } = await open();
    await warm();
    const fault = proxy.inject({ direction: "request", after: 0, effect: "stall" });
    const controller = new AbortController();
    const asking = failure(() => db.sql("a").list(sql`SELECT n FROM slow`, { signal: controller.signal }));
    await vi.waitUntil(() => fault.struck, LONG);
    const before = proxy.passed.request;
    // The pause before the request is repeated lasts until the statement has come.
    const again = holdTimeouts(250);
    controller.abort();
    expect((await asking).code).toBe("aborted");
    await vi.waitUntil(() => proxy.passed.request > before && proxy.connections() === 0, LONG);
    proxy.resume();
    await expect.poll(sleeping, LONG).toHaveLength(1);
    again();
    await expect.poll(sleeping, LONG).toHaveLength(0);
  });

  it("stops a read inside a transaction, which goes on", async () => {
    const { db, sleeping, stored } = await open();
    await db.transaction(
      "a",
      async (tx) => {
        await raise(tx);
        const controller = new AbortController();
        const asking = failure(() => tx.slow.list({ signal: controller.signal }));
        await expect.poll(sleeping, LONG).toHaveLength(1);
        abortPatiently(controller);
        expect((await asking).code).toBe("aborted");
        await raise(tx);
      },
      LONG,
    );
    expect(await stored()).toEqual([2, 2]);
  });

  it("gives up a transaction whose server stalls before a read that is stopped has begun", async () => {
    const { db, proxy, stored } = await open();
    const work = async (tx) => {
      await raise(tx);
      const fault = proxy.inject({ direction: "reply", after: 0, effect: "stall" });
      const controller = new AbortController();
      const asking = tx.items.list({ signal: controller.signal });
      await vi.waitUntil(() => fault.struck, LONG);
      controller.abort();
      await asking;
    };
    expect((await failure(() => db.transaction("a", work))).code).toBe("aborted");
    expect(await stored()).toEqual([0, 0]);
  });

  it("ends a read with the transaction that it is in", async () => {
    const { db, sleeping } = await open();
    let asking: Promise<Error>;
    const work = async (tx) => {
      asking = failure(() => tx.slow.list());
      await expect.poll(sleeping, LONG).toHaveLength(1);
      throw new RangeError("mine");
    };
    await expect(db.transaction("a", work)).rejects.toThrow(RangeError);
    await asking;
    await expect.poll(sleeping, LONG).toHaveLength(0);
  });

  it("never stops a later statement, however late the request comes", async () => {
    const { db, proxy, sleeping } = await open();
    const controller = new AbortController();
    const asking = failure(() => db.slow.list({ signal: controller.signal }));
    await expect.poll(sleeping, LONG).toHaveLength(1);
    const [earlier] = await sleeping();
    const fault = proxy.inject({ direction: "request", after: 0, effect: "stall" });
    controller.abort();
    await asking;
    await vi.waitUntil(() => fault.struck, LONG);
    const ending = new AbortController();
    const later = failure(() => db.sql("a").list(sql`SELECT n FROM slow`, { signal: ending.signal }));
    const others = async () => (await sleeping()).filter(({ pid }) => pid !== earlier.pid);
    await expect.poll(others, LONG).toHaveLength(1);
    const spared = await others();
    proxy.resume();
    // The request has arrived once the earlier statement is gone.
    await expect.poll(sleeping, LONG).toEqual(spared);
    ending.abort();
    expect((await later).code).toBe("aborted");
  });

  it("mends a connection whose settings some SQL has changed", async () => {
    const { db } = await open();
    if (store === "mysql") {
      await db.sql("a").run(sql`SET sql_select_limit = 1`);
      expect(await db.items.list()).toHaveLength(2);
    } else {
      await db.sql("a").run(sql`SET extra_float_digits = 0`);
      expect(await db.sql("a").list(sql`SELECT 0.1::float8 + 0.2 AS sum`)).toEqual([{ sum: 0.1 + 0.2 }]);
    }
  });
});

it("sends nothing more in a transaction that SQLite has rolled back by itself", async () => {
  const { source, run } = await EMPTY.sqlite();
  run(`${SET_UP.join("; ")}; CREATE TRIGGER veto BEFORE DELETE ON item BEGIN SELECT RAISE(ROLLBACK, 'no'); END`);
  const db = federation({ sources: { a: source }, tables });
  atEnd(() => db.close());
  const work = async (tx) => {
    await tx.items.patch(1, { n: 1 });
    await failure(() => tx.items.delete(1));
    await failure(() => tx.items.patch(2, { n: 1 }));
  };
  expect((await failure(() => db.transaction("a", work))).message).toMatch(/was rolled back/);
  expect(await db.items.sum((item) => item.n)).toBe(0);
});

it("rolls back a SQLite transaction in the middle of its stream", async () => {
  const { source, run } = await EMPTY.sqlite();
  run(`${SET_UP[0]}; WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 20000)
    INSERT INTO item SELECT i, 0 FROM s`);
  const db = federation({ sources: { a: source }, tables });
  atEnd(() => db.close());
  const work = async (tx) => {
    await tx.items.patch(1, { n: 1 });
    await tx.items.stream().next();
    throw new RangeError("mine");
  };
  await expect(db.transaction("a", work)).rejects.toThrow(RangeError);
  expect(await db.items.patch(2, { n: 2 }, LONG)).toEqual({ id: 2, n: 2 });
  expect(await db.items.get(1)).toEqual({ id: 1, n: 0 });
});
