import { setTimeout as sleep } from "node:timers/promises";
import { type Collection, MongoClient } from "mongodb";
import pg from "pg";
import type { Source } from "setwise";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { createPostgresDatabase, type StoreAddresses } from "../../scripts/stores/index.js";

const POOL_SIZE = 10;

export interface PoolSettings {
  readonly connectionString: string;
  readonly max: number;
  readonly idleTimeoutMillis: number;
}

/** For every contender. None should have to connect again because another was slow. */
export function poolSettings(connectionString: string): PoolSettings {
  return { connectionString, max: POOL_SIZE, idleTimeoutMillis: 0 };
}

export interface ShopUrls {
  /** The PostgreSQL database that can hold every table. */
  readonly main: string;
  /** A second one on the same server, with only the clients. */
  readonly other: string;
  readonly mongo: string;
  readonly mongoDatabase: string;
}

export interface OrderDocument {
  _id: number;
  client_id: number;
  amount: number;
  status: string;
  placed_at: Date;
  is_deleted: boolean;
}

export interface ClientDocument {
  _id: number;
  name: string;
  is_paying: boolean;
  rank: number;
}

interface EventDocument {
  _id: number;
  account: number;
  name: string;
  at: Date;
}

export type Place = "main" | "other" | "mongo";

/** The drivers' pools, which Setwise and the hand-written code share. */
export class Connections {
  readonly urls: ShopUrls;
  readonly main: pg.Pool;
  readonly other: pg.Pool;
  readonly mongo: MongoClient;
  readonly orders: Collection<OrderDocument>;
  readonly clients: Collection<ClientDocument>;
  readonly events: Collection<EventDocument>;
  readonly sources: Readonly<Record<Place, Source>>;

  constructor(urls: ShopUrls) {
    this.urls = urls;
    this.main = new pg.Pool(poolSettings(urls.main));
    this.other = new pg.Pool(poolSettings(urls.other));
    this.mongo = new MongoClient(urls.mongo, { maxPoolSize: POOL_SIZE });
    this.orders = this.mongo.db(urls.mongoDatabase).collection("orders");
    this.clients = this.mongo.db(urls.mongoDatabase).collection("client");
    this.events = this.mongo.db(urls.mongoDatabase).collection("event");
    this.sources = {
      main: postgres(this.main),
      other: postgres(this.other),
      mongo: mongo(this.mongo, { database: urls.mongoDatabase }),
    };
  }

  /** Makes empty databases, named after `name`. */
  static async create(stores: StoreAddresses, name: string): Promise<Connections> {
    const main = await createPostgresDatabase(stores.postgresUrl, name);
    const other = await createPostgresDatabase(stores.postgresUrl, `${name}_other`);
    return new Connections({ main, other, mongo: stores.mongoUrl, mongoDatabase: `${stores.mongoDatabase}_${name}` });
  }

  /** Ends what MongoDB is still doing in this database, so that it slows no later run. */
  async stopWork(): Promise<void> {
    const admin = this.mongo.db("admin");
    const ours = { currentOp: 1, active: true, ns: { $regex: `^${this.urls.mongoDatabase}\\.` } };
    while (true) {
      const { inprog } = await admin.command(ours);
      if (inprog.length === 0) return;
      for (const { opid } of inprog) await admin.command({ killOp: 1, op: opid });
      await sleep(50);
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.main.end(), this.other.end(), this.mongo.close()]);
  }
}
