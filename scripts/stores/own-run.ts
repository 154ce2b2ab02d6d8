import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { chooseRunFolder, createRunFolder } from "./run-folder.js";
import type { Run } from "./store.js";

export interface OwnRun {
  readonly run: Run;
  /** Stops its servers and removes their files. This also happens when the process ends, however it ends. */
  close(): Promise<void>;
}

/** A run for servers that one test starts for itself. */
export function ownRun(): OwnRun {
  const folder = chooseRunFolder();
  const reaper = spawn(process.execPath, [fileURLToPath(new URL("reaper.js", import.meta.url)), folder], {
    detached: true, // Out of reach of Ctrl-C.
    stdio: ["pipe", "ignore", "inherit"],
  });
  const reaped = once(reaper, "exit");
  reaper.unref();
  createRunFolder(folder);

  const cleanUps: (() => Promise<unknown>)[] = [];
  const ending = new AbortController();
  const run: Run = {
    name: `setwise_${process.pid}`,
    folder,
    signal: ending.signal,
    defer: (cleanUp) => cleanUps.push(cleanUp),
    print: console.error,
    watch(pid, stopSignal) {
      reaper.stdin.write(`${pid} ${stopSignal}\n`);
      return () => reaper.stdin.write(`${pid}\n`);
    },
  };
  async function close(): Promise<void> {
    ending.abort();
    await Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp()));
    reaper.ref();
    reaper.stdin.end();
    await reaped;
  }
  return { run, close };
}

/** Starts a server in a run of its own, which its `close` ends. */
export async function withOwnRun<T>(start: (run: Run) => Promise<T>): Promise<T & Pick<OwnRun, "close">> {
  const { run, close } = ownRun();
  try {
    return { ...(await start(run)), close };
  } catch (error) {
    await close();
    throw error;
  }
}
