import { Cluster, Redis } from "ioredis";
import { federation, t, table } from "setwise";
import { postgres } from "setwise/postgres";
import { redis } from "setwise/redis";

// Another process that uses the same accounts. It answers each message with the result of one of these.

const {
  url,
  schema,
  redisUrl,
  inCluster,
  sentinel,
  namespace,
  timeout = 20_000,
  staleness,
} = JSON.parse(process.argv[2]);
class Accounts extends table("bank", "account", { id: t.int().id(), balance: t.int() }) {}
const db = federation({
  sources: { bank: postgres(`${url}?options=-c%20synchronous_commit=off`, { schema }) },
  tables: { accounts: Accounts },
  cache: (redisUrl || sentinel) && {
    shared: redis(sentinel ? new Redis(sentinel) : inCluster ? new Cluster([redisUrl]) : redisUrl, { timeout }),
    namespace,
    staleness,
  },
});
const cached = db.accounts.cached({ ttl: 3_600_000 });

const actions = {
  read: async (id) => (await cached.get(id)).balance,
  async write(id, balance) {
    if (balance % 5) await db.accounts.patch(id, { balance });
    else await db.transaction("bank", (tx) => tx.accounts.patch(id, { balance }));
  },
  stats: () => db.cache.stats(),
  close: () => db.close(),
  async streamSum() {
    let sum = 0;
    for await (const { balance } of cached.stream()) sum += balance;
    return { sum, held: heldMegabytes };
  },
};

/** The most that was live, on the heap and in buffers. Measured only under --expose-gc. */
let heldMegabytes = 0;
if (globalThis.gc)
  setInterval(() => {
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    heldMegabytes = Math.max(heldMegabytes, (heapUsed + arrayBuffers) / 2 ** 20);
  }, 200).unref();

process.on("message", async ({ id, action, args }) => process.send({ id, result: await actions[action](...args) }));
