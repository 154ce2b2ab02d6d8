import { createHash } from "node:crypto";
import { federation, type Source, type Strategy } from "setwise";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { Clients, loadShop, Orders } from "../data/shop.js";
import { type Contender, type Meter, measure } from "../harness/measure.js";
import { print, printMeasurements, verdict, whole } from "../harness/report.js";
import type { Settings, SuiteContext } from "../harness/suite.js";
import { mongoPeers, type Order, type Peer, postgresPeers } from "./traversal-by-hand.js";

const TARGET = 1.25;
const SELECTIVITIES = [0.001, 0.01, 0.1, 0.5];
/** Past this many clients, a query for each would take most of the suite's time. */
const MOST_SINGLE_QUERIES = 5000;

/** The orders of some share of the clients, by each strategy and by hand. */
export async function traversal(context: SuiteContext, selectivities = SELECTIVITIES): Promise<void> {
  const shop = await loadShop(context.stores, "traversal", context.scale);
  const crm = postgres(shop.pool);
  const sales = mongo(shop.mongoClient, { database: shop.mongoDatabase });
  const routes = [
    { title: "Within PostgreSQL", sales: crm, strategies: ["pushdown", "bridge"], peers: postgresPeers },
    { title: "PostgreSQL to MongoDB", sales, strategies: ["bridge"], peers: mongoPeers },
  ] as const;

  print(
    `\nTraversal: the orders of chosen clients, among ${whole(shop.clients)} clients and ${whole(shop.orders)} orders.`,
  );
  print("A ratio is Setwise's time over the fastest hand-written equivalent. There is no pushdown between two stores.");
  try {
    for (const route of routes) {
      for (const share of selectivities) {
        const chosen = Math.ceil(shop.clients * share);
        const title = `${route.title}, ${share * 100}% of clients (${whole(chosen)})`;
        const { list, count, aQueryARow } = contenders({ crm, sales: route.sales }, chosen);
        const peers = route.peers(shop, chosen);
        const slow = chosen > MOST_SINGLE_QUERIES ? [] : [aQueryARow];
        const listers = [...route.strategies.map(list), list("fetch"), ...slow];
        await compare(`${title}: list()`, listers, peers.list, digestOrders, context);
        if (slow.length === 0)
          print(`  A query a row is not run: ${whole(chosen + 1)} statements would take too long.`);
        await compare(`${title}: count()`, route.strategies.map(count), peers.count, String, context);
      }
    }
  } finally {
    await shop.close();
  }
}

function contenders(sources: Record<"crm" | "sales", Source>, chosen: number) {
  const tables = { clients: Clients, orders: Orders };
  const plain = federation({ sources, tables });
  const db = (meter?: Meter) => (meter ? federation({ sources, tables, onQuery: ({ rows }) => meter(rows) }) : plain);
  // Building the question is timed too.
  const clients = (meter?: Meter) => db(meter).clients.where((c) => c.rank.lt(chosen));
  return {
    list: (name: Strategy): Contender<Order[]> => ({
      name,
      run: (meter) => clients(meter).orders().using(name).list(),
    }),
    count: (name: Strategy): Contender<number> => ({
      name,
      run: (meter) => clients(meter).orders().using(name).count(),
    }),
    aQueryARow: {
      name: "a query a row",
      async run(meter?: Meter): Promise<Order[]> {
        const { orders } = db(meter);
        const found: Order[] = [];
        for (const { id } of await clients(meter).select("id").list()) {
          found.push(...(await orders.where((o) => o.clientId.eq(id)).list()));
        }
        return found;
      },
    },
  };
}

async function compare<Answer>(
  title: string,
  ours: readonly Contender<Answer>[],
  peers: readonly Peer<Answer>[],
  digest: (answer: Answer) => string,
  settings: Settings,
): Promise<void> {
  const results = await measure({ title, contenders: [...peers, ...ours], digest }, settings);
  print(`\n${title}`);
  printMeasurements(results, (result) => {
    const rivals = results.filter((_, i) => peers[i]?.of === result.name);
    return rivals.length > 0 ? verdict(result, rivals, TARGET) : "";
  });
}

function digestOrders(orders: readonly Order[]): string {
  const sorted = orders.toSorted((a, b) => a.id - b.id);
  return createHash("sha256").update(JSON.stringify(sorted)).digest("hex");
}
