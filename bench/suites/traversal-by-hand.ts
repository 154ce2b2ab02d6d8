import type { OrderDocument, Shop } from "../data/shop.js";
import type { Contender, Meter } from "../harness/measure.js";

// The traversal with nothing but the drivers. Where no one way is always the fastest, several run.

export interface Order {
  id: number;
  clientId: number;
  amount: number;
  status: string;
}

/** A contender that stands as the peer of one of Setwise's strategies. */
export interface Peer<Answer> extends Contender<Answer> {
  readonly of: "pushdown" | "bridge";
}

export interface Peers {
  readonly list: readonly Peer<Order[]>[];
  readonly count: readonly Peer<number>[];
}

const COLUMNS = 'id, client_id AS "clientId", amount, status';
const CHUNK_SIZE = 1000;

async function sql<Row>(shop: Shop, text: string, value: unknown, meter?: Meter): Promise<Row[]> {
  const { rows } = await shop.pool.query(text, [value]);
  meter?.(rows.length);
  return rows;
}

async function clientIds(shop: Shop, chosen: number, meter?: Meter): Promise<number[]> {
  const rows = await sql<{ id: number }>(shop, "SELECT id FROM client WHERE rank < $1", chosen, meter);
  return rows.map(({ id }) => id);
}

export function postgresPeers(shop: Shop, chosen: number): Peers {
  function peers<Row, Answer>(columns: string, answer: (rows: Row[]) => Answer): Peer<Answer>[] {
    const select = `SELECT ${columns} FROM orders WHERE client_id`;
    return [
      {
        name: "by hand: subquery",
        of: "pushdown",
        run: async (meter) =>
          answer(await sql(shop, `${select} IN (SELECT id FROM client WHERE rank < $1)`, chosen, meter)),
      },
      {
        name: "by hand: ids, = ANY",
        of: "bridge",
        run: async (meter) =>
          answer(await sql(shop, `${select} = ANY($1)`, `{${await clientIds(shop, chosen, meter)}}`, meter)),
      },
    ];
  }
  return {
    list: peers(COLUMNS, (rows: Order[]) => rows),
    count: peers("count(*)::int AS n", (rows: { n: number }[]) => rows[0].n),
  };
}

export function mongoPeers(shop: Shop, chosen: number): Peers {
  const orders = shop.mongoClient.db(shop.mongoDatabase).collection<OrderDocument>("orders");

  async function find(ids: number[], meter?: Meter): Promise<Order[]> {
    const found = await orders.find({ client_id: { $in: ids } }, { batchSize: 10_000 }).toArray();
    meter?.(found.length);
    return found.map(({ _id, client_id, amount, status }) => ({ id: _id, clientId: client_id, amount, status }));
  }

  function count(ids: number[], meter?: Meter): Promise<number> {
    meter?.(1);
    return orders.countDocuments({ client_id: { $in: ids } });
  }

  function peers<Answer>(ask: (ids: number[], meter?: Meter) => Promise<Answer>, join: (parts: Answer[]) => Answer) {
    const whole: Peer<Answer> = {
      name: "by hand: one $in",
      of: "bridge",
      run: async (meter) => ask(await clientIds(shop, chosen, meter), meter),
    };
    const chunked: Peer<Answer> = {
      name: "by hand: $in chunks",
      of: "bridge",
      async run(meter) {
        const ids = await clientIds(shop, chosen, meter);
        const parts: Answer[] = [];
        const work = async (): Promise<void> => {
          while (ids.length > 0) parts.push(await ask(ids.splice(0, CHUNK_SIZE), meter));
        };
        await Promise.all([work(), work()]);
        return join(parts);
      },
    };
    return chosen > CHUNK_SIZE ? [whole, chunked] : [whole];
  }

  return {
    list: peers(find, (parts) => ([] as Order[]).concat(...parts)),
    count: peers(count, (parts) => parts.reduce((sum, part) => sum + part, 0)),
  };
}
