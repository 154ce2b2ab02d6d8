import { createConnection } from "mysql2/promise";
import { checkSchema, federation, t, table } from "setwise";
import { mysql } from "setwise/mysql";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { introspect } from "../../adapters/mysql/introspect.js";
import { startMysql } from "../../scripts/stores/mysql-server.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { uniqueName } from "../support/connections.js";
import { newRun } from "../support/new-run.js";

const run = newRun();
let server: Awaited<ReturnType<typeof startMysql>>;

/** The URL of a new user with these grants, on a database of the tables "item" and "other". */
async function userWith(...grants: string[]) {
  const raw = await createConnection({ user: "root", socketPath: `${server.folder}/socket` });
  onTestFinished(() => raw.end());
  const [database, name] = [uniqueName(), uniqueName()];
  const [url, user] = [`${server.url}/${database}`, `${name}@'127.0.0.1'`];
  await raw.query(`CREATE DATABASE ${database}`);
  await raw.query(`USE ${database}`);
  for (const each of ["item", "other"]) await raw.query(`CREATE TABLE ${each} (id INT PRIMARY KEY, n INT NOT NULL)`);
  await raw.query(`CREATE USER ${user} IDENTIFIED BY '${name}'`);
  for (const grant of grants) await raw.query(`GRANT ${grant} TO ${user}`);
  const address = Object.assign(new URL(url), { username: name, password: name });
  address.searchParams.set("allowPublicKeyRetrieval", "true");
  return address.href;
}

function open(url: string, name = "item", more = {}) {
  const items = table("a", name, { id: t.int().id(), n: t.int(), ...more });
  const db = federation({ sources: { a: mysql(url) }, tables: { items } });
  onTestFinished(() => db.close());
  return db;
}

const kindsIn = async (db) => (await checkSchema(db)).map(({ kind }) => kind);

describe.each([
  ["mysql-server", "8.4"],
  ["mariadb", "10.11"],
] as const)("on %s %s", (name, version) => {
  beforeAll(async () => {
    server = await startMysql(run, { programs: await findPrograms(run, name, version), tcp: true });
    return () => server.stop();
  });

  it.each(["SELECT (id) ON item", "SELECT ON other", "INSERT ON item", "SELECT (id), INSERT (n) ON item"])(
    "checkSchema calls the table unreadable for a user with %s",
    async (grant) => {
      expect(await checkSchema(open(await userWith(grant)))).toMatchObject([
        { kind: "unreadable", message: expect.stringContaining("denied") },
      ]);
    },
  );

  it("checkSchema still finds what is missing, where the server tells", async () => {
    const url = await userWith("SELECT ON *");
    expect(await kindsIn(open(url))).toEqual([]);
    expect(await kindsIn(open(url, "absent"))).toEqual(["missing_table"]);
    expect(await kindsIn(open(url, "item", { absent: t.int() }))).toEqual(["missing_column"]);
  });

  it("checkSchema is content with grants on the model's columns", async () => {
    expect(await kindsIn(open(await userWith("SELECT (id, n) ON item")))).toEqual([]);
  });

  it("a user who may only insert can use insertMany, and introspect leaves that table out", async () => {
    const address = await userWith("INSERT ON item", "SELECT ON other");
    expect(await open(address).items.insertMany([{ id: 1, n: 1 }])).toBe(1);
    const { source, tables, skipped } = await introspect({ name: "a", address, signal: new AbortController().signal });
    await source.close();
    expect([tables.map(({ name }) => name), skipped]).toEqual([["other"], [expect.stringMatching(/item.*denied/)]]);
  });
});
