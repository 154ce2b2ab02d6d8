import type { Dirent } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { callbackify } from "node:util";
import type { FileSystemAdapter } from "tinyglobby";
import { messageOf } from "../../src/errors.js";
import { glob } from "./tinyglobby.cjs";

type Entry = Pick<Dirent, "name" | "isFile" | "isDirectory" | "isSymbolicLink">;

/** The files that match. Left to itself, tinyglobby passes over what it cannot read, and the table would lack rows. */
export async function matchingFiles(pattern: string, root: string): Promise<string[]> {
  const brokenLinks = new Map<string, unknown>();
  const failures: unknown[] = [];

  /** A broken link may have been a file or a folder. It is listed as both, and the pattern tells whether it matters. */
  async function checked(folder: string, entry: Entry): Promise<Entry[]> {
    const { name } = entry;
    try {
      if (entry.isSymbolicLink()) await stat(resolve(folder, name));
      return [entry];
    } catch (error) {
      brokenLinks.set(resolve(folder, name), error);
      return [true, false].map((is) => ({
        name,
        isFile: () => is,
        isDirectory: () => !is,
        isSymbolicLink: () => false,
      }));
    }
  }

  async function list(folder: string, options: { withFileTypes: true }): Promise<Entry[]> {
    try {
      const entries = await readdir(folder, options);
      return (await Promise.all(entries.map((entry) => checked(folder, entry)))).flat();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (brokenLinks.has(resolve(folder)) || (code !== "ENOENT" && code !== "ENOTDIR")) failures.push(error);
      return [];
    }
  }

  const fs = { readdir: callbackify(list) } as unknown as FileSystemAdapter;
  const paths = await glob(pattern, { cwd: root, absolute: true, expandDirectories: false, fs });
  const cause = failures[0] ?? paths.map((path) => brokenLinks.get(resolve(path))).find(Boolean);
  if (cause)
    throw new Error(`${pattern} leads to a link or folder that cannot be read: ${messageOf(cause)}`, { cause });
  return paths;
}
