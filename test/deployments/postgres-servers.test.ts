import pg from "pg";
import { t, table } from "setwise";
import { changeTrigger, postgres } from "setwise/postgres";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { createDatabase } from "../../scripts/stores/postgres-database.js";
import { startPostgres } from "../../scripts/stores/postgres-server.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { connect, connectBank, PATIENTLY, untilCached } from "../cache/support.js";
import { atEnd } from "../support/connections.js";
import { newRun } from "../support/new-run.js";

const run = newRun();
const items = table("a", "item", { id: t.int().id(), price: t.decimal(), name: t.text() });

// conda-forge's 13 has no ICU.
describe.each(["13", "18"])("PostgreSQL %s", (version) => {
  let url: string;
  let admin: pg.Pool;

  beforeAll(async () => {
    const programs = await findPrograms(run, "postgresql", version);
    ({ url } = await startPostgres(run, { programs, args: ["-c", "wal_level=logical"] }));
    admin = new pg.Pool({ connectionString: url });
    atEnd(() => admin.end());
    await admin.query(`CREATE TABLE item AS SELECT id, (id - 25000) / 4.0 AS price, 'É' || id AS name
      FROM generate_series(1, 50000) id; ALTER TABLE item ADD PRIMARY KEY (id); CREATE INDEX ON item (price); ANALYZE item`);
  });

  test("orders by a decimal with a limit in one statement, which bounds the first rows", async () => {
    const { db } = connect({ items }, { a: postgres(url) });
    const cheapest = db.items.orderBy((item) => item.price).limit(2);
    await cheapest.list();
    const sent = vi.spyOn(pg.Connection.prototype, "sync");
    onTestFinished(() => sent.mockRestore());
    expect((await cheapest.list()).map(({ id }) => id)).toEqual([1, 2]);
    expect(sent).toHaveBeenCalledTimes(1);
    expect(String(await cheapest.explain({ analyze: true }))).toContain("BETWEEN");
  });

  test("changes case and searches with no option", async () => {
    const { db } = connect({ items }, { a: postgres(url) });
    const few = db.items.where((item) => item.id.lt(12));
    expect(await few.search("é1").count()).toBe(3);
    expect(await few.where((item) => item.name.lower().eq("é7")).count()).toBe(1);
  });

  test("hears of a row that logical replication changes", async () => {
    const publisher = new pg.Pool({ connectionString: await createDatabase(url, "publisher") });
    atEnd(() => publisher.end());
    for (const pool of [publisher, admin])
      await pool.query("CREATE TABLE account (id int PRIMARY KEY, balance int); INSERT INTO account VALUES (1, 10)");
    await publisher.query("CREATE PUBLICATION accounts FOR TABLE account");
    await publisher.query("SELECT pg_create_logical_replication_slot('accounts', 'pgoutput')");
    await admin.query(`CREATE SUBSCRIPTION accounts CONNECTION '${publisher.options.connectionString}'
      PUBLICATION accounts WITH (create_slot = false, copy_data = false)`);
    await admin.query(changeTrigger("account"));
    const here = connectBank(postgres(url, { listen: ["account"] }));
    await untilCached(here);
    await publisher.query("UPDATE account SET balance = 11");
    await expect.poll(here.balance, PATIENTLY).toBe(11);
  });
});
