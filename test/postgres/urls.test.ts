import { once } from "node:events";
import { createServer } from "node:net";
import pg from "pg";
import { federation, sql, t, table } from "setwise";
import { type PostgresOptions, postgres } from "setwise/postgres";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { connect, HOUR, newNamespace } from "../cache/support.js";
import { failure, range } from "../support/answers.js";
import { atEnd, newPostgresSchema, postgresDatabase, uniqueName } from "../support/connections.js";

const withOptions = (url: string, options: string) => `${url}${url.includes("?") ? "&" : "?"}${options}`;

/** Sets variables that are written as a query, until the test ends. */
function setVariables(variables: string) {
  for (const [name, value] of new URLSearchParams(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

function open(connection: string | pg.Pool, name = "item", options?: PostgresOptions) {
  const tables = { items: table("a", name, { id: t.int().id(), home: t.text() }) };
  const db = federation({ sources: { a: postgres(connection, options) }, tables });
  if (typeof connection !== "string") atEnd(() => connection.end());
  atEnd(() => db.close());
  return db;
}

/** A table of one name in `public` and in two other schemas. Its row says where it is. */
async function threeTables() {
  const [{ url, pool, schema: shop }, { schema: other }] = [await newPostgresSchema(), await newPostgresSchema()];
  const name = uniqueName();
  for (const schema of ["public", shop, other])
    await pool.query(`CREATE TABLE ${schema}.${name} AS SELECT 1 AS id, '${schema}'::text AS home`);
  return { url, pool, shop, other, name };
}

describe("a schema in the URL", () => {
  const forms = ["schema=", "currentSchema=", "currentSchema=absent,", "search_path=", "pgbouncer=true&schema="];

  it.each(forms)("is where %s… reads, writes and runs SQL, also in a user's pool", async (form) => {
    const { url, pool, shop, name } = await threeTables();
    const connectionString = withOptions(url, form + shop);
    const own = new pg.Pool({ connectionString, max: 1 });
    for (const db of [open(connectionString, name), open(own, name)]) {
      await db.items.insertMany(range(300, (i) => ({ id: i + 1, home: "new" })));
      expect(await db.items.where((item) => item.id.gt(1)).deleteAll()).toBe(300);
      expect(await db.items.list()).toEqual([{ id: 1, home: shop }]);
      expect(await db.sql("a").list(sql`SELECT home FROM ${sql.id(name)}`)).toEqual([{ home: shop }]);
    }
    for (const each of [pool, own])
      expect((await each.query(`SELECT home FROM ${name}`)).rows).toEqual([{ home: "public" }]);
  });

  it("gives way to the option schema, and never to public", async () => {
    const { url, shop, other, name } = await threeTables();
    expect(await open(withOptions(url, `schema=${shop}`), name, { schema: other }).items.get(1)).toMatchObject({
      home: other,
    });
    for (const option of ["schema=absent", "currentSchema=absent", "schema=a'b%22c%5C"])
      await expect(open(withOptions(url, option), name).items.list()).rejects.toThrow(/does not exist/);
  });

  it.each(["schema", "currentSchema"])("keeps the cache entries of two values of %s apart", async (option) => {
    const { url, shop, other, name } = await threeTables();
    const { options } = newNamespace();
    const items = table("a", name, { id: t.int().id(), home: t.text() });
    for (const [schema, query] of [
      ["public", ""],
      [shop, `${option}=${shop}`],
      [other, `${option}=${other}`],
    ]) {
      const { db } = connect({ items }, { a: postgres(withOptions(url, query)) }, options());
      expect(await db.items.cached(HOUR).list()).toEqual([{ id: 1, home: schema }]);
      await db.close();
    }
  });
});

it("takes the options of other drivers for the pool, the database and the application's name", async () => {
  const { url, pool } = await postgresDatabase();
  const [name, address] = [uniqueName(), new URL(url)];
  const database = address.pathname.slice(1);
  address.pathname = "/absent";
  const query = `dbname=${database}&ApplicationName=${name}&connection_limit=2&pool_timeout=9&supa=base-pooler.x`;
  const db = open(`jdbc:${withOptions(address.href, query)}`);
  await Promise.all(range(8, () => db.sql("a").list(sql`SELECT 1 AS one`)));
  const { rows } = await pool.query("SELECT datname FROM pg_stat_activity WHERE application_name = $1", [name]);
  expect(rows).toEqual([{ datname: database }, { datname: database }]);
});

it.each([
  ["", true],
  ["pgbouncer=true", false],
  ["prepareThreshold=0", false],
  ["statement_cache_size=0", false],
])("with the options %j, names statements: %s", async (options, names) => {
  const { url, name } = await threeTables();
  const db = open(withOptions(url, `connection_limit=1&${options}`), name);
  await db.items.list();
  expect((await db.sql("a").list(sql`SELECT name FROM pg_prepared_statements`)).length > 0).toBe(names);
});

describe("against a server that has no TLS, and asks for the password as it is", async () => {
  const TLS_REQUEST = 80877103;
  const server = createServer((socket) => {
    socket.on("error", () => {});
    socket.on("data", (bytes) => {
      heard.push(
        bytes[0] === 0
          ? bytes.readInt32BE(4) === TLS_REQUEST
            ? "TLS"
            : "plain"
          : bytes.toString("utf8", 5, bytes.length - 1),
      );
      if (heard.at(-1) === "TLS") socket.write("N");
      else if (heard.at(-1) === "plain") socket.write(Buffer.from([82, 0, 0, 0, 8, 0, 0, 0, 3]));
      else socket.end();
    });
  }).listen(0, "127.0.0.1");
  const heard: string[] = [];
  await once(server, "listening");
  atEnd(() => server.close());

  async function attempt(options: string, password = "hunter2") {
    heard.length = 0;
    const db = open(`postgres://ann:${password}@127.0.0.1:${server.address().port}/shop?${options}`);
    const { message } = await failure(() => db.items.list());
    return { message, heard: [...new Set(heard)] };
  }

  it.each([
    ...["sslmode=require", "sslmode=prefer", "sslMode=VERIFY_FULL", "ssl-mode=REQUIRED", "ssl_mode=verify-ca"],
    ...["ssl=true", "ssl=require", "tls=true", "requiressl=1", "sslaccept=strict", "sslaccept=accept_invalid_certs"],
    ...["sslrootcert=system", "channel_binding=require", "ssl_min_protocol_version=TLSv1.3"],
    ...["ssl", "tls&application_name=api"],
    "sslfactory=org.postgresql.ssl.NonValidatingFactory",
  ])("%s sends nothing in plain text", async (options) => {
    expect(await attempt(options)).toEqual({ heard: ["TLS"], message: expect.stringContaining("sslmode=disable") });
  });

  it.each([
    ...["required", "REQUIRE", "verify-identity", "verify_full", "allow"].map((mode) => [`PGSSLMODE=${mode}`, ""]),
    ...["PGCHANNELBINDING=require", "PGSSLROOTCERT=system", "PGREQUIRESSL=1"].map((variable) => [variable, ""]),
    ["PGSSLMODE=require", "sslmode="],
    ["PGSSLMODE=disable", "ssl=true"],
    ["PGSSLMODE=disable", "sslrootcert=system"],
    ["PGSSLMODE=bogus", "sslmode=require"],
  ])("%s with the options %j sends nothing in plain text", async (variables, options) => {
    setVariables(variables);
    expect((await attempt(options)).heard).toEqual(["TLS"]);
  });

  it.each([
    ["PGSSLMODE=require", "ssl=false"],
    ["PGSSLMODE=require&PGCHANNELBINDING=require", "sslmode=disable&channel_binding=disable"],
    ["PGSSLMODE=disable&PGSSLROOTCERT=system", ""],
  ])("%s with the options %j logs in", async (variables, options) => {
    setVariables(variables);
    expect((await attempt(options)).heard).toEqual(["plain", "hunter2"]);
  });

  it.each(["PGSSLROOTCERT", "PGSSLCERT", "PGSSLKEY", "PGSSLCRL"])("reads the file that %s names", async (name) => {
    setVariables(`${name}=absent.pem`);
    expect(await attempt("")).toEqual({ heard: [], message: expect.stringContaining("absent.pem") });
  });

  it.each(["sslmode=disable", "ssl=false", "sslmode=disable&sslaccept=strict", "require_auth=!md5"])(
    "%s logs in",
    async (options) => {
      expect((await attempt(options)).heard).toEqual(["plain", "hunter2"]);
    },
  );

  it.each(["require_auth=scram-sha-256", "require_auth=!password"])("%s keeps the password back", async (options) => {
    expect(await attempt(options)).toEqual({ heard: ["plain"], message: expect.stringContaining("require_auth") });
  });

  it.each([
    ["a%2Fb%23", "a/b#"],
    ["50%off", "50%off"],
    ["p@ss word", "p@ss word"],
  ])("sends the password %s as %s, with a space elsewhere in the URL", async (written, sent) => {
    expect((await attempt("options=-c a.b=c", written)).heard).toEqual(["plain", sent]);
  });
});

it.each([
  ["sslmode=hunter2", "sslmode"],
  ["sslcrldir=/crl", "sslcrldir"],
  ["Encrypt=true", "Encrypt"],
  ["sslfactory=com.example.Factory", "sslfactory"],
  ["ssl=true&sslmode=disable", "sslmode"],
  ["channel_binding=require&ssl=false", "ssl"],
  ["gssencmode=require", "gssencmode"],
  ["service=shop", "service"],
  ["connection_limit=0", "connection_limit"],
  ["schema=a%00", "schema"],
])("refuses %s by name", (options, name) => {
  expect(() => postgres(`postgres://ann:hunter2@db/shop?${options}`)).toThrow(new RegExp(`^(?!.*hunter2).*"${name}"`));
});

it.each(["PGSSLMODE=bogus", "PGSSLCRLDIR=/crl", "PGGSSENCMODE=require", "PGSSLMODE=disable&PGCHANNELBINDING=require"])(
  "refuses %s by name",
  (variables) => {
    setVariables(variables);
    expect(() => postgres("postgres://db/shop")).toThrow(`the environment variable ${variables.split("=")[0]}:`);
  },
);

it("refuses a list of hosts, but not a comma in a password", () => {
  expect(() => postgres("postgres://ann:pw@a:5432,b:5432/shop")).toThrow(/one host/);
  expect(() => postgres("postgres://ann:p,w@a:5432/shop?currentSchema=a,b")).not.toThrow();
});
