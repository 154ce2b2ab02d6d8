import type { Document, Filter } from "mongodb";
import type pg from "pg";
import type { Connections, OrderDocument } from "../data/connections.js";
import type { Order } from "../data/model.js";
import type { Contender, Turn } from "../harness/measure.js";

// Pieces of code with nothing but the drivers, which several rows use.

export const ORDER_COLUMNS =
  'id, client_id AS "clientId", amount, status, placed_at AS "placedAt", is_deleted AS "isDeleted"';

const CHUNK_SIZE = 1000;
const BATCH_SIZE = 10_000;
const names = new Map<string, string>();

export type Sql = <Row>(pool: pg.Pool, text: string, ...values: unknown[]) => Promise<Row[]>;

/** Runs SQL in a turn. A prepared statement is named, so that the server parses it once. */
export function sqlIn({ meter }: Turn, prepared = true): Sql {
  return async (pool, text, ...values) => {
    if (prepared && !names.has(text)) names.set(text, `by_hand_${names.size}`);
    const { rows } = await pool.query({ name: prepared ? names.get(text) : undefined, text, values });
    meter?.(rows.length);
    return rows;
  };
}

/** Prepared and not: a prepared statement saves parsing, but the server may give it a plan that ignores its values. */
export function bothWays<Answer>(name: string, run: (sql: Sql, turn: Turn) => Promise<Answer>): Contender<Answer>[] {
  return [
    { name, run: (turn) => run(sqlIn(turn, false), turn) },
    { name: `${name}, prepared`, run: (turn) => run(sqlIn(turn), turn) },
  ];
}

/** The ids of the clients whose rank is below `chosen`. */
export async function clientIds(sql: Sql, pool: pg.Pool, chosen: number): Promise<number[]> {
  return (await sql<{ id: number }>(pool, "SELECT id FROM client WHERE rank < $1", chosen)).map(({ id }) => id);
}

/** pg's own encoding of an array quotes each number, and is slower. */
export function intArray(ids: readonly number[]): string {
  return `{${ids}}`;
}

export async function documents<Row extends Document>(
  cursor: { batchSize(size: number): { toArray(): Promise<Row[]> } },
  { meter }: Turn,
): Promise<Row[]> {
  const found = await cursor.batchSize(BATCH_SIZE).toArray();
  meter?.(found.length);
  return found;
}

export async function findOrders(
  { orders }: Connections,
  ids: readonly number[],
  turn: Turn,
  filter: Filter<OrderDocument> = {},
): Promise<Order[]> {
  const found = await documents(orders.find({ ...filter, client_id: { $in: ids } }), turn);
  return found.map(({ _id, client_id, amount, status, placed_at, is_deleted }) => ({
    id: _id,
    clientId: client_id,
    amount,
    status,
    placedAt: placed_at,
    isDeleted: is_deleted,
  }));
}

/** Whether `inChunks` would differ from one question. */
export function needsChunks(keys: number): boolean {
  return keys > CHUNK_SIZE;
}

/** Asks about a chunk of the keys at a time, two at once. */
export async function inChunks<Part>(ids: readonly number[], ask: (chunk: number[]) => Promise<Part>): Promise<Part[]> {
  const parts: Part[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < ids.length) {
      next += CHUNK_SIZE;
      parts.push(await ask(ids.slice(next - CHUNK_SIZE, next)));
    }
  };
  await Promise.all([work(), work()]);
  return parts;
}

export function joined<Row>(parts: readonly Row[][]): Row[] {
  return ([] as Row[]).concat(...parts);
}
