import pg from "pg";
import { embedded, t, table } from "setwise";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { expect, inject, test } from "vitest";
import { createPostgresDatabase } from "../../scripts/stores/index.js";
import { queryPostgres } from "../setup/query-postgres.js";
import { atEnd, postgresDatabase, uniqueName } from "../support/connections.js";
import { bank, connect, connectBank, HOUR, newNamespace, PATIENTLY, plainRedis } from "./support.js";

const create = (name: string, balance: number) => `CREATE TABLE ${name} AS SELECT 1 AS id, ${balance} AS balance`;
const inSchema = (url: string, schema: string) => `${url}?options=${encodeURIComponent(`-c search_path=${schema}`)}`;

function ownPool(config: pg.PoolConfig) {
  const pool = new pg.Pool(config);
  atEnd(() => pool.end());
  return pool;
}

test("sources that could give different rows never share an entry", async () => {
  const { url, pool } = await postgresDatabase();
  const elsewhere = await createPostgresDatabase(url, uniqueName());
  await queryPostgres(elsewhere, create("account", 1));
  await pool.query(create("account", 2));
  for (const n of [3, 4, 5, 6]) await pool.query(`CREATE SCHEMA s${n}; ${create(`s${n}.account`, n)}`);
  const hooked = (schema: string) =>
    ownPool({ connectionString: url, onConnect: (c) => c.query(`SET search_path = ${schema}`) });
  const [a, b] = [await bank("mongo"), await bank("mongo")];
  await b.db.accounts.patch(1, { balance: 11 });
  const sources = [
    ...[postgres(elsewhere), postgres(url), postgres(url, { schema: "s3" }), postgres(inSchema(url, "s4"))],
    ...[postgres(hooked("s5")), postgres(hooked("s6")), a.sources.bank, b.sources.bank],
    ...[7, 8].map((balance) => memory({ account: [{ id: 1, balance }] })),
  ];
  const { options } = newNamespace();
  const balances = [];
  for (const source of sources) {
    const { db, balance } = connectBank(source, options());
    balances.push(await balance());
    await db.close();
  }
  expect(balances).toEqual([1, 2, 3, 4, 5, 6, 10, 11, 7, 8]);
});

test("two users get their own rows, yet invalidate each other", async () => {
  const { url, pool } = await postgresDatabase();
  const schema = uniqueName();
  await pool.query(`CREATE ROLE ${schema} LOGIN PASSWORD 'sourdough'; CREATE SCHEMA ${schema};
    ${create(`${schema}.account`, 5)}; GRANT ALL ON SCHEMA ${schema} TO ${schema};
    GRANT ALL ON ${schema}.account TO ${schema}; ALTER TABLE ${schema}.account ENABLE ROW LEVEL SECURITY;
    CREATE POLICY rich ON ${schema}.account USING (balance > 5)`);
  atEnd(() => pool.query(`DROP OWNED BY ${schema}; DROP ROLE ${schema}`));
  const asClerk = Object.assign(new URL(url), { username: schema, password: "sourdough" }).href;
  const { options } = newNamespace();
  const [owner, clerk] = [url, asClerk].map((each) => connectBank(postgres(each, { schema }), options()));
  expect([await owner.balance(), await clerk.balance()]).toEqual([5, null]);
  await owner.db.accounts.patch(1, { balance: 6 });
  expect(await clerk.balance()).toBe(6);
});

test("a URL and a client of one's own share entries", async () => {
  const [sql, documents] = [await bank("postgres"), await bank("mongo")];
  const { url } = await postgresDatabase();
  const pairs = [
    [sql.sources.bank, postgres(url, { schema: sql.stores.postgres.schema })],
    [
      documents.sources.bank,
      mongo(inject("stores").mongoUrl, { database: documents.stores.mongo.database.databaseName }),
    ],
  ];
  for (const pair of pairs) {
    const { options } = newNamespace();
    const [a, b] = pair.map((source) => connectBank(source, options()));
    await a.balance();
    await a.db.close();
    expect([await b.balance(), b.statements()]).toEqual([10, []]);
  }
});

