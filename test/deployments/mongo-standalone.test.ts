import { createRequire } from "node:module";
import { join } from "node:path";
import { inspect } from "node:util";
import { checkSchema, t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { checkAdapter } from "setwise/testing";
import { expect, it } from "vitest";
import { makeCertificates } from "../../scripts/stores/certificates.js";
import { startMongod, withClient } from "../../scripts/stores/mongo-server.js";
import { runProgram } from "../../scripts/stores/processes.js";
import { failure, range } from "../support/answers.js";
import { loaders } from "../support/load.js";
import { newRun } from "../support/new-run.js";
import { collectWarnings } from "../support/warnings.js";
import { connect, hostOf, openAt } from "./mongo-support.js";

// A standalone server that asks for TLS and a password.

const run = newRun();
const tls = await makeCertificates(run);
const server = await startMongod(run, {
  args: [
    "--auth",
    "--tlsMode=requireTLS",
    `--tlsCertificateKeyFile=${tls.certAndKey}`,
    `--tlsCAFile=${tls.ca}`,
    "--tlsAllowConnectionsWithoutCertificates",
  ],
});

const PASSWORD = "hunter2/@:?";
const TRUSTING = `tls=true&tlsCAFile=${encodeURIComponent(tls.ca)}`;
const urlOf = (user: string, options = TRUSTING, password = PASSWORD) =>
  `mongodb://${user}:${encodeURIComponent(password)}@${hostOf(server)}/shop?authSource=admin&${options}`;

await withClient(`${server.url}&${TRUSTING}`, (client) =>
  client.db("admin").command({ createUser: "root", pwd: PASSWORD, roles: ["root"] }),
);
const root = connect(urlOf("root"));

const COLUMNS = { id: t.int().id(), code: t.text().unique(), n: t.int() };
const itemsIn = (name: string, options = {}) => ({ items: table("a", name, COLUMNS, options) });

it("refuses a transaction with the reason, and takes writes of several statements and with hooks", async () => {
  const db = openAt(urlOf("root"), itemsIn("bulk", { extensions: [{ name: "hook", afterWrite() {} }] }));
  const error = await failure(() => db.transaction("a", () => expect.unreachable()));
  expect(error).toMatchObject({
    code: "unsupported",
    source: "a",
    message: expect.stringMatching(/standalone.*replica set/),
  });
  expect(await db.items.insertMany(range(10_001, (id) => ({ id, code: `${id}`, n: 0 })))).toBe(10_001);
  expect(await db.items.where((row) => row.id.lte(2)).map(({ id }) => ({ n: id }))).toBe(2);
  expect(await db.items.sum((row) => row.n)).toBe(3);
});

it("passes the conformance suite", async () => {
  const passed = await checkAdapter(async (tables) => {
    const { database } = await loaders.mongo(tables);
    for (const { name } of tables) {
      const documents = await database.collection(name).find({}, { promoteValues: false }).toArray();
      if (documents.length > 0) await root.db("conformance").collection(name).insertMany(documents);
    }
    return mongo(urlOf("root"), { database: "conformance" });
  });
  expect(passed).toContain("refuses transactions");
});

it("uses TLS when the URL names only an authority, and checks the certificate", async () => {
  const other = await makeCertificates(run);
  const count = (options: string) => openAt(urlOf("root", options), itemsIn("none")).items.count();
  expect(await count(`tlsCAFile=${encodeURIComponent(tls.ca)}`)).toBe(0);
  expect(await count("tlsAllowInvalidCertificates=true")).toBe(0);
  for (const options of ["tls=true", `tlsCAFile=${encodeURIComponent(other.ca)}`])
    expect((await failure(() => count(`${options}&serverSelectionTimeoutMS=3000`))).message).toMatch(/certificate/);
});

it("a wrong password applies nothing, and is not shown", async () => {
  const db = openAt(urlOf("root", TRUSTING, "hunter3"), itemsIn("none"));
  const error = await failure(() => db.items.insert({ code: "a", n: 0 }));
  expect(error).toMatchObject({
    code: "source_failed",
    applied: [],
    message: expect.stringContaining("Authentication"),
  });
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain("hunter3");
});

async function userWho(name: string, actions: string[]) {
  const privileges = [{ resource: { db: "shop", collection: name }, actions }];
  await root.db("admin").command({ createRole: name, privileges, roles: [] });
  await root.db("admin").command({ createUser: name, pwd: PASSWORD, roles: [name] });
  await root.db().collection(name).insertOne({ _id: 1, code: "a", n: 0 });
  return openAt(urlOf(name), itemsIn(name));
}

it("a role with only find, insert, update and remove can do all of that, and check the model", async () => {
  const db = await userWho("writer", ["find", "insert", "update", "remove"]);
  const warnings = collectWarnings();
  expect(await db.items.insert({ code: "b", n: 0 })).toEqual({ id: 2, code: "b", n: 0 });
  expect(await failure(() => db.items.patch(2, { code: "a" }))).toMatchObject({ code: "conflict", column: "code" });
  expect([await db.items.updateAll({ n: 1 }), await db.items.delete(1), await db.items.count()]).toEqual([2, true, 1]);
  expect(await checkSchema(db)).toEqual([]);
  await expect.poll(() => inspect(warnings)).toContain("listIndexes");
});

it("checkSchema calls a collection unreadable, and not missing, if the role may not read it", async () => {
  await root.db().collection("hidden").insertOne({ _id: 1, code: "a", n: 0 });
  for (const db of [await userWho("inserter", ["insert"]), openAt(urlOf("inserter"), itemsIn("hidden"))])
    expect(await checkSchema(db)).toMatchObject([
      { kind: "unreadable", message: expect.stringContaining("not authorized") },
    ]);
});

it("a write that the role may not make applies nothing", async () => {
  const { items } = await userWho("reader", ["find"]);
  for (const write of [
    () => items.insert({ code: "b", n: 0 }),
    () => items.updateAll({ n: 1 }),
    () => items.deleteAll(),
  ])
    expect(await failure(write)).toMatchObject({ applied: [], message: expect.stringContaining("not authorized") });
});

it("refuses a client of driver 6 at once, by its version", async () => {
  await runProgram("npm", ["install", "--prefix", run.folder, "--ignore-scripts", "--no-audit", "mongodb@6.22.0"]);
  const older = createRequire(join(run.folder, "index.js"))("mongodb");
  expect(await failure(() => mongo(new older.MongoClient(urlOf("root"))))).toMatchObject({
    code: "invalid_model",
    message: expect.stringMatching(/version 7 .* from 6\.22\.0/),
  });
});
