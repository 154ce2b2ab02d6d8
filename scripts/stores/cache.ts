import { existsSync } from "node:fs";
import { mkdir, mkdtemp, realpath, rm, symlink } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { runProgram } from "./processes.js";
import { isRoot } from "./run-folder.js";

/** Outside the checkout, so that `npm ci` leaves it alone. Under root, a server that runs as `nobody` must reach it. */
function cacheFolder(): string {
  const { SETWISE_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  if (SETWISE_CACHE_DIR) return resolve(SETWISE_CACHE_DIR);
  return join(isRoot ? "/var/cache" : XDG_CACHE_HOME || join(homedir(), ".cache"), "setwise");
}

function linkOf(name: string): string {
  return join(cacheFolder(), `${name}-${process.platform}-${process.arch}`);
}

/** The cache's folder for `name`, if it has been filled. */
export function inCache(name: string): string | undefined {
  return existsSync(linkOf(name)) ? linkOf(name) : undefined;
}

/**
 * The cache's folder for `name`, which `fill` fills the first time. A conda environment cannot be moved, so each run
 * fills a folder of its own, and the first to finish links `name` to it. No run sees half of one.
 */
export async function cached(name: string, fill: (folder: string) => Promise<void>): Promise<string> {
  const link = linkOf(name);
  if (existsSync(link)) return realpath(link);

  await mkdir(dirname(link), { recursive: true });
  const folder = await mkdtemp(`${link}.`);
  try {
    await fill(folder);
    if (isRoot) await runProgram("/bin/chmod", ["-R", "a+rX", folder]);
    await symlink(basename(folder), link, "junction");
  } catch (error) {
    await rm(folder, { recursive: true, force: true });
    if (!existsSync(link)) throw error;
  }
  return realpath(link);
}
