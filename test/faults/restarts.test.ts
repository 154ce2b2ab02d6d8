import pg from "pg";
import { createSchema, federation, SetwiseError, sql, t, table } from "setwise";
import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { describe, it, vi } from "vitest";
import { ownServer } from "../../scripts/stores/own-server.js";
import { startProxy } from "../../scripts/stores/proxy.js";
import { range } from "../support/answers.js";
import { atEnd } from "../support/connections.js";
import { abortPatiently } from "./timers.js";

const tables = { items: table("a", "item", { id: t.int().id(), note: t.text() }) };
const LONG = { timeout: 30_000 };
/** More than a stream reads ahead. */
const ROWS = 21_000;
const note = "x".repeat(200);

async function start(store: Parameters<typeof ownServer>[0]) {
  const server = await ownServer(store);
  atEnd(server.close);
  return server;
}

function open(source) {
  const db = federation({ sources: { a: source }, tables });
  atEnd(() => db.close());
  return db;
}

async function rest(stream: AsyncIterable<unknown>) {
  let rows = 0;
  for await (const _ of stream) rows++;
  return rows;
}

/** MongoDB's driver looks for its server for only a second here, and a busy machine can need longer. */
async function onceFound<T>(ask: () => Promise<T>, tries = 30): Promise<T> {
  try {
    return await ask();
  } catch (error) {
    if (error.cause?.name !== "MongoServerSelectionError" || tries === 1) throw error;
    return onceFound(ask, tries - 1);
  }
}

describe.concurrent("a server of the test's own", () => {
  it.for([
    ["postgres", postgres, "SIGINT"],
    ["mysql", mysql, "SIGTERM"],
    ["mongo", (url: string) => mongo(`${url}&serverSelectionTimeoutMS=1000&w=1&journal=true`), "SIGKILL"],
  ] as const)("may restart under %s", async ([store, connect, orderly], { expect }) => {
    const server = await start(store);
    const db = open(connect(server.url));
    await onceFound(() => createSchema(db));
    await db.items.insertMany(range(ROWS, (id) => ({ id, note })));
    const counts = () =>
      Promise.all(
        range(4, () =>
          db.items
            .where((i) => i.id.in([1, ROWS]))
            .count()
            .fetch(),
        ),
      );

    // Without a signal, it crashes.
    for (const signal of new Set([orderly, store === "mongo" ? orderly : undefined])) {
      await counts();
      const stream = db.items.stream();
      await stream.next();
      await server.stop(signal);
      const ending = await rest(stream).catch((error) => error);
      if (ending !== ROWS - 1) expect(ending).toBeInstanceOf(SetwiseError);
      await expect(db.items.get(1, LONG)).rejects.toMatchObject({ code: "source_failed" });
      const refused = db.items.patch(1, { note: "lost" }, LONG);
      await expect(refused).rejects.toMatchObject({ code: "source_failed" });
      await server.start();
      expect(await onceFound(counts)).toEqual([2, 2, 2, 2]);
      expect((await db.items.get(1)).note).not.toBe("lost");
      expect(await db.items.patch(1, { note: "back" })).toEqual({ id: 1, note: "back" });
    }
  });

  it("takes PostgreSQL's cancel over TLS and over a Unix socket", async ({ expect }) => {
    const { url } = await start("postgres");
    const admin = new pg.Pool({ connectionString: url });
    atEnd(() => admin.end());
    const [{ unix_socket_directories: folder }] = (await admin.query("SHOW unix_socket_directories")).rows;
    const [{ server_version_num: version }] = (await admin.query("SHOW server_version_num")).rows;
    const proxy = await startProxy(url);
    atEnd(proxy.close);
    const sleeping = async () =>
      (
        await admin.query(
          "SELECT ssl, client_addr IS NULL AS local FROM pg_stat_activity JOIN pg_stat_ssl USING (pid) WHERE wait_event = 'PgSleep'",
        )
      ).rows;

    for (const [through, way] of [
      [`${proxy.url}?sslmode=no-verify`, { ssl: true, local: false }],
      [`${proxy.url}?sslmode=no-verify&sslnegotiation=direct`, { ssl: true, local: false }],
      [`${url}?host=${folder}`, { ssl: false, local: true }],
    ] as const) {
      if (through.endsWith("direct") && version < 170_000) continue; // Direct TLS came in PostgreSQL 17.
      const controller = new AbortController();
      const asking = open(postgres(through)).sql("a").list(sql`SELECT pg_sleep(60)`, { signal: controller.signal });
      await vi.waitFor(async () => expect(await sleeping()).toEqual([way]), LONG);
      const before = proxy.passed.request;
      abortPatiently(controller);
      await expect(asking).rejects.toMatchObject({ code: "aborted" });
      await vi.waitFor(async () => expect(await sleeping()).toEqual([]), LONG);
      // In the clear, the request would be 16 bytes.
      if (way.ssl) expect(proxy.passed.request - before).toBeGreaterThan(200);
    }
  });
});
