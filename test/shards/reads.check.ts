import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { postgres } from "setwise/postgres";
import { checkAdapter } from "setwise/testing";
import { describe, expect, it } from "vitest";
import { stateOf } from "../../src/model/sets/state.js";
import { CASES_PER_WORLD, checkWorld } from "../differential/check-world.js";
import { newPostgresSchema } from "../support/connections.js";
import { loaders } from "../support/load.js";
import { shards, spread } from "./spread.js";

const WORLDS = 10;

// The differential test loads its tables through this too.
const loadPlainly = loaders.postgres;
loaders.postgres = async (tables) => {
  const loaded = await loadPlainly(tables);
  await spread(loaded.schema);
  return loaded;
};

it("passes the conformance suite's reads", async () => {
  const passed = await checkAdapter(async (tables) => {
    const { source, schema } = await loaders.postgres(tables);
    for (const shard of shards)
      expect((await shard.query(`SELECT FROM ${schema}.${tables[0].name}`)).rowCount).toBeGreaterThan(0);
    const capabilities = (each) => ({ ...source.capabilities(each), writes: undefined });
    return { ...source, capabilities, begin: undefined };
  });
  console.log(`${passed.length} checks`);
  expect(passed.length).toBeGreaterThan(500);
});

it(`agrees with the naive evaluator on ${WORLDS * CASES_PER_WORLD} cases`, { timeout: 600_000 }, async () => {
  process.env.SETWISE_DIFFERENTIAL_STORES = "postgres,memory";
  let cases = 0;
  for (let seed = 1; seed <= WORLDS; seed++)
    expect(await checkWorld(seed, CASES_PER_WORLD, (name) => (cases += Number(name === "cases")))).toBeFalsy();
  expect(cases).toBe(WORLDS * CASES_PER_WORLD);
});

describe("a table of 50,000 rows", async () => {
  const { pool, schema } = await newPostgresSchema();
  await pool.query(`CREATE TABLE ${schema}.orders (id int8 PRIMARY KEY, client_id int8, total int8);
    CREATE INDEX ON ${schema}.orders (client_id);
    INSERT INTO ${schema}.orders SELECT n, n % 5000, n % 7 FROM generate_series(1, 50000) n`);
  await spread(schema);

  class Orders extends table("sales", "orders", { id: t.int().id(), clientId: t.int("client_id"), total: t.int() }) {}
  class Clients extends table("crm", "client", { id: t.int().id() }) {
    orders = this.many(Orders, "clientId");
  }
  const sales = postgres(pool, { schema });
  const crm = memory({ client: Array.from({ length: 5000 }, (_, id) => ({ id })) });
  const fetched: number[] = [];
  const db = federation({
    sources: { sales, crm },
    tables: { orders: Orders, clients: Clients },
    onQuery: ({ source, rows }) => source === "sales" && fetched.push(rows),
  });

  it("is not taken for an empty table with no indexes", async () => {
    expect(await sales.statistics(stateOf(db.orders).entity.table, new AbortController().signal)).toBeUndefined();
  });

  it.each([5, 500, 1500])("is not fetched whole for the orders of %i clients", async (clients) => {
    fetched.length = 0;
    const orders = db.clients.where((c) => c.id.lt(clients)).orders();
    expect(await orders.list()).toHaveLength(clients * 10);
    expect(fetched.reduce((sum, rows) => sum + rows)).toBe(clients * 10);
  });

  it("has its keys looked up on the servers that hold it", async () => {
    // PostgreSQL's own plan for Setwise's statements comes back as notices.
    const client = await pool.connect();
    await client.query(`LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0;
      SET auto_explain.log_verbose = on; SET auto_explain.log_level = notice`);
    const plans: string[] = [];
    client.on("notice", ({ message }) => plans.push(message));
    client.release();
    const remote = async (question: PromiseLike<unknown>) => {
      plans.length = 0;
      await question;
      return plans.join("\n").match(/Remote SQL: .*/g);
    };
    expect(await remote(db.orders.get(7))).toEqual([expect.stringMatching(/WHERE .*id = /)]);
    const bridged = await remote(
      db.clients
        .where((c) => c.id.lt(5))
        .orders()
        .list(),
    );
    expect(bridged).toEqual(shards.map(() => expect.stringMatching(/WHERE .*client_id = ANY/)));
  });
});
