import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folders = new Set<string>();

function removeAll(): void {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
}

/** Stands in for a database in memory, which only one connection could use. */
export class TemporaryFile {
  #folder: string | undefined;

  create(): string {
    this.#folder = mkdtempSync(join(tmpdir(), "setwise-sqlite-"));
    if (folders.add(this.#folder).size === 1) process.on("exit", removeAll);
    const path = join(this.#folder, "memory.db");
    writeFileSync(path, "");
    return path;
  }

  remove(): void {
    if (this.#folder === undefined || !folders.delete(this.#folder)) return;
    if (folders.size === 0) process.off("exit", removeAll);
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
