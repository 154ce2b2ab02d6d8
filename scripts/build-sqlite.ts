import { existsSync } from "node:fs";
import { copyFile, mkdir, rename } from "node:fs/promises";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { cached, inCache } from "./stores/cache.js";
import { runProgram } from "./stores/processes.js";

const require = createRequire(import.meta.url);
const PATIENCE_MS = 15 * 60_000;

const manifest = require.resolve("better-sqlite3/package.json");
const addon = join(dirname(manifest), "build/Release/better_sqlite3.node");
const cacheName = `better-sqlite3-${require(manifest).version}-node-${process.versions.modules}`;

/**
 * Gives better-sqlite3 its native part, which only the tests need and so no install makes. Its own script downloads
 * one, or else compiles it. A copy is cached, since `npm install` may replace the package.
 */
export async function buildSqlite(): Promise<void> {
  if (await restoreSqlite()) return;
  await build(dirname(manifest));
  // A cache that cannot be written costs only another build.
  await cached(cacheName, (folder) => copyFile(addon, join(folder, basename(addon)))).catch(() => {});
}

/** Takes the native part from the cache if need be, and says whether it is then in place. */
export async function restoreSqlite(): Promise<boolean> {
  const kept = inCache(cacheName);
  if (kept && !existsSync(addon)) await copyWhole(join(kept, basename(addon)), addon);
  return existsSync(addon);
}

async function build(cwd: string): Promise<void> {
  console.error("Building better-sqlite3");
  // Optimising it takes minutes, and no test is timed.
  const env = { CFLAGS: "-O0", CXXFLAGS: "-O0", ...process.env };
  await runProgram("npm run install", [], { cwd, env, shell: true, timeout: PATIENCE_MS }).catch((error: Error) => {
    const cause = /^.*(?:\berror:|Error:).*$/m.exec(error.message)?.[0] ?? error.message;
    throw new Error(`Could not build better-sqlite3, which needs Python, make and a C++ compiler:\n${cause}`);
  });
}

/** A concurrent run never sees half of the file. */
async function copyWhole(from: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await copyFile(from, `${to}.${process.pid}`);
  await rename(`${to}.${process.pid}`, to);
}
