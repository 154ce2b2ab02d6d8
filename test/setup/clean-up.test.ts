import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { MongoClient } from "mongodb";
import { expect, inject, onTestFinished, test } from "vitest";
import { createPostgresDatabase } from "../../scripts/stores/index.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { newRun } from "../support/new-run.js";
import { queryPostgres } from "./query-postgres.js";
import { startHolder } from "./start-holder.js";

const shared = inject("stores");
const givenServers = { SETWISE_POSTGRES_URL: shared.postgresUrl, SETWISE_MONGO_URL: shared.mongoUrl };
const patiently = { timeout: 60_000 };

function liveProcesses(): { pid: number; parent: number }[] {
  return execFileSync("ps", ["-A", "-o", "pid=", "-o", "ppid=", "-o", "stat="], { encoding: "utf8" })
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith("Z"))
    .map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
}

function descendants(root: number, all = liveProcesses()): number[] {
  return all.filter(({ parent }) => parent === root).flatMap(({ pid }) => [pid, ...descendants(pid, all)]);
}

test.each(["SIGINT", "SIGKILL"])("%s to the process group leaves no process and no file", async (signal) => {
  const holder = startHolder();
  await holder.addresses();
  const started = descendants(holder.pid);
  expect(started).not.toEqual([]);
  expect(readdirSync(holder.temporary)).not.toEqual([]);

  process.kill(-holder.pid, signal);

  expect(await holder.exited).toBe(signal);
  await expect.poll(() => liveProcesses().filter(({ pid }) => started.includes(pid)), patiently).toEqual([]);
  expect(readdirSync(holder.temporary)).toEqual([]);
});

test("a test's own server, even a frozen one, ends when that test alone is killed", async () => {
  await findPrograms(newRun(), "redis-server"); // Leaves this out where there is none.
  const holder = startHolder({}, "hold-own-server.ts");
  await holder.addresses();
  const started = descendants(holder.pid);
  expect(readdirSync(holder.temporary)).not.toEqual([]);

  process.kill(holder.pid, "SIGKILL");

  await expect.poll(() => liveProcesses().filter(({ pid }) => started.includes(pid)), patiently).toEqual([]);
  expect(readdirSync(holder.temporary)).toEqual([]);
});

test.each([
  ["close", 0],
  ["forget", 0],
  ["throw", 1],
] as const)("on given servers, the run's databases and no others are gone after: %s", async (ending, exitCode) => {
  const mongo = new MongoClient(shared.mongoUrl);
  onTestFinished(() => mongo.close());
  const holder = startHolder(givenServers);
  const { postgresUrl, mongoDatabase: name } = await holder.addresses();
  const bystander = `${shared.mongoDatabase}_beside_${ending}`;
  await createPostgresDatabase(postgresUrl, "more");
  await createPostgresDatabase(shared.postgresUrl, `beside_${ending}`);
  for (const database of [`${name}_more`, bystander]) await mongo.db(database).collection("cakes").insertOne({});

  async function databases(): Promise<{ postgres: string[]; mongo: string[] }> {
    const relevant = (names: string[]): string[] => names.filter((n) => n.startsWith(name) || n === bystander);
    const inPostgres = await queryPostgres(shared.postgresUrl, "SELECT datname FROM pg_database");
    const inMongo = await mongo.db().admin().listDatabases({ nameOnly: true });
    return {
      postgres: relevant(inPostgres.map((row) => String(row.datname))).sort(),
      mongo: relevant(inMongo.databases.map((database) => database.name)).sort(),
    };
  }
  expect(await databases()).toEqual({
    postgres: [name, `${name}_more`, bystander].sort(),
    mongo: [`${name}_more`, bystander].sort(),
  });

  holder.end(ending);

  expect(await holder.exited).toBe(exitCode);
  expect(await holder.log).toContain("PostgreSQL: the server at SETWISE_POSTGRES_URL");
  expect(await databases()).toEqual({ postgres: [bystander], mongo: [bystander] });
  expect(readdirSync(holder.temporary)).toEqual([]);
});
