import { MongoClient } from "mongodb";
import pg from "pg";
import { checkSchema, createSchema, federation, SetwiseError, sql, untyped } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { redis } from "setwise/redis";
import { rest } from "setwise/rest";
import { sqlite } from "setwise/sqlite";
import { describe, expect, inject, it } from "vitest";
import { HOUR, newNamespace, plainRedis } from "../cache/support.js";
import { start } from "../rest/support.js";
import { failure } from "../support/answers.js";
import { atEnd, newPostgresSchema } from "../support/connections.js";
import { newMysqlDatabase } from "../support/load-sql.js";
import { API, cutting, Items, kept, LOGIN, outcomeOf, proxyFor } from "./failing.js";
import { closedPort, ENCODED, expectNoSecret, malformed, overhear, SECRET, signed, withParameter } from "./secrets.js";

/** Uses a source in every way, and looks at all that comes of it. Gives the first read's outcome. */
async function exercise(connect: () => unknown, { timeout = 20_000, cache = undefined } = {}) {
  const heard = overhear();
  const source = await outcomeOf(connect);
  expectNoSecret(source);
  if (source instanceof Error) return source;
  const db = federation({ sources: { s: source }, tables: { items: Items }, cache, onQuery: (e) => heard.push(e) });
  const options = { timeout };
  const calls = [
    () => db.items.list(options),
    () => db.items.cached(HOUR).list(options),
    () => db.items.explain({ ...options, analyze: true }),
    () => db.items.explain(options).then(String),
    () => db.items.replace(1, { name: "a" }, options),
    () => db.items.load(1, options),
    () => db.transaction("s", (tx) => tx.items.deleteAll(), options),
    () => db.sql("s").list(sql`SELECT 1`, options),
    () => checkSchema(db, options),
  ];
  const outcomes = await Promise.all(calls.map(outcomeOf));
  const held = [db, db.items, db.items.count(), untyped(db), db.cache.stats(), source];
  expectNoSecret(...outcomes, held, heard);
  // A driver may wait for a server that has stalled.
  void db.close().catch(() => {});
  for (const outcome of outcomes) if (outcome instanceof Error) expect(outcome).toBeInstanceOf(SetwiseError);
  return outcomes[0];
}

/** For a server that cannot be reached, which MongoDB's driver would go on looking for. */
const quick = (url: string) => (url.startsWith("mongodb:") ? withParameter(url, "serverSelectionTimeoutMS=100") : url);

/** For each kind: a server that knows the secret or ignores it, and each way to give it. */
const SERVERS = {
  postgres: {
    async start() {
      const { url, pool, schema } = await newPostgresSchema();
      await pool.query(`CREATE ROLE ${schema} LOGIN PASSWORD ${pg.escapeLiteral(SECRET)};
        ALTER SCHEMA ${schema} OWNER TO ${schema}`);
      atEnd(() => pool.query(`DROP SCHEMA ${schema} CASCADE; DROP ROLE ${schema}`));
      return signed(url, `${schema}:${ENCODED}@`);
    },
    ways: [
      (url) => postgres(url),
      (url) => postgres(url.replace(`:${ENCODED}@`, "@").concat(`?password=${ENCODED}`), { listen: ["item"] }),
      (url) =>
        postgres(
          kept(
            new pg.Pool({ connectionString: url }).on("error", () => {}),
            (pool) => pool.end(),
          ),
        ),
    ],
  },
  mysql: {
    start: async () => signed((await newMysqlDatabase()).url, LOGIN),
    ways: [(url) => mysql(url), (url) => mysql(withParameter(url.replace(LOGIN, "ann@"), `password=${ENCODED}`))],
  },
  mongodb: {
    start: async () => signed(Object.assign(new URL(inject("stores").mongoUrl), { pathname: "/shop" }).href, LOGIN),
    ways: [(url) => mongo(url), (url) => mongo(kept(new MongoClient(url), (client) => client.close()))],
  },
  http: {
    start: async () => signed((await start(() => ({ json: [] }))).url, LOGIN),
    ways: [
      (url) => rest(url, API),
      (url) => rest(withParameter(url.replace(LOGIN, ""), `key=${ENCODED}`), API),
      (url) => rest(url.replace(LOGIN, ""), { ...API, headers: async () => ({ authorization: `Bearer ${SECRET}` }) }),
    ],
  },
};

