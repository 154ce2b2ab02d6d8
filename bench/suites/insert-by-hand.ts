import { type Collection, Decimal128 } from "mongodb";
import type pg from "pg";
import type { Sale } from "../data/sales.js";

// Bulk inserts with the plain drivers. Like Setwise, each gets the next batch ready while the store takes one.

export type Batches = Iterable<Sale[]> | AsyncIterable<Sale[]>;

export interface SaleDocument {
  _id: number;
  client_id: number;
  amount: Decimal128;
  note: string;
  sold_at: Date;
  paid: boolean;
}

const BATCH_SIZE = 10_000;
const FIELDS = ["id", "clientId", "amount", "note", "soldAt", "paid"] as const;

export function* batchesOf(rows: Iterable<Sale>): Batches {
  let batch: Sale[] = [];
  for (const row of rows) {
    if (batch.push(row) < BATCH_SIZE) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

async function overlapped<T>(batches: Batches, prepare: (batch: Sale[]) => T, send: (ready: T) => Promise<unknown>) {
  let sending: Promise<unknown> | undefined;
  for await (const batch of batches) {
    const ready = prepare(batch);
    await sending;
    sending = send(ready);
    // Lets the driver put it on the wire.
    await new Promise(setImmediate);
  }
  await sending;
}

export function unnest(table: string, batch: Sale[]): pg.QueryConfig {
  const arrays = "$1::int[], $2::int[], $3::numeric[], $4::text[], $5::timestamptz[], $6::boolean[]";
  const values = FIELDS.map((field) => batch.map((row) => row[field]));
  return { text: `INSERT INTO ${table} SELECT * FROM unnest(${arrays})`, values };
}

const tupleLists = new Map<number, string>();

/** Named, so that the server parses and plans it once. */
export function multiRow(table: string, batch: Sale[]): pg.QueryConfig {
  const tuple = (_: Sale, i: number): string => `(${FIELDS.map((_, j) => `$${i * FIELDS.length + j + 1}`)})`;
  if (!tupleLists.has(batch.length)) tupleLists.set(batch.length, batch.map(tuple).join());
  const values: unknown[] = [];
  for (const row of batch) for (const field of FIELDS) values.push(row[field]);
  return { name: `rows${batch.length}`, text: `INSERT INTO ${table} VALUES ${tupleLists.get(batch.length)}`, values };
}

export async function intoPostgres(pool: pg.Pool, table: string, batches: Batches, form: typeof unnest): Promise<void> {
  const client = await pool.connect();
  await client.query("BEGIN");
  await overlapped(
    batches,
    (batch) => form(table, batch),
    (query) => client.query(query),
  );
  await client.query("COMMIT");
  client.release();
}

export function intoMongo(collection: Collection<SaleDocument>, batches: Batches, ordered: boolean): Promise<void> {
  const document = ({ id, clientId, amount, note, soldAt, paid }: Sale): SaleDocument => ({
    _id: id,
    client_id: clientId,
    amount: Decimal128.fromString(amount),
    note,
    sold_at: soldAt,
    paid,
  });
  return overlapped(
    batches,
    (batch) => batch.map(document),
    (documents) => collection.insertMany(documents, { ordered }),
  );
}

export async function* fromPostgres(pool: pg.Pool, table: string): AsyncIterable<Sale[]> {
  const client = await pool.connect();
  const columns = 'id, client_id AS "clientId", amount, note, sold_at AS "soldAt", paid';
  await client.query(`BEGIN; DECLARE sales CURSOR FOR SELECT ${columns} FROM ${table}`);
  while (true) {
    const { rows } = await client.query<Sale>(`FETCH ${BATCH_SIZE} FROM sales`);
    if (rows.length === 0) break;
    yield rows;
  }
  await client.query("COMMIT");
  client.release();
}

export async function* fromMongo(collection: Collection<SaleDocument>): AsyncIterable<Sale[]> {
  const cursor = collection.find({}, { batchSize: BATCH_SIZE });
  while (await cursor.hasNext()) {
    yield cursor.readBufferedDocuments().map(({ _id, client_id, amount, note, sold_at, paid }) => ({
      id: _id,
      clientId: client_id,
      amount: amount.toString(),
      note,
      soldAt: sold_at,
      paid,
    }));
  }
}
