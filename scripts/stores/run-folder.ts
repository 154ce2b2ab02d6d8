import { randomBytes } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, realpathSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** A Unix socket's path holds 103 bytes on macOS, and PostgreSQL's adds 46 to the temporary folder's. */
const longestBase = 57;
const removalPatienceMs = 20_000;

export const isRoot: boolean = process.getuid?.() === 0;

/** Names the temporary folder of one run, in a place that its servers can use. */
export function chooseRunFolder(): string {
  return join(suitsServers(tmpdir()) ? tmpdir() : "/tmp", `setwise-${randomBytes(4).toString("base64url")}`);
}

export function createRunFolder(folder: string): void {
  mkdirSync(folder, { mode: 0o700 });
  if (isRoot) chmodSync(folder, 0o711); // Under root, PostgreSQL runs as another user.
}

export function removeRunFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}

/** Blocks until the folder is gone. For a process that is ending, where nothing can be awaited. */
export function awaitRemovalSync(folder: string): void {
  const deadline = Date.now() + removalPatienceMs;
  const neverSet = new Int32Array(new SharedArrayBuffer(4));
  while (existsSync(folder) && Date.now() < deadline) Atomics.wait(neverSet, 0, 0, 20);
}

function suitsServers(base: string): boolean {
  if (process.platform === "win32") return true;
  return Buffer.byteLength(base) <= longestBase && (!isRoot || anyoneCanEnter(realpathSync(base)));
}

function anyoneCanEnter(folder: string): boolean {
  const parent = dirname(folder);
  return (statSync(folder).mode & 0o001) !== 0 && (parent === folder || anyoneCanEnter(parent));
}
