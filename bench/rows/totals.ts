import { prepare, t } from "setwise";
import { bind, type Db, perFederation } from "../data/model.js";
import type { Shop } from "../data/shop.js";
import { digest } from "../harness/digest.js";
import type { Turn } from "../harness/measure.js";
import { seeded } from "../harness/random.js";
import { whole } from "../harness/report.js";
import { bothWays, sqlIn } from "./by-hand.js";
import { type Definition, SETWISE } from "./definition.js";

const TARGET = 1.15;
const PREPARED_TARGET = 1.25;
const SUM = "coalesce(sum(l.quantity * p.price), 0)::int";

/** As in the model, an order with no lines has a total of 0. */
function forms(condition: string): Record<string, string> {
  const orders = `client c JOIN orders o ON o.client_id = c.id`;
  return {
    "grouped join": `
      SELECT o.id, c.name AS "clientName", ${SUM} AS total
      FROM ${orders} LEFT JOIN order_line l ON l.order_id = o.id LEFT JOIN product p ON p.id = l.product_id
      WHERE ${condition} GROUP BY o.id, c.name`,
    "scalar subqueries": `
      SELECT o.id, c.name AS "clientName",
        (SELECT coalesce(sum(l.quantity * (SELECT p.price FROM product p WHERE p.id = l.product_id)), 0)::int
         FROM order_line l WHERE l.order_id = o.id) AS total
      FROM ${orders} WHERE ${condition}`,
    "grouped subquery": `
      WITH chosen AS (SELECT o.id, c.name FROM ${orders} WHERE ${condition})
      SELECT id, name AS "clientName", coalesce(total, 0) AS total
      FROM chosen LEFT JOIN (
        SELECT l.order_id AS id, ${SUM} AS total FROM order_line l JOIN product p ON p.id = l.product_id
        WHERE l.order_id IN (SELECT id FROM chosen) GROUP BY l.order_id) totals USING (id)`,
  };
}

function someClient(shop: Shop, round: number): number {
  return seeded(round)(shop.clients) + 1;
}

interface Choice<Value> {
  readonly title: string;
  readonly condition: string;
  readonly varies: boolean;
  value(round: number): Value;
  clients(db: Db, value: Value): Pick<Db["clients"], "orders">;
}

function totals<Value>(name: string, choose: (shop: Shop) => Choice<Value>): Definition {
  return {
    name,
    async open({ shop, via }) {
      await shop.load("main clients", "main orders", "main lines");
      const db = bind(via.sources.main, via.sources.main);
      const { title, condition, varies, value, clients } = choose(shop);
      return {
        title: `Orders with name and total, for ${title}`,
        contenders: [
          {
            name: SETWISE,
            run: (turn) => clients(db(turn), value(turn.round)).orders().select("id", "clientName", "total").list(),
          },
          ...Object.entries(forms(condition)).flatMap(([form, text]) =>
            bothWays(`SQL by hand: ${form}`, (sql, { round }) => sql(via.main, text, value(round))),
          ),
        ],
        digest,
        varies,
        comparisons: [{ of: SETWISE, to: "SQL by hand", target: TARGET }],
      };
    },
  };
}

export const totalsOfOne: Definition = totals<number>("totals-1", (shop) => ({
  title: "one client",
  condition: "c.id = $1",
  varies: true,
  value: (round) => someClient(shop, round),
  clients: (db, id) => db.clients.withId(id),
}));

export const totalsOfMany: Definition = totals<boolean>("totals-5000", (shop) => ({
  title: `${whole(shop.share(0.1))} clients`,
  condition: "c.is_paying = $1",
  varies: false,
  value: () => true,
  clients: (db, paying) => db.clients.where((c) => c.isPaying.eq(paying)),
}));

export const totalsOfOnePrepared: Definition = {
  name: "totals-1-prepared",
  async open({ shop, via }) {
    await shop.load("main clients", "main orders", "main lines");
    const query = perFederation(bind(via.sources.main, via.sources.main), ({ clients }) =>
      prepare({ id: t.int() }, (p) => clients.withId(p.id).orders().select("id", "clientName", "total")),
    );
    return {
      title: "Orders with name and total, for 1 client, prepared",
      contenders: [
        { name: SETWISE, run: (turn) => query(turn).list({ id: someClient(shop, turn.round) }) },
        ...Object.entries(forms("c.id = $1")).map(([form, text]) => ({
          name: `prepared SQL by hand: ${form}`,
          run: (turn: Turn) => sqlIn(turn)(via.main, text, someClient(shop, turn.round)),
        })),
      ],
      digest,
      varies: true,
      comparisons: [{ of: SETWISE, to: "prepared SQL by hand", target: PREPARED_TARGET }],
    };
  },
};
