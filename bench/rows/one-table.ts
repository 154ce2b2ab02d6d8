import { prepare, t } from "setwise";
import { poolSettings } from "../data/connections.js";
import { bind, perFederation } from "../data/model.js";
import { digest } from "../harness/digest.js";
import type { Contender } from "../harness/measure.js";
import { type Form, loadPeer, type SqlPeer } from "../harness/peers.js";
import { seeded } from "../harness/random.js";
import type { Comparison } from "../harness/ratios.js";
import { whole } from "../harness/report.js";
import { bothWays, ORDER_COLUMNS, sqlIn } from "./by-hand.js";
import { type Definition, SETWISE, type Setting } from "./definition.js";

/** Of the orders. */
const READ_SHARE = 0.4;
const PEERS = ["kysely", "drizzle", "prisma", "postgres-js"] as const;
const PREPARED_DRIZZLE = "Drizzle: prepared";

export const oneRow: Definition = {
  name: "one-row",
  async open(setting) {
    const { shop, via } = setting;
    const { db, peers } = await openAll(setting);
    const id = randomIds(shop.orders);
    const text = `SELECT ${ORDER_COLUMNS} FROM orders WHERE id = $1`;
    return {
      title: "One row by id",
      contenders: [
        { name: SETWISE, run: (turn) => db(turn).orders.get(id(turn.round)) },
        ...asContenders(
          peers.flatMap(({ byId }) => byId),
          id,
        ),
        ...bothWays("pg: by hand", async (sql, { round }) => (await sql(via.main, text, id(round)))[0]),
      ],
      digest,
      varies: true,
      comparisons: against({ Kysely: 0.9, Drizzle: 1, Prisma: 1 }),
    };
  },
};

export const oneRowPrepared: Definition = {
  name: "one-row-prepared",
  async open(setting) {
    const { db, peers } = await openAll(setting, ["drizzle"]);
    const id = randomIds(setting.shop.orders);
    const byId = perFederation(db, ({ orders }) => prepare({ id: t.int() }, (p) => orders.withId(p.id)));
    const forms = peers.flatMap((peer) => peer.byId).filter(({ name }) => name === PREPARED_DRIZZLE);
    return {
      title: "One row by id, prepared",
      contenders: [
        { name: SETWISE, run: (turn) => byId(turn).first({ id: id(turn.round) }) },
        ...asContenders(forms, id),
      ],
      digest,
      varies: true,
      comparisons: [{ of: SETWISE, to: PREPARED_DRIZZLE, target: 1.1 }],
    };
  },
};

export const manyRows: Definition = {
  name: "many-rows",
  async open(setting) {
    const { shop, via } = setting;
    const { db, peers } = await openAll(setting);
    const last = Math.ceil(shop.orders * READ_SHARE);
    const text = `SELECT ${ORDER_COLUMNS} FROM orders WHERE id <= $1`;
    return {
      title: `Read ${whole(last)} rows of six columns`,
      contenders: [
        {
          name: SETWISE,
          run: (turn) =>
            db(turn)
              .orders.where((o) => o.id.lte(last))
              .list(),
        },
        ...asContenders(
          peers.flatMap(({ upTo }) => upTo),
          () => last,
        ),
        { name: "pg: by hand", run: (turn) => sqlIn(turn, false)(via.main, text, last) },
      ],
      digest,
      comparisons: against({ Kysely: 0.75 }),
    };
  },
};

function randomIds(count: number): (round: number) => number {
  const random = seeded(1);
  const ids = Array.from({ length: 2 ** 14 }, () => random(count) + 1);
  return (round) => ids[round % ids.length];
}

async function openAll({ shop, via, defer }: Setting, names: readonly (typeof PEERS)[number][] = PEERS) {
  await shop.load("main orders");
  const peers: SqlPeer[] = [];
  for (const name of names) {
    const peer = (await loadPeer(name))?.(poolSettings(via.urls.main));
    if (!peer) continue;
    peers.push(peer);
    defer(peer.close);
  }
  return { db: bind(via.sources.main, via.sources.main), peers };
}

function asContenders(forms: readonly Form<number, unknown>[], input: (round: number) => number): Contender<unknown>[] {
  return forms.map(({ name, run }) => ({ name, run: ({ round }) => run(input(round)) }));
}

function against(targets: Record<string, number>): Comparison[] {
  return ["Kysely", "Drizzle", "Prisma", "postgres.js", "pg"].map((to) => ({ of: SETWISE, to, target: targets[to] }));
}
