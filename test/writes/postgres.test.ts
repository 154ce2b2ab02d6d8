import { federation, t, table } from "setwise";
import { postgres } from "setwise/postgres";
import { expect, it } from "vitest";
import { failure, range } from "../support/answers.js";
import { atEnd, newPostgresSchema, uniqueName } from "../support/connections.js";
import { bind } from "../support/empty-stores.js";

const NAMED = { id: t.int().id(), name: t.text() };
const MANY = range(250, (n) => ({ name: `n${n}` }));

/** Runs `sql`, in which `$.` is the schema, and binds a model to its table or view `item`. */
async function openItems(sql: string, columns = NAMED) {
  const { pool, schema } = await newPostgresSchema();
  const query = async (text) => (await pool.query(text.replaceAll("$.", `${schema}.`))).rows;
  await query(sql);
  const verbs = [];
  const db = federation({
    sources: { a: postgres(pool, { schema }) },
    tables: { items: class extends table("a", "item", columns) {} },
    onQuery: ({ text }) => verbs.push(text.split(" ")[0]),
  });
  return { db, items: db.items, query, verbs };
}

it("leaves identity, default and generated columns to the server", async () => {
  const { items, query, verbs } = await openItems(
    `CREATE TABLE $.item (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text, rank int DEFAULT 7,
       size int GENERATED ALWAYS AS (length(name)) STORED, secret text NOT NULL DEFAULT 's')`,
    { ...NAMED, rank: t.int().generated(), size: t.int().generated() },
  );
  expect(await items.insert({ name: "ab" })).toEqual({ id: 1, name: "ab", rank: 7, size: 2 });
  expect(await items.patch(1, { name: "abc", rank: 8 })).toEqual({ id: 1, name: "abc", rank: 8, size: 3 });
  expect(await items.replace(1, { name: "a" })).toEqual({ id: 1, name: "a", rank: 8, size: 1 });
  expect(await Object.assign(await items.load(1), { name: "abcd" }).save()).toMatchObject({ size: 4 });
  await items.updateAll((i) => ({ name: i.name.concat("e") }));
  verbs.length = 0;
  await items.insertMany(MANY);
  await items.insertMany([...MANY, { name: "x", rank: 1 }]);
  expect(verbs).toEqual(["COPY", "INSERT"]);
  for (const given of [{ id: 9000 }, { size: 1 }])
    expect((await failure(() => items.insertMany(MANY.map((row) => ({ ...row, ...given }))))).code).toBe(
      "source_failed",
    );
  expect(await query("SELECT count(*)::int AS n, sum(rank)::int AS ranks, max(size) FROM $.item")).toEqual([
    { n: 502, ranks: 3509, max: 5 },
  ]);
});

it("writes through a view, with INSERT in place of COPY", async () => {
  const { items, query, verbs } = await openItems(
    "CREATE TABLE $.base (id serial PRIMARY KEY, label text); CREATE VIEW $.item AS SELECT id, label AS name FROM $.base",
  );
  expect(await items.insertMany(MANY)).toBe(250);
  expect(verbs).toEqual(["INSERT"]);
  expect(await items.offset(2).deleteAll()).toBe(248);
  await items.updateAll((i) => ({ name: i.name.upper() }));
  await items.map(({ name }) => ({ name: `${name}!` }));
  expect(await query("SELECT label FROM $.base ORDER BY id")).toEqual([{ label: "N1!" }, { label: "N2!" }]);
});

it("does not let COPY skip a table's rules", async () => {
  const { items, query } = await openItems(
    `CREATE TABLE $.item (id serial, name text); CREATE TABLE $.log (name text);
     CREATE RULE logged AS ON INSERT TO $.item DO ALSO INSERT INTO $.log VALUES (NEW.name)`,
  );
  await items.insertMany(MANY);
  expect(await query("SELECT count(*)::int FROM $.log")).toEqual([{ count: 250 }]);
});

it("gives the server's own refusals with their cause, and nothing applied", async () => {
  const { db, items, query } = await openItems(
    `CREATE DOMAIN $.short AS text NOT NULL CHECK (length(VALUE) < 5);
     CREATE TABLE $.item (id serial PRIMARY KEY, name $.short UNIQUE DEFERRABLE INITIALLY DEFERRED, other $.short DEFAULT 'o');
     INSERT INTO $.item (name) VALUES ('a')`,
  );
  for (const write of [
    () => items.insertMany([...MANY, { name: "too long" }]),
    () => items.updateAll((i) => ({ name: i.name.concat("longer") })),
  ])
    expect(await failure(write)).toMatchObject({ code: "invalid_value", constraint: "short_check", applied: [] });
  expect((await failure(() => db.transaction("a", (tx) => tx.items.insert({ name: "a" })))).code).toBe("conflict");
  await items.updateAll((i) => ({ name: i.name.concat("b") }));
  expect(await query("SELECT name, other FROM $.item")).toEqual([{ name: "ab", other: "o" }]);
});

it("copies a moment between columns with and without a zone", async () => {
  const { items, query } = await openItems(
    `CREATE TABLE $.item (id int, zoned timestamptz, plain timestamp, zoneds timestamptz[], plains timestamp[]);
     INSERT INTO $.item VALUES (1, '2031-01-01 01:00Z', '2031-01-01 02:00', '{2031-01-01 03:00Z}', '{2031-01-01 04:00}')`,
    {
      id: t.int().id(),
      zoned: t.timestamp(),
      plain: t.timestamp(),
      zoneds: t.array(t.timestamp()),
      plains: t.array(t.timestamp()),
    },
  );
  await items.updateAll((i) => ({ zoned: i.plain, plain: i.zoned, zoneds: i.plains, plains: i.zoneds }));
  const hours =
    "ARRAY[zoned AT TIME ZONE 'UTC', plain, zoneds[1] AT TIME ZONE 'UTC', plains[1]]::time[]::text[] AS hours";
  expect(await query(`SELECT ${hours} FROM $.item`)).toEqual([
    { hours: ["02:00:00", "01:00:00", "04:00:00", "03:00:00"] },
  ]);
});

it("updates text and numbers for a role that may read only some columns", async () => {
  const { url, pool, schema } = await newPostgresSchema();
  const role = uniqueName();
  await pool.query(`CREATE TABLE ${schema}.item (id int, name text, secret int); INSERT INTO ${schema}.item VALUES (1, 'a', 0);
    CREATE ROLE ${role}; GRANT USAGE ON SCHEMA ${schema} TO ${role};
    GRANT SELECT (id, name), UPDATE (name, secret) ON ${schema}.item TO ${role}`);
  atEnd(() => pool.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
  const as = new URL(url);
  as.searchParams.set("options", `-c role=${role}`);
  const tables = { items: class extends table("s", "item", { ...NAMED, secret: t.int() }) {} };
  const { items } = bind(postgres(as.href, { schema }), tables);
  expect(await items.updateAll((i) => ({ name: i.name.upper(), secret: 7 }))).toBe(1);
  expect((await pool.query(`SELECT name, secret FROM ${schema}.item`)).rows).toEqual([{ name: "A", secret: 7 }]);
});