test("every name for one table invalidates the others", async () => {
  const { sources, stores } = await bank("postgres");
  const { url } = await postgresDatabase();
  const { schema } = stores.postgres;
  const reader = connectBank(sources.bank);
  const columns = { id: t.int().id(), balance: t.int() };
  const writers = [
    [table("bank", `${schema}.account`, columns), postgres(url.replace("127.0.0.1", "localhost"))],
    [table("bank", "account", columns, { schema }), postgres(url)],
    [table("bank", "account", columns), postgres(inSchema(url, schema))],
  ] as const;
  for (const [balance, [accounts, source]] of writers.entries()) {
    await reader.balance();
    await connect({ accounts }, { bank: source }).db.accounts.patch(1, { balance });
    expect(await reader.balance()).toBe(balance);
  }
});

test("models that differ in any way that shows get their own results", async () => {
  const source = memory({ thing: [{ a: null, b: "x", c: "y", parts: [{ p: 1, q: 2 }] }] });
  const of = (value) => table("box", "thing", { value });
  const holding = (stored: string) => {
    const part = Object.defineProperty(embedded({ value: t.int(stored) }), "name", { value: "Part" });
    return class extends of(t.text("b")) {
      parts = this.embedded(part, "parts");
    };
  };
  const { db } = connect(
    {
      ...{ lax: of(t.text("a").nullable()), strict: of(t.text("a")), b: of(t.text("b")), c: of(t.text("c")) },
      ...{ fits: of(t.enum(["x"], "b")), misfits: of(t.enum(["z"], "b")), p: holding("p"), q: holding("q") },
    },
    { box: source },
  );
  const results = [];
  for (const set of [db.lax, db.strict, db.b, db.c, db.fits, db.misfits, db.p.parts(), db.q.parts()])
    results.push(
      await set
        .cached(HOUR)
        .first()
        .then(
          ({ value }) => value,
          ({ code }) => code,
        ),
    );
  expect(results).toEqual([null, "invalid_value", "x", "y", "x", "invalid_value", 1, 2]);
});

test("parameters that print alike get their own results", async () => {
  const { db } = connectBank((await bank("memory")).sources.bank);
  const values = [1, "1", 1n, true, "true", "null", new Date(0), new Date(0).toISOString(), Uint8Array.of(1), "\\x01"];
  for (const value of values)
    expect(
      await db.accounts
        .cached(HOUR)
        .select(() => ({ value }))
        .first(),
    ).toStrictEqual({ value });
});

test("a memory source never reaches Redis", async () => {
  const { options, namespace, url } = newNamespace();
  const { db, balance } = connectBank((await bank("memory")).sources.bank, options());
  await balance();
  await db.accounts.patch(1, { balance: 11 });
  expect([await balance(), await balance(), db.cache.stats().localHits]).toEqual([11, 11, 1]);
  await db.close();
  expect(await plainRedis(url).keys(`${namespace}*`)).toEqual([]);
});

test("an entry that cannot be read is a miss", async () => {
  const { sources } = await bank("postgres");
  const { options, namespace, url } = newNamespace();
  const client = plainRedis(url);
  const damages = [
    (key) => client.set(key, ""),
    (key) => client.set(key, "not an entry"),
    async (key) => client.set(key, (await client.getBuffer(key)).subarray(0, -1)),
    async (key) => client.setrange(key, (await client.strlen(key)) - 3, "7"),
    (key) => client.multi().del(key).lpush(key, "a list").exec(),
  ];
  for (const damage of [() => {}, ...damages]) {
    for (const key of await client.keys(`${namespace}:v1:*`)) await damage(key);
    const { db, balance, statements } = connectBank(sources.bank, options());
    expect([await balance(), statements(), db.cache.stats().shared.failures]).toEqual([10, ["bank"], 0]);
    await db.close();
    await expect.poll(() => client.keys(`${namespace}:v1:*`), PATIENTLY).toHaveLength(2);
  }
});
