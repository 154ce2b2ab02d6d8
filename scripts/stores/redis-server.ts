import { mkdtemp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { freePort, type Server, type ServerOptions, startServer } from "./processes.js";
import { findPrograms } from "./programs.js";
import type { Run } from "./store.js";

export interface RedisOptions extends ServerOptions {
  /** The text of its configuration file. A Sentinel has its settings here, and `--sentinel` in `args`. */
  readonly config?: string;
}

/** Starts Redis, or Valkey if `programs` are its, on a loopback port. */
export async function startRedis(run: Run, { programs, args = [], config = "" }: RedisOptions = {}): Promise<Server> {
  const { name, folder: bin, env } = programs ?? (await findPrograms(run, "redis-server"));
  const folder = await mkdtemp(join(run.folder, "redis-"));
  const port = await freePort();
  const file = join(folder, "redis.conf");
  await writeFile(file, `port ${port}\nbind 127.0.0.1\nsave ""\n${config}\n`);
  const server = await startServer(run, {
    command: [join(bin, name), file, ...args],
    options: { cwd: folder, env },
    ready: /Ready to accept connections|Sentinel ID is/,
    stopSignal: "SIGKILL", // Its data is thrown away.
  });
  return { ...server, url: `redis://127.0.0.1:${port}`, port, folder };
}
