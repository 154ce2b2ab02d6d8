import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import pg from "pg";
import type { Source } from "setwise";
import { csv } from "setwise/csv";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { createPostgresDatabase, type StoreAddresses } from "../../scripts/stores/index.js";
import { seeded } from "../harness/random.js";

export interface Bakery {
  readonly sources: Record<"crm" | "sales" | "files", Source>;
  close(): Promise<void>;
}

const ORDERS_PER_CLIENT = 5;
const LINES_PER_ORDER = 3;
const PRODUCTS = 100;

/** The demo's tables in its three stores. Half of the clients pay, and they have about `answerRows` orders. */
export async function loadBakery(stores: StoreAddresses, name: string, answerRows: number): Promise<Bakery> {
  const clients = 2 * Math.ceil(answerRows / ORDERS_PER_CLIENT);
  const orders = clients * ORDERS_PER_CLIENT;
  const random = seeded(1);
  const rows = <T>(count: number, make: (id: number) => T): T[] => Array.from({ length: count }, (_, i) => make(i + 1));

  const pool = new pg.Pool({ connectionString: await createPostgresDatabase(stores.postgresUrl, name) });
  await pool.query(`
    CREATE TABLE client (id int PRIMARY KEY, name text NOT NULL, is_paying boolean NOT NULL);
    INSERT INTO client SELECT n, 'Client ' || n, n % 2 = 0 FROM generate_series(1, ${clients}) n;
    ANALYZE`);

  const client = new MongoClient(stores.mongoUrl);
  const database = `${stores.mongoDatabase}_${name}`;
  const collection = (table: string) => client.db(database).collection<{ _id: number }>(table);
  await collection("orders").insertMany(
    rows(orders, (_id) => ({ _id, client_id: (_id % clients) + 1, is_deleted: false })),
  );
  await collection("order_line").insertMany(
    rows(orders * LINES_PER_ORDER, (_id) => ({
      _id,
      order_id: Math.ceil(_id / LINES_PER_ORDER),
      product_id: random(PRODUCTS) + 1,
      quantity: random(9) + 1,
    })),
  );
  await collection("orders").createIndex({ client_id: 1 });
  await collection("order_line").createIndex({ order_id: 1 });

  const folder = await mkdtemp(join(tmpdir(), "setwise-bench-"));
  const products = rows(PRODUCTS, (id) => `${id},Product ${id},${random(500) + 50}\n`);
  await writeFile(join(folder, "product.csv"), `id,name,price\n${products.join("")}`);

  return {
    sources: { crm: postgres(pool), sales: mongo(client, { database }), files: csv(folder) },
    close: async () => void (await Promise.all([pool.end(), client.close(), rm(folder, { recursive: true })])),
  };
}
