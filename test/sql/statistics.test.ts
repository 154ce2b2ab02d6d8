import pg from "pg";
import { postgres } from "setwise/postgres";
import { describe, expect, it } from "vitest";
import { namedTable } from "../../src/plan/table.js";
import { INT } from "../../src/values/types.js";
import { atEnd, newPostgresSchema } from "../support/connections.js";
import { EMPTY } from "../support/empty-stores.js";
import { SQL_STORES } from "../support/sql.js";

const ROWS = 4000;
const VALUES = Array.from({ length: ROWS }, (_, i) => `(${i * 1000}, ${i % 40}, 'pet ${i}')`).join();
const COLUMNS = "id integer PRIMARY KEY, owner integer, name varchar(20)";

function statisticsOf(source, name: string, stored: string[] = []) {
  const table = {
    ...namedTable({ source: "s", location: "" }, name),
    columns: stored.map((name) => ({ name, type: INT })),
  };
  return source.statistics(table, new AbortController().signal);
}

function expectAbout(found: number, wanted: number) {
  expect(found).toBeGreaterThan(wanted / 2);
  expect(found).toBeLessThan(wanted * 2);
}

describe.each(SQL_STORES)("statistics on %s", (store) => {
  async function filled() {
    const { source, run } = await EMPTY[store]();
    atEnd(() => source.close());
    await run(`CREATE TABLE pet (${COLUMNS})`);
    await run("CREATE INDEX whole ON pet (owner, name)");
    await run(`INSERT INTO pet VALUES ${VALUES}`);
    return { source, run };
  }

  it("gives the size and whole indexes of a table that was never analysed", async () => {
    const { source, run } = await filled();
    await run(
      `CREATE ${store === "mysql" ? "FULLTEXT INDEX part ON pet (name)" : "INDEX part ON pet (name) WHERE id > 5"}`,
    );
    await run(
      `CREATE INDEX other ON pet ${store === "mysql" ? "(name) /*M! IGNORED */ /*!80000 INVISIBLE */" : "(lower(name), id)"}`,
    );
    const { rows, indexes, distinct } = await statisticsOf(source, "pet");
    expectAbout(rows, ROWS);
    expect(indexes.toSorted()).toEqual([["id"], ["owner", "name"]]);
    expect(distinct.get("id")).toBe(rows);
  });

  it("gives distinct counts after an analysis, under the model's names", async () => {
    const { source, run } = await filled();
    await run(store === "mysql" ? "ANALYZE TABLE pet" : "ANALYZE pet");
    const owner = store === "postgres" ? "owner" : "Owner";
    const { rows, indexes, distinct } = await statisticsOf(source, "pet", [owner]);
    expectAbout(rows, ROWS);
    expectAbout(distinct.get(owner), store === "mysql" ? 60 : 40);
    expect(indexes).toContainEqual([owner, "name"]);
  });

  it("knows an empty table, and nothing of a view or a missing table", async () => {
    const { source, run } = await EMPTY[store]();
    atEnd(() => source.close());
    await run(`CREATE TABLE pet (${COLUMNS})`);
    await run("CREATE VIEW seen AS SELECT * FROM pet");
    expect((await statisticsOf(source, "pet")).rows).toBe(0);
    expect(await statisticsOf(source, "seen")).toBeUndefined();
    expect(await statisticsOf(source, "absent")).toBeUndefined();
  });
});

it("adds up the partitions of a PostgreSQL table in another schema, through a pool of one", async () => {
  const { pool, schema } = await newPostgresSchema();
  await pool.query(`SET LOCAL search_path = ${schema}; CREATE TABLE pet (${COLUMNS}) PARTITION BY HASH (id);
    CREATE TABLE even PARTITION OF pet FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE odd PARTITION OF pet FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    INSERT INTO pet VALUES ${VALUES}; ANALYZE pet`);
  const one = new pg.Pool({ connectionString: pool.options.connectionString, max: 1 });
  atEnd(() => one.end());
  const { rows, indexes, distinct } = await statisticsOf(postgres(one), `${schema}.pet`);
  expect([rows, indexes, distinct.get("owner")]).toEqual([ROWS, [["id"]], 40]);
  expect([one.totalCount, one.idleCount]).toEqual([1, 1]);
});
