import { withOwnRun } from "./own-run.js";
import type { Server } from "./processes.js";
import { startRedis } from "./redis-server.js";

export interface OwnRedis extends Server {
  /** Kills it and starts it again, on the same port and files. */
  restart(): Promise<void>;
  close(): Promise<void>;
}

/** A server to kill, freeze or cluster, which the run's own must never be. */
export function ownRedis(...args: string[]): Promise<OwnRedis> {
  return withOwnRun(async (run) => {
    const server = await startRedis(run, { args });
    return { ...server, restart: () => server.stop().then(server.start) };
  });
}
