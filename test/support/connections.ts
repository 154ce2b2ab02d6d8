import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import pg from "pg";
import { afterAll, inject } from "vitest";
import { createPostgresDatabase } from "../../scripts/stores/index.js";

// What one test file opens, with the plain drivers. All of it ends with the file.

const cleanups: (() => unknown)[] = [];

afterAll(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export function atEnd(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

export function uniqueName() {
  return `t${randomBytes(5).toString("hex")}`;
}

function lazy<T>(make: () => T) {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

/** A database whose language collation and time zone would both show through a careless query. */
export const postgresDatabase = lazy(async () => {
  // Before PostgreSQL 15, a database cannot have an ICU collation.
  const [server, version] = inject("version") ?? [];
  const icuLocale = server === "postgresql" && Number(version) < 15 ? undefined : "en-US";
  const url = await createPostgresDatabase(inject("stores").postgresUrl, uniqueName(), { icuLocale });
  const setup = new pg.Client(url);
  await setup.connect();
  await setup.query(`ALTER DATABASE "${setup.database}" SET timezone TO 'Asia/Kathmandu'`);
  await setup.end();
  const pool = new pg.Pool({ connectionString: url });
  atEnd(() => pool.end());
  return { url, pool };
});

export const mongoClient = lazy(() => {
  const client = new MongoClient(inject("stores").mongoUrl);
  atEnd(() => client.close());
  return client;
});

export async function newPostgresSchema() {
  const { url, pool } = await postgresDatabase();
  const schema = uniqueName();
  await pool.query(`CREATE SCHEMA ${schema}`);
  return { url, pool, schema };
}

export function newMongoDatabase() {
  const database = mongoClient().db(`${inject("stores").mongoDatabase}_${uniqueName()}`);
  atEnd(() => database.dropDatabase());
  return database;
}

export async function newFolder() {
  const folder = await mkdtemp(join(tmpdir(), "setwise-test-"));
  atEnd(() => rm(folder, { recursive: true, force: true }));
  return folder;
}
