import {
  type ChildProcessWithoutNullStreams,
  execFile,
  type SpawnOptionsWithoutStdio,
  spawn,
} from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { basename, delimiter, join } from "node:path";
import { promisify } from "node:util";
import type { Programs } from "./packages.js";
import type { Run } from "./store.js";

const patienceMs = 120_000;

/** Each path of a program on the PATH, and then in `more` folders. */
export function onPath(name: string, more: readonly string[] = []): string[] {
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), ...more];
  return folders.map((folder) => join(folder, name)).filter((path) => existsSync(path));
}

/** Runs a program to its end and gives its output. */
export async function runProgram(file: string, args: string[], options?: SpawnOptionsWithoutStdio): Promise<string> {
  try {
    const { stdout } = await promisify(execFile)(file, args, { timeout: patienceMs, ...options, encoding: "utf8" });
    return stdout.trim();
  } catch (error) {
    const { stderr, message } = error as Error & { stderr?: string };
    throw new Error(stderr?.trim() || message);
  }
}

export interface ServerCommand {
  readonly command: readonly string[];
  readonly options: SpawnOptionsWithoutStdio;
  /** What the server prints once it takes connections. */
  readonly ready: RegExp;
  /** Ends it at once. */
  readonly stopSignal: NodeJS.Signals;
}

export interface ServerProcess {
  /** Sends a signal, such as SIGSTOP to freeze it. */
  signal(name: NodeJS.Signals): void;
  /** Waits until it has ended. By default it has no time to tidy up. */
  stop(signal?: NodeJS.Signals): Promise<void>;
  /** Runs the same command again, after `stop`. */
  start(): Promise<void>;
}

/** A private server. Its address stays the same when it is started again. */
export interface Server extends ServerProcess {
  readonly url: string;
  readonly port: number;
  /** Its working directory, which holds its files. */
  readonly folder: string;
}

export interface ServerOptions {
  /** By default, any version that suits the tests. */
  readonly programs?: Programs;
  /** They follow the usual arguments. */
  readonly args?: readonly string[];
}

/** Starts a server that lasts until the run ends. */
export async function startServer(run: Run, server: ServerCommand): Promise<ServerProcess> {
  const { command, options, ready, stopSignal } = server;
  let child: ChildProcessWithoutNullStreams;
  let closed: Promise<unknown>;

  function start(): Promise<void> {
    run.signal.throwIfAborted();
    child = spawn(command[0], command.slice(1), options);
    const forget = child.pid === undefined ? undefined : run.watch?.(child.pid, stopSignal);
    closed = new Promise((resolve) => child.once("close", resolve)).then(forget);
    return whenReady(child, ready);
  }
  async function stop(signal = stopSignal): Promise<void> {
    child.kill(signal);
    child.kill("SIGCONT"); // A test may have frozen it.
    await closed;
  }

  const started = start();
  run.defer(stop);
  await started;
  return { signal: (name) => void child.kill(name), stop, start };
}

function whenReady(child: ChildProcessWithoutNullStreams, ready: RegExp): Promise<void> {
  return new Promise((resolve, reject) => {
    let tail = "";
    const fail = (what: string): void => reject(new Error(`${basename(child.spawnfile)} ${what}\n${tail}`));
    const streams = [child.stdout, child.stderr];
    function read(chunk: Buffer): void {
      const text = tail + chunk.toString();
      tail = text.slice(-4000);
      if (!ready.test(text)) return;
      // The rest is discarded: a server blocks when its pipe is full.
      for (const stream of streams) stream.off("data", read).resume();
      resolve();
    }
    for (const stream of streams) stream.on("data", read);
    child.once("error", reject);
    child.once("close", (code, signal) => fail(`ended (${signal ?? `exit code ${code}`})`));
    setTimeout(fail, patienceMs, "did not get ready").unref();
  });
}

/** A loopback port that was free a moment ago. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
