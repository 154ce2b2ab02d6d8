import { readFile } from "node:fs/promises";
import { parse } from "csv-parse/sync";
import { MongoClient } from "mongodb";
import pg from "pg";

export const DATA_FOLDER = new URL("./data/", import.meta.url);

const clients = [
  { id: 1, name: "Corner Café", is_paying: true },
  { id: 2, name: "Harbour Hotel", is_paying: true },
  { id: 3, name: "Village Fair", is_paying: false },
];

const orders = [
  { id: 1, client_id: 1, is_deleted: false },
  { id: 2, client_id: 2, is_deleted: false },
  { id: 3, client_id: 2, is_deleted: false },
  { id: 4, client_id: 3, is_deleted: false },
  { id: 5, client_id: 1, is_deleted: true },
];

const lines = [
  { id: 1, order_id: 1, product_id: 1, quantity: 3 },
  { id: 2, order_id: 1, product_id: 2, quantity: 1 },
  { id: 3, order_id: 1, product_id: 5, quantity: 2 },
  { id: 4, order_id: 2, product_id: 3, quantity: 1 },
  { id: 5, order_id: 3, product_id: 5, quantity: 5 },
  { id: 6, order_id: 4, product_id: 4, quantity: 4 },
  { id: 7, order_id: 5, product_id: 4, quantity: 2 },
];

export const SALES = { orders, order_line: lines };

/** Every table goes into PostgreSQL, so that the model can also be bound to it alone. */
export async function seedPostgres(url: string): Promise<void> {
  const products: unknown = parse(await readFile(new URL("product.csv", DATA_FOLDER)), { columns: true });
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(`
      CREATE TABLE client (id int PRIMARY KEY, name text NOT NULL, is_paying boolean NOT NULL);
      CREATE TABLE orders (id int PRIMARY KEY, client_id int NOT NULL, is_deleted boolean NOT NULL);
      CREATE TABLE order_line (id int PRIMARY KEY, order_id int NOT NULL, product_id int NOT NULL, quantity int NOT NULL);
      CREATE TABLE product (id int PRIMARY KEY, name text NOT NULL, price int NOT NULL)`);
    for (const [name, rows] of Object.entries({ client: clients, ...SALES, product: products })) {
      await client.query(`INSERT INTO ${name} SELECT * FROM json_populate_recordset(NULL::${name}, $1)`, [
        JSON.stringify(rows),
      ]);
    }
  } finally {
    await client.end();
  }
}

export async function seedMongo(url: string, database?: string): Promise<void> {
  const client = new MongoClient(url);
  try {
    for (const [name, rows] of Object.entries(SALES)) {
      const documents = rows.map(({ id, ...fields }) => ({ _id: id, ...fields }));
      await client.db(database).collection<{ _id: number }>(name).insertMany(documents);
    }
  } finally {
    await client.close();
  }
}
