import { Redis } from "ioredis";
import { startRedis } from "./redis-server.js";
import type { Store } from "./store.js";

export const redis: Store = {
  variable: "SETWISE_REDIS_URL",
  package: "redis-server",
  start: async (run, programs) => (await startRedis(run, { programs })).url,
  container: {
    image: "redis:7.4.7",
    port: 6379,
    command: ["redis-server", "--save", ""],
    ready: /Ready to accept connections/,
    url: (address) => `redis://${address}`,
  },
  async prepare(url) {
    await withClient(url, (client) => client.ping());
    return url;
  },
  sweep: (url, prefix) =>
    withClient(url, async (client) => {
      for await (const keys of client.scanStream({ match: `${prefix}*`, count: 1000 }))
        if (keys.length > 0) await client.unlink(keys);
    }),
};

async function withClient<T>(url: string, use: (client: Redis) => Promise<T>): Promise<T> {
  const client = new Redis(url, { lazyConnect: true, retryStrategy: () => null, commandTimeout: 5000 });
  let broken: unknown;
  client.on("error", (error) => (broken = error));
  try {
    await client.connect();
    return await use(client);
  } catch (error) {
    throw broken ?? error;
  } finally {
    client.disconnect();
  }
}
