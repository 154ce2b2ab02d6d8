import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { keep, unpackDebianPackages } from "./debian.js";
import type { Run } from "./store.js";

/** The libraries are those that a minimal system lacks. */
const PACKAGES = ["mariadb-server-core", "libaio1", "libnuma1", "liburing2"];

export interface Program {
  readonly path: string;
  readonly env?: Record<string, string>;
}

export function installedServer(): Program | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/usr/libexec"];
  const path = folders.map((folder) => join(folder, "mariadbd")).find((each) => existsSync(each));
  return path === undefined ? undefined : { path };
}

export async function debianServer(run: Run): Promise<Program> {
  const root = await keep("mariadb", run, () => unpackDebianPackages(run, "bookworm", PACKAGES, "Debian's MariaDB"));
  const libraries = join(root, "usr/lib", process.arch === "arm64" ? "aarch64-linux-gnu" : "x86_64-linux-gnu");
  return { path: join(root, "usr/sbin/mariadbd"), env: { LD_LIBRARY_PATH: libraries } };
}
