import { MongoClient } from "mongodb";
import { federation, t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { expect, inject, it, onTestFinished, vi } from "vitest";
import { startProxy } from "../../scripts/stores/proxy.js";
import { failure } from "../support/answers.js";
import { atEnd, newMongoDatabase } from "../support/connections.js";
import { openMongo } from "./support.js";

const tables = { items: table("a", "item", { id: t.int().id(), n: t.int().unique() }) };

function open(...given: Parameters<typeof mongo>) {
  const db = federation({ sources: { a: mongo(...given) }, tables });
  atEnd(() => db.close());
  return db;
}

function withOptions(url: string, options: string) {
  return `${url}${url.includes("?") ? "&" : "?"}${options}`;
}

it("a write's own reads and the cache's go to the primary, whatever the read preference", async () => {
  const { db, sent } = openMongo(tables, { readPreference: "nearest" });
  const preferences = async (action: () => unknown) => {
    sent.length = 0;
    await action();
    const reads = sent.filter((command) => command.aggregate ?? command.find);
    // On a direct connection, the driver sends the primary as "primaryPreferred".
    return [
      ...new Set(reads.map(({ $readPreference }) => $readPreference?.mode.replace("Preferred", "") ?? "primary")),
    ];
  };
  for (const action of [
    () => db.items.insert({ n: 1 }),
    () => db.items.replace(1, { id: 1, n: 2 }),
    () => db.items.map(({ n }) => ({ n: n + 1 })),
    () => db.items.patch(1, { n: db.items.count() }),
    () => db.items.cached({ ttl: 1000 }).list(),
  ])
    expect(await preferences(action), String(action)).toEqual(["primary"]);
  expect(await preferences(() => db.items.list())).toEqual(["nearest"]);
});

it("a URL or a client with no database is an error", async () => {
  const url = inject("stores").mongoUrl.replace(/^(\w+:\/\/[^/?]*)[^?]*/, "$1/");
  const client = new MongoClient(url);
  atEnd(() => client.close());
  for (const connection of [url, client]) {
    const error = await failure(() => open(connection).items.count());
    expect(error).toMatchObject({ code: "invalid_model", message: expect.stringContaining("names no database") });
  }
  expect(
    await open(url.replace(/\/(?=\?|$)/, "/test"))
      .items.where((row) => row.n.eq(-77))
      .count(),
  ).toBe(0);
});

it("works under the strict Stable API", async () => {
  const { db } = openMongo(tables, { serverApi: { version: "1", strict: true, deprecationErrors: true } });
  await db.items.insertMany([{ n: 1 }, { n: 2 }]);
  await db.transaction("a", (tx) => tx.items.updateAll((row) => ({ n: row.n.add(10) })));
  expect([await db.items.delete(1), await db.items.list()]).toEqual([true, [{ id: 2, n: 12 }]]);
});

it.each(["tls=true", "ssl=true", "tlsAllowInvalidCertificates=true", "TLSCAFILE=/dev/null", "sslmode=require"])(
  "never connects in plain text with %s",
  async (option) => {
    const url = withOptions(inject("stores").mongoUrl, `${option}&serverSelectionTimeoutMS=200`);
    const error = await failure(() => open(url, { database: newMongoDatabase().databaseName }).items.count());
    expect(error.message).toMatch(/TLS|unsupported options|not supported|ECONNRESET/);
  },
);

it("refuses a URL that names a certificate and turns TLS off", async () => {
  const url = withOptions(inject("stores").mongoUrl, "tls=false&tlsCAFile=/dev/null");
  expect(await failure(() => open(url, { database: "a" }).items.count())).toMatchObject({ code: "invalid_model" });
});

it("ends every connection after a minute without work, but not under a transaction, and connects again", async () => {
  const proxy = await startProxy(inject("stores").mongoUrl);
  atEnd(() => proxy.close());
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const db = open(proxy.url, { database: newMongoDatabase().databaseName });
  await db.transaction("a", async (tx) => {
    await tx.items.insert({ n: 1 });
    await vi.advanceTimersByTimeAsync(61_000);
    await tx.items.insert({ n: 2 });
  });
  expect(proxy.connections()).toBeGreaterThan(0);
  await vi.advanceTimersByTimeAsync(61_000);
  vi.useRealTimers();
  await expect.poll(() => proxy.connections(), { timeout: 30_000 }).toBe(0);
  expect(await db.items.count()).toBe(2);
});
