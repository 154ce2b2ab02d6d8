import { ok } from "node:assert";
import { createSchema } from "setwise";
import { docOf, ownerOf } from "./data.js";
import { open } from "./model.js";
import * as groups from "./queries.js";
import type { Job } from "./run.js";

// Loads the data and runs queries, under the heap limit that its parent sets. It prints each outcome on a line.

const { wide, narrow, data, limit, heap, queries }: Job = JSON.parse(process.argv[2]);
const db = open(wide, narrow, data, limit);

function* rowsOf<T>(count: number, row: (id: number) => T) {
  for (let id = 1; id <= count; id++) yield row(id);
}

function checkMemory() {
  // Buffers are freed a collection later than their owners.
  for (let i = 0; i < 2; i++) globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  ok(heapUsed + arrayBuffers < heap, `${heapUsed} bytes are alive on the heap, and ${arrayBuffers} off it.`);
}

await createSchema(db);
await db.owners.insertMany(rowsOf(ownerOf(data.rows), (id) => ({ id, score: id })));
await db.notes.insertMany(rowsOf(data.rows, (id) => ({ id, lastId: data.rows, text: `note ${id}` })));
if (wide.store !== "memory" && wide.store !== "rest")
  await db.docs.insertMany(rowsOf(data.rows, (id) => docOf(data, id)));

const bodyId = (id: number) => (wide.store === "memory" && id > (data.narrow ?? 0) ? data.rows : id);
const all = Object.assign({}, ...Object.values(groups));
for (const name of queries) {
  const outcome = await Promise.resolve({ db, data, bodyId, checkMemory })
    .then(all[name])
    .then(
      () => "answer",
      (error) => (error.code === "limit_exceeded" ? error.code : String(error.stack).slice(0, 1000)),
    );
  console.log(JSON.stringify([name, outcome]));
  if (name in groups.WRITES || name in groups.WRITES_THAT_MAY_REFUSE) await db.copies.deleteAll();
}
await db.close();
