import type { SchemaSupport } from "../../src/source/schema.js";
import { Heap } from "./heap.js";
import type { Store } from "./store.js";

/** Every write keeps to the model's unique keys, so a table needs no indexes. */
export function memorySchema(store: Store): SchemaSupport {
  return {
    describe: async ({ name }) => (store.has(name) ? {} : undefined),
    async createTable({ table: { name } }) {
      if (!store.has(name)) store.heaps.set(name, new Heap([]));
    },
  };
}
