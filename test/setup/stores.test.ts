import { MongoClient } from "mongodb";
import { expect, inject, test } from "vitest";
import { createPostgresDatabase } from "../../scripts/stores/index.js";
import { queryPostgres } from "./query-postgres.js";

const stores = inject("stores");

test("PostgreSQL answers from a throwaway UTF8 database", async () => {
  const rows = await queryPostgres(
    stores.postgresUrl,
    "SELECT current_database() AS name, getdatabaseencoding() AS encoding",
  );
  expect(rows).toEqual([{ name: expect.stringMatching(/^setwise_[0-9a-f]{12}$/), encoding: "UTF8" }]);
});

test("a further database can have a language's collation", async () => {
  const url = await createPostgresDatabase(stores.postgresUrl, "setup_icu", { icuLocale: "en-US" });
  expect(await queryPostgres(url, "SELECT 'a' < 'B' AS by_language")).toEqual([{ by_language: true }]);
});

test("a database name that PostgreSQL would cut is refused", async () => {
  await expect(createPostgresDatabase(stores.postgresUrl, "x".repeat(50))).rejects.toThrow("at most 63");
});

test("MongoDB is a replica set, which stores and finds a document", async () => {
  const client = new MongoClient(stores.mongoUrl);
  try {
    const cakes = client.db(`${stores.mongoDatabase}_setup`).collection("cakes");
    await cakes.insertOne({ name: "tart" });
    expect(await cakes.distinct("name")).toEqual(["tart"]);
    expect(await client.db("admin").command({ hello: 1 })).toHaveProperty("setName");
  } finally {
    await client.close();
  }
});
