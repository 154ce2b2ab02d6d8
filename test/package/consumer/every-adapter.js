import { createSchema, federation, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { redis } from "setwise/redis";
import { rest } from "setwise/rest";
import { sqlite } from "setwise/sqlite";

// For bundlers. CommonJS has no top-level await.
async function main({ POSTGRES_URL, MYSQL_URL, MONGO_URL, MONGO_DATABASE, REDIS_URL, API_URL, CSV_FOLDER, NAME }) {
  const columns = () => ({ id: t.int().id(), name: t.text() });
  const writable = {
    postgres: postgres(POSTGRES_URL),
    mysql: mysql(MYSQL_URL),
    sqlite: sqlite(":memory:"),
    mongo: mongo(MONGO_URL, { database: MONGO_DATABASE }),
    csv: csv(CSV_FOLDER),
    memory: memory({}),
  };
  const tables = Object.fromEntries(Object.keys(writable).map((kind) => [kind, table(kind, NAME, columns())]));
  const db = federation({ sources: writable, tables });
  await createSchema(db);
  const found = {};
  for (const kind of Object.keys(writable)) {
    await db[kind].insert({ id: 1, name: "crème" });
    found[kind] = await db[kind].where((row) => row.name.eq("crème")).list();
  }
  await db.close();

  // The second federation can have the rows only from Redis.
  for (const kind of ["rest", "redis"]) {
    const reader = federation({
      sources: {
        api: rest(API_URL),
        files: csv(CSV_FOLDER, { tables: { parts: { glob: "part-*.csv", encoding: "koi8-r" } } }),
      },
      tables: { items: table("api", "items", columns()), parts: table("files", "parts", columns()) },
      cache: { shared: redis(REDIS_URL, { timeout: 30_000 }), namespace: NAME },
    });
    found[kind] = await reader.items.cached({ ttl: 600_000 }).list();
    found.glob = await reader.parts.list();
    found.sharedHits = reader.cache.stats().sharedHits;
    await reader.close();
  }
  console.log(JSON.stringify(found));
}

main(process.env);
