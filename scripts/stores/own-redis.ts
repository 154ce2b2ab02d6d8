import { beforeEnd } from "./before-end.js";
import { startRedis } from "./redis-server.js";
import { chooseRunFolder, createRunFolder, removeRunFolder } from "./run-folder.js";
import type { Run } from "./store.js";

export interface OwnRedis {
  readonly url: string;
  readonly port: number;
  signal(name: NodeJS.Signals): void;
  /** Starts it again, on the same port and files. */
  restart(): Promise<void>;
  close(): Promise<void>;
}

/** A server to kill, freeze or cluster, which the run's own must never be. */
export async function ownRedis(...settings: string[]): Promise<OwnRedis> {
  const folder = chooseRunFolder();
  const cleanUps: (() => Promise<unknown>)[] = [];
  const { signal } = new AbortController();
  const run: Run = {
    name: String(process.pid),
    folder,
    signal,
    defer: (each) => cleanUps.push(each),
    print: console.error,
  };
  const stop = (): Promise<unknown> => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp()));
  // A frozen server would not act on the terminal's Ctrl-C.
  const cancel = beforeEnd(() => {
    void stop();
    removeRunFolder(folder);
  });
  createRunFolder(folder);
  let server = await startRedis(run, settings);
  return {
    url: server.url,
    port: server.port,
    signal: (name) => void process.kill(server.pid, name),
    async restart() {
      await stop();
      server = await startRedis(run, settings, server.port);
    },
    async close() {
      cancel();
      await stop();
      removeRunFolder(folder);
    },
  };
}
