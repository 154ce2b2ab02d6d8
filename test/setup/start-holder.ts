import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import type { StoreAddresses } from "../../scripts/stores/index.js";

export interface Holder {
  readonly pid: number;
  /** The holder's own temporary folder. */
  readonly temporary: string;
  /** The exit code, or the name of the signal that ended it. */
  readonly exited: Promise<number | string>;
  /** All that it printed to standard error, once it and its keeper have ended. */
  readonly log: Promise<string>;
  addresses(): Promise<StoreAddresses>;
  end(how: "close" | "forget" | "throw"): void;
}

/** Runs a program of this folder as `npm start` would, leading a process group as a terminal's job does. */
export function startHolder(env: NodeJS.ProcessEnv = {}, program = "hold-stores.ts"): Holder {
  const temporary = mkdtempSync("/tmp/setwise-test-");
  chmodSync(temporary, 0o755);
  const child = spawn(process.execPath, ["scripts/launch.js", `test/setup/${program}`], {
    env: { ...process.env, TMPDIR: temporary, ...env },
    detached: true,
  });
  const log = text(child.stderr);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  onTestFinished(async () => {
    child.kill();
    await log;
    rmSync(temporary, { recursive: true, force: true });
  });
  return {
    pid: child.pid as number,
    temporary,
    exited: once(child, "exit").then(([code, signal]) => code ?? signal),
    log,
    async addresses() {
      const { done, value } = await lines.next();
      if (done) throw new Error(await log);
      return JSON.parse(value);
    },
    end: (how) => child.stdin.end(how),
  };
}
