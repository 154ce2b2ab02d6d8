import { Socket } from "node:net";
import pg from "pg";
import { checkSchema, federation, sql, t, table } from "setwise";
import { postgres } from "setwise/postgres";
import { expect, inject, it } from "vitest";
import { createPostgresDatabase } from "../../scripts/stores/index.js";
import { PATIENTLY } from "../cache/support.js";
import { failure, range } from "../support/answers.js";
import { atEnd, newPostgresSchema, postgresDatabase, uniqueName } from "../support/connections.js";

const tables = { words: table("a", "word", { id: t.int().id(), word: t.text() }) };

function open(connection: string | pg.Pool, schema?: string) {
  const db = federation({ sources: { a: postgres(connection, { schema }) }, tables });
  if (typeof connection !== "string") atEnd(() => connection.end());
  atEnd(() => db.close());
  return db;
}

it.each([
  ["WIN1252", ["Z", "é", "ÿµ", "Š", "€"]],
  ["SQL_ASCII", ["Z", "é", "ÿµ", "Š", "€"]],
  ["LATIN1", ["Z", "z", "é", "ÿ", "ÿµ"]],
])("answers rightly on a database in %s, from its first statement", async (encoding, words) => {
  const { pool } = await postgresDatabase();
  const url = await createPostgresDatabase(inject("stores").postgresUrl, uniqueName());
  const { database } = new pg.Client(url);
  await pool.query(`DROP DATABASE "${database}"`);
  await pool.query(`CREATE DATABASE "${database}" TEMPLATE template0 ENCODING '${encoding}' LOCALE 'C'`);
  const known = open(url);
  await known.sql("a").run(sql`CREATE TABLE word (id int PRIMARY KEY, word text)`);
  await known.words.insertMany(words.map((word, id) => ({ id, word })));

  type Words = typeof known.words;
  const texts = async (set: Words) => (await set.list()).map((row) => row.word);
  const questions: [(set: Words) => unknown, unknown][] = [
    [(set) => texts(set.orderBy((row) => row.word.desc()).limit(4)), words.slice(1).reverse()],
    [(set) => texts(set.where((row) => row.word.gt(words[2])).orderBy((row) => row.id)), words.slice(3)],
    [(set) => set.max((row) => row.word), words[4]],
    [(set) => texts(set.where((row) => row.word.length().eq(2))), ["ÿµ"]],
    [(set) => texts(set.where((row) => row.word.upper().eq("ŸΜ"))), ["ÿµ"]],
    [(set) => texts(set.search("É")), ["é"]],
    [(set) => texts(set.where((row) => row.word.endsWith("µ"))), ["ÿµ"]],
  ];
  for (const [ask, answer] of questions) {
    const [fresh, other] = [open(url), open(url)];
    const inTransaction = await other.transaction("a", async (tx) => ask(tx.words));
    expect([await ask(fresh.words), await ask(fresh.words), inTransaction]).toEqual([answer, answer, answer]);
    await Promise.all([fresh.close(), other.close()]);
  }

  const db = open(url);
  const remove = () => db.words.where((row) => row.word.upper().eq("ŸΜ")).deleteAll();
  expect((await failure(remove)).message).toContain(`encoding ${encoding}`);
  expect(await remove()).toBe(1);
});

it("cancels a statement through the pool's own stream", async () => {
  const { url, pool } = await postgresDatabase();
  const { host, port, user, password, database } = new pg.Client(url);
  const name = uniqueName();
  let sockets = 0;
  // Like a cloud connector's, it goes its own way whatever address it is given.
  function stream() {
    const socket = new Socket();
    const address = host.startsWith("/") ? { path: `${host}/.s.PGSQL.${port}` } : { host, port };
    sockets++;
    return Object.assign(socket, { connect: () => Socket.prototype.connect.call(socket, address) });
  }
  const db = open(new pg.Pool({ stream, user, password, database, application_name: name }));
  const sleeping = async () =>
    (await pool.query("SELECT FROM pg_stat_activity WHERE application_name = $1 AND wait_event = 'PgSleep'", [name]))
      .rowCount;
  const controller = new AbortController();
  const asking = failure(() => db.sql("a").list(sql`SELECT pg_sleep(60)`, { signal: controller.signal }));
  await expect.poll(sleeping, PATIENTLY).toBe(1);
  const before = sockets;
  controller.abort();
  expect((await asking).code).toBe("aborted");
  await expect.poll(sleeping, PATIENTLY).toBe(0);
  expect(sockets).toBeGreaterThan(before);
});

it("needs no privilege beyond those on the columns that it uses", async () => {
  const { url, pool, schema } = await newPostgresSchema();
  const role = uniqueName();
  await pool.query(`CREATE ROLE ${role} ROLE CURRENT_USER`);
  atEnd(() => pool.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
  await pool.query(`CREATE TABLE ${schema}.word (id int PRIMARY KEY, word text NOT NULL, secret text);
    GRANT USAGE ON SCHEMA ${schema} TO ${role}; GRANT INSERT (id, word) ON ${schema}.word TO ${role}`);
  const db = open(new pg.Pool({ connectionString: url, options: `-c role=${role}` }), schema);
  await db.words.insertMany(range(300, (i) => ({ id: i - 1, word: `w${i - 1}` })));
  expect((await failure(() => db.words.list())).message).toMatch(/permission denied/);
  const denied = [{ kind: "unreadable", message: expect.stringContaining("permission denied") }];
  expect(await checkSchema(db)).toMatchObject(denied);
  await pool.query(`GRANT SELECT (id) ON ${schema}.word TO ${role}`);
  expect(await checkSchema(db)).toMatchObject(denied);
  await pool.query(`REVOKE USAGE ON SCHEMA ${schema} FROM ${role}`);
  expect(await checkSchema(db)).toMatchObject(denied);
  await pool.query(`GRANT USAGE ON SCHEMA ${schema} TO ${role}`);

  await pool.query(`GRANT SELECT (id, word), UPDATE (word), DELETE ON ${schema}.word TO ${role}`);
  expect(await checkSchema(db)).toEqual([]);
  expect(await db.words.orderBy((row) => row.word.desc()).first()).toEqual({ id: 99, word: "w99" });
  expect(await db.words.insert({ id: 300, word: "a" })).toEqual({ id: 300, word: "a" });
  expect(await db.words.patch(300, { word: "b" })).toEqual({ id: 300, word: "b" });
  await db.words.delete(0);
  expect(await db.words.count()).toBe(300);
  expect(await db.words.where((row) => row.word.startsWith("w")).updateAll({ word: "c" })).toBe(299);
  await db.words.updateAll((row) => ({ word: row.word.upper() }));
  expect(await db.words.get(300)).toEqual({ id: 300, word: "B" });
});
