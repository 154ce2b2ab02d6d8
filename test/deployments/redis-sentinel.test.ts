import { expect, test } from "vitest";
import { startRedis } from "../../scripts/stores/redis-server.js";
import { startWorker } from "../cache/start-worker.js";
import { bank, PATIENTLY, plainRedis } from "../cache/support.js";
import { newRun } from "../support/new-run.js";

const run = newRun();
const PASSWORD = "sourdough";
type Worker = Awaited<ReturnType<typeof startWorker>>;

/** A master and a replica with a password, three sentinels, and three processes that have not connected yet. */
async function deploy() {
  const login = ["--requirepass", PASSWORD, "--masterauth", PASSWORD, "--repl-diskless-sync-delay", "0"];
  const master = await startRedis(run, { args: login });
  const replica = await startRedis(run, { args: [...login, "--replicaof", "127.0.0.1", String(master.port)] });
  const client = plainRedis(replica.url, { password: PASSWORD });
  await expect.poll(() => client.info("replication"), PATIENTLY).toContain("master_link_status:up");
  const config = `sentinel monitor m 127.0.0.1 ${master.port} 2
    sentinel auth-pass m ${PASSWORD}
    sentinel down-after-milliseconds m 2000
    sentinel failover-timeout m 5000`;
  const sentinels = [];
  for (const _ of [1, 2, 3]) sentinels.push(await startRedis(run, { args: ["--sentinel"], config }));
  const clients = sentinels.map(({ url }) => plainRedis(url, { protocol: 2, enableReadyCheck: false }));
  const known = async (kind: string) =>
    (await Promise.all(clients.map((each) => each.call("SENTINEL", kind, "m")))).map(({ length }) => length);
  await expect.poll(() => known("sentinels"), PATIENTLY).toEqual([2, 2, 2]);
  await expect.poll(() => known("replicas"), PATIENTLY).toEqual([1, 1, 1]);

  const { schema } = (await bank("postgres")).stores.postgres;
  // Each is told of another sentinel.
  const workers = await Promise.all(
    sentinels.map(({ port }) => {
      const sentinel = { sentinels: [{ host: "127.0.0.1", port }], name: "m", password: PASSWORD, lazyConnect: true };
      return startWorker({ schema, sentinel, timeout: 2000 });
    }),
  );
  const hasSwitched = async (i: number) =>
    (await clients[i].call("SENTINEL", "get-master-addr-by-name", "m"))[1] === String(replica.port);
  return { master, sentinels, clients, workers, hasSwitched };
}

/** Rounds in which each process in turn writes a higher balance, and then all read it twice. */
function traffic() {
  const tally = { balance: 10, stale: 0 };
  async function until(workers: Worker[], isOver: () => Promise<boolean>) {
    const deadline = performance.now() + 90_000;
    do {
      for (const writer of workers) {
        await writer.call("write", 1, ++tally.balance);
        for (const reader of [...workers, ...workers])
          if ((await reader.call("read", 1)) < tally.balance) tally.stale++;
      }
      expect(performance.now()).toBeLessThan(deadline);
    } while (!(await isOver()));
  }
  /** Until every process has had 50 more hits. */
  async function untilCached(workers: Worker[]) {
    const hits = () => Promise.all(workers.map(async ({ call }) => (await call("stats")).localHits));
    const before = await hits();
    await until(workers, async () => (await hits()).every((count, i) => count >= before[i] + 50));
  }
  return { tally, until, untilCached };
}

test("no read is stale in a planned failover, while a process restarts", async () => {
  const { clients, workers, hasSwitched } = await deploy();
  const [staying, leaving, fresh] = workers;
  const { tally, until, untilCached } = traffic();
  await untilCached([staying, leaving]);
  await clients[2].call("SENTINEL", "FAILOVER", "m");
  await until([staying, leaving], () => hasSwitched(2));
  await untilCached([staying, fresh]);
  expect(tally.stale).toBe(0);
  expect(await leaving.end()).toBe(0);
});

test("no read is stale when the master is killed, and caching goes on with a sentinel frozen", async () => {
  const { master, sentinels, workers, hasSwitched } = await deploy();
  const [one, other] = workers;
  const { tally, until, untilCached } = traffic();
  await untilCached([one, other]);
  await master.stop();
  await until([one, other], () => hasSwitched(2));
  await untilCached(workers);
  expect((await one.call("stats")).shared.failures).toBeGreaterThan(0);
  sentinels[0].signal("SIGSTOP");
  await untilCached(workers);
  expect(tally.stale).toBe(0);
});
