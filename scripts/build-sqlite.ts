import { existsSync } from "node:fs";
import { copyFile, mkdir, rename } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { runProgram } from "./stores/processes.js";

const require = createRequire(import.meta.url);
const PATIENCE_MS = 15 * 60_000;

/**
 * Gives better-sqlite3 its native part, which only the tests need and so no install makes. Its own script downloads
 * one, or else compiles it. A copy is kept, since `npm install` may replace the package.
 */
export async function buildSqlite(): Promise<void> {
  const manifest = require.resolve("better-sqlite3/package.json");
  const cwd = dirname(manifest);
  const addon = join(cwd, "build/Release/better_sqlite3.node");
  const kept = join(cwd, `../.cache/setwise/sqlite-${require(manifest).version}-${process.versions.modules}.node`);
  if (existsSync(kept)) return existsSync(addon) ? undefined : copyWhole(kept, addon);

  console.error("Building better-sqlite3");
  // Optimising it takes minutes, and no test is timed.
  const env = { CFLAGS: "-O0", CXXFLAGS: "-O0", ...process.env };
  await runProgram("npm run install", [], { cwd, env, shell: true, timeout: PATIENCE_MS }).catch((error: Error) => {
    throw new Error(`Could not build better-sqlite3, which needs Python, make and a C++ compiler:\n${error.message}`);
  });
  await copyWhole(addon, kept);
}

/** A concurrent run never sees half of the file. */
async function copyWhole(from: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await copyFile(from, `${to}.${process.pid}`);
  await rename(`${to}.${process.pid}`, to);
}
