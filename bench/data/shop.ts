import { MongoClient } from "mongodb";
import pg from "pg";
import { t, table } from "setwise";
import { createPostgresDatabase, type StoreAddresses } from "../../scripts/stores/index.js";
import { seeded, shuffled } from "../harness/random.js";
import { progress, whole } from "../harness/report.js";

export class Clients extends table("crm", "client", {
  id: t.int().id(),
  name: t.text(),
  /** Each number from 0 once, at random, so that `rank < n` picks exactly n scattered clients. */
  rank: t.int(),
}) {
  orders = this.many(Orders, "clientId");
}

export class Orders extends table("sales", "orders", {
  id: t.int().id(),
  clientId: t.int("client_id"),
  amount: t.int(),
  status: t.text(),
}) {}

export interface OrderDocument {
  _id: number;
  client_id: number;
  amount: number;
  status: string;
}

export interface Shop {
  readonly clients: number;
  readonly orders: number;
  /** Holds both tables. */
  readonly pool: pg.Pool;
  readonly mongoClient: MongoClient;
  /** Holds the same orders. */
  readonly mongoDatabase: string;
  close(): Promise<void>;
}

const CLIENTS = 50_000;
const ORDERS_PER_CLIENT = 10;
const STATUSES = ["placed", "baked", "delivered", "paid"];
const BATCH_SIZE = 20_000;

/** Loads the shop with the plain drivers, into new databases named after `name`. */
export async function loadShop(stores: StoreAddresses, name: string, scale: number): Promise<Shop> {
  const clients = Math.ceil(CLIENTS * scale);
  const orders = clients * ORDERS_PER_CLIENT;
  const pool = new pg.Pool({ connectionString: await createPostgresDatabase(stores.postgresUrl, name) });
  const mongoClient = new MongoClient(stores.mongoUrl);
  const mongoDatabase = `${stores.mongoDatabase}_${name}`;
  const collection = mongoClient.db(mongoDatabase).collection<OrderDocument>("orders");
  const random = seeded(1);

  await pool.query(`
    CREATE TABLE client (id int PRIMARY KEY, name text NOT NULL, rank int NOT NULL);
    CREATE TABLE orders (id int PRIMARY KEY, client_id int NOT NULL, amount int NOT NULL, status text NOT NULL)`);
  await pool.query(
    "INSERT INTO client SELECT id, 'Client ' || id, rank FROM unnest($1::int[]) WITH ORDINALITY AS c (rank, id)",
    [shuffled([...Array(clients).keys()], random)],
  );
  for (let done = 0; done < orders; done += BATCH_SIZE) {
    progress(`Loading orders: ${whole(done)} of ${whole(orders)}`);
    const batch = Array.from({ length: Math.min(BATCH_SIZE, orders - done) }, (_, i) => ({
      _id: done + i + 1,
      client_id: random(clients) + 1,
      amount: random(10_000),
      status: STATUSES[random(STATUSES.length)],
    }));
    await Promise.all([
      collection.insertMany(batch),
      pool.query(
        "INSERT INTO orders SELECT * FROM json_to_recordset($1) AS o (_id int, client_id int, amount int, status text)",
        [JSON.stringify(batch)],
      ),
    ]);
  }
  progress("Building indexes");
  await collection.createIndex({ client_id: 1 });
  await pool.query("CREATE INDEX ON client (rank); CREATE INDEX ON orders (client_id)");
  await pool.query("VACUUM ANALYZE");

  const close = async (): Promise<void> => void (await Promise.all([pool.end(), mongoClient.close()]));
  return { clients, orders, pool, mongoClient, mongoDatabase, close };
}
