import type { Collection } from "mongodb";
import type { StoreAddresses } from "../../scripts/stores/index.js";
import { progress, whole } from "../harness/report.js";
import { Connections, type Place } from "./connections.js";
import { loadEventDocuments, loadEventRows } from "./events.js";

/** A table in a place. */
export type Part = `${Place} clients` | `${"main" | "mongo"} ${"orders" | "events"}` | "main lines";

export const PRODUCTS = 1000;
const CLIENTS = 50_000;
const ORDERS_PER_CLIENT = 10;
const LINES_PER_ORDER = 3;
const BATCH_SIZE = 10_000;

/** SQL for a number from 0 up to `bound` that looks random, and is the same in every run. */
function pick(seed: number, bound: number): string {
  return `((hashint4extended(n, ${seed}) & 2147483647) % ${bound})::int`;
}

/** Clients, their orders, those orders' lines, and events. PostgreSQL makes them, and MongoDB gets copies. */
export class Shop {
  readonly clients: number;
  readonly orders: number;
  readonly events: number;
  /** With no proxy in between. */
  readonly direct: Connections;
  readonly #loaded = new Map<Part, Promise<void>>();

  private constructor(direct: Connections, scale: number) {
    this.clients = Math.ceil(CLIENTS * scale);
    this.orders = this.clients * ORDERS_PER_CLIENT;
    this.events = this.orders;
    this.direct = direct;
  }

  /** Makes empty databases, named after `name`. */
  static async open(stores: StoreAddresses, name: string, scale: number): Promise<Shop> {
    return new Shop(await Connections.create(stores, name), scale);
  }

  /** The number of clients that make up this share of them. */
  share(share: number): number {
    return Math.max(1, Math.round(this.clients * share));
  }

  /** Loads, indexes and analyses those that are not there yet. */
  async load(...parts: Part[]): Promise<void> {
    for (const part of parts) if (!this.#loaded.has(part)) this.#loaded.set(part, this.#fill(part));
    await Promise.all(parts.map((part) => this.#loaded.get(part)));
  }

  close(): Promise<void> {
    return this.direct.close();
  }

  async #fill(part: Part): Promise<void> {
    progress(`Loading ${part}`);
    switch (part) {
      case "main clients":
        return this.#create("main", "client", this.#clientRows(), "rank");
      case "other clients":
        return this.#create("other", "client", this.#clientRows(), "rank");
      case "main orders":
        return this.#create("main", "orders", this.#orderRows(), "client_id");
      case "main lines": {
        const products = `SELECT n AS id, 'Product ' || n AS name, 50 + ${pick(7, 500)} AS price
          FROM generate_series(1, ${PRODUCTS}) n`;
        await this.#create("main", "product", products);
        return this.#create("main", "order_line", lineRows(1, this.orders * LINES_PER_ORDER), "order_id");
      }
      case "main events":
        return loadEventRows(this.direct, this.events);
      case "mongo events":
        return loadEventDocuments(this.direct, this.events);
      case "mongo clients":
        await this.load("main clients");
        return this.#copy(this.direct.clients, this.clients, "rank");
      case "mongo orders":
        await this.load("main orders");
        return this.#copy(this.direct.orders, this.orders, "client_id");
    }
  }

  #clientRows(): string {
    return `SELECT n AS id, 'Client ' || n AS name, rank < ${this.share(0.1)} AS is_paying, rank
      FROM (SELECT n, row_number() OVER (ORDER BY hashint4extended(n, 1))::int - 1 AS rank
            FROM generate_series(1, ${this.clients}) n) ranked ORDER BY n`;
  }

  #orderRows(): string {
    return `SELECT n AS id, 1 + ${pick(2, this.clients)} AS client_id, ${pick(3, 10_000)} AS amount,
        (ARRAY['placed', 'baked', 'delivered', 'paid'])[1 + ${pick(4, 4)}] AS status,
        to_timestamp(1600000000 + n * 20) AS placed_at, ${pick(5, 20)} = 0 AS is_deleted
      FROM generate_series(1, ${this.orders}) n`;
  }

  async #create(place: "main" | "other", name: string, rows: string, indexed?: string): Promise<void> {
    const pool = this.direct[place];
    // Nothing runs in the background later: no log to flush, and no vacuum.
    await pool.query(`CREATE UNLOGGED TABLE ${name} WITH (autovacuum_enabled = false) AS ${rows}`);
    const { fields } = await pool.query(`SELECT * FROM ${name} LIMIT 0`);
    const required = fields.map((field) => `ALTER ${field.name} SET NOT NULL`);
    await pool.query(`ALTER TABLE ${name} ADD PRIMARY KEY (id), ${required}`);
    if (indexed) await pool.query(`CREATE INDEX ON ${name} (${indexed})`);
    await pool.query(`VACUUM ANALYZE ${name}`);
  }

  async #copy<Document extends { _id: number }>(
    into: Collection<Document>,
    rows: number,
    indexed: string,
  ): Promise<void> {
    const name = into.collectionName;
    let next = 0;
    const work = async (): Promise<void> => {
      while (next < rows) {
        progress(`Loading ${name} into MongoDB: ${whole(next)} of ${whole(rows)}`);
        const range = [next + 1, next + BATCH_SIZE];
        next += BATCH_SIZE;
        const batch = await this.direct.main.query(`SELECT * FROM ${name} WHERE id BETWEEN $1 AND $2`, range);
        await into.insertMany(batch.rows.map(({ id, ...rest }) => ({ _id: id, ...rest })));
      }
    };
    await Promise.all([work(), work()]);
    progress(`Indexing ${name} in MongoDB`);
    await into.createIndex({ [indexed]: 1 });
  }
}

/** SQL for the lines with these ids. */
export function lineRows(first: number, last: number): string {
  return `SELECT n AS id, (n + ${LINES_PER_ORDER - 1}) / ${LINES_PER_ORDER} AS order_id,
      1 + ${pick(6, PRODUCTS)} AS product_id, 1 + ${pick(8, 9)} AS quantity
    FROM generate_series(${first}, ${last}) n`;
}
