import { federation, type Source, t, table } from "setwise";
import { redis } from "setwise/redis";
import { ownRedis } from "../../scripts/stores/own-redis.js";
import { print, printTable } from "../harness/report.js";

const TARGET_MS = 250;

class Clients extends table("crm", "client", { id: t.int().id(), name: t.text() }) {}

/** How long calls take once Redis has stopped answering. */
export async function cacheOutage(crm: Source): Promise<void> {
  const rows = [["", "first read ms", "next read ms", "first write ms", "next write ms", ""]];
  for (const [name, signal] of Object.entries({ frozen: "SIGSTOP", killed: "SIGKILL" } as const)) {
    const server = await ownRedis();
    const db = federation({ sources: { crm }, tables: { clients: Clients }, cache: { shared: redis(server.url) } });
    const read = () => db.clients.cached({ ttl: 60_000 }).get(1);
    const write = () => db.clients.patch(1, { name });
    try {
      await read();
      server.signal(signal);
      const times: number[] = [];
      for (const call of [read, read, write, write]) {
        const start = performance.now();
        await call();
        times.push(performance.now() - start);
      }
      rows.push([
        name,
        ...times.map((ms) => ms.toFixed(1)),
        `${times[0] <= TARGET_MS ? "within" : "MISSES"} ${TARGET_MS}`,
      ]);
    } finally {
      await db.close();
      await server.close();
    }
  }
  print("\nOne row by its id, with Redis out of reach");
  printTable(rows);
}