describe.each(Object.entries(SERVERS))("the secret of a source shows nowhere: %s", (scheme, { start, ways }) => {
  const each = (url: string, options?) => Promise.all(ways.map((way) => exercise(() => way(url), options)));
  const codes = async (outcomes) => [...new Set((await outcomes).map(({ code }) => code))];

  it("if its port is closed, or its URL malformed", async () => {
    const at = await closedPort();
    expect(await codes(each(quick(`${scheme}://${LOGIN}${at}/shop`)))).toEqual(["source_failed"]);
    for (const url of malformed(scheme, at))
      expect(await exercise(() => ways[0](quick(url))), url).toBeInstanceOf(SetwiseError);
  });

  it("if its connection is cut, or stalls", async () => {
    const url = await start();
    expect(await codes(each(quick((await cutting(url)).url)))).toEqual(["source_failed"]);
    expect(await codes(each((await proxyFor(url, 1000)).url, { timeout: 50 }))).toEqual(["timeout"]);
  });
});

it("hides a password that a database refuses, or takes for a database that it lacks", async () => {
  const [[pgUrl, mysqlUrl, mongoUrl], refused] = [
    await Promise.all(["postgres", "mysql", "mongodb"].map((kind) => SERVERS[kind].start())),
    [],
  ];
  const missing = (url: string) => Object.assign(new URL(url), { pathname: "/missing" }).href;
  for (const way of SERVERS.postgres.ways) {
    refused.push([await exercise(() => way(signed(pgUrl, LOGIN))), /password authentication failed/]);
    refused.push([await exercise(() => way(missing(pgUrl))), /"missing" does not exist/]);
  }
  for (const way of SERVERS.mysql.ways) refused.push([await exercise(() => way(missing(mysqlUrl))), /'missing'/]);
  for (const way of SERVERS.mongodb.ways) refused.push([await exercise(() => way(mongoUrl)), /failed/]);
  for (const [error, reason] of refused) expect(error.message).toMatch(reason);
});

it.each(["postgres", "mysql", "http"])("keeps a secret that works out of results and of Redis: %s", async (kind) => {
  const url = await SERVERS[kind].start();
  const { namespace, options, url: redisUrl } = newNamespace();
  const setup = federation({ sources: { s: SERVERS[kind].ways[0](url) }, tables: { items: Items } });
  await createSchema(setup).finally(setup.close);
  for (const way of SERVERS[kind].ways)
    expect(await exercise(() => way(url), { cache: options() })).toBeInstanceOf(Array);
  const client = plainRedis(redisUrl);
  const keys = await client.keys(`${namespace}*`);
  expect(keys).not.toEqual([]);
  expectNoSecret(keys, await client.mget(keys));
});

it("does not repeat a secret that was given in the wrong place", async () => {
  const url = `postgres://${LOGIN}${await closedPort()}/shop`;
  const bind = (options) => federation({ sources: { s: memory({}) }, tables: { items: Items }, ...options });
  const mistakes = [
    ...[postgres, mysql, mongo, redis, sqlite, csv, rest].map((adapter) => () => adapter({ url, password: SECRET })),
    ...[mysql, redis, sqlite, csv, rest, memory].map((adapter) => () => adapter(url)),
    ...[postgres, sqlite, csv].map((adapter) => () => adapter(new URL(url))),
    () => rest("http://127.0.0.1", { headers: `Bearer ${SECRET}` }),
    () => rest("http://127.0.0.1", { header: { authorization: SECRET } }),
    () => rest("http://127.0.0.1", { defaults: { headers: { authorization: SECRET } } }),
    () => postgres(`host=127.0.0.1 password=${SECRET}`),
    () => bind({ sources: { s: url } }),
    () => bind({ cache: url }),
    () => bind({ cache: { shared: url } }),
  ];
  for (const mistake of mistakes) expectNoSecret(await failure(mistake));
});
