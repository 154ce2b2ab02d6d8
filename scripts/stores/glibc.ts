import { join } from "node:path";
import { keep, unpackDebianPackages } from "./debian.js";
import { describeError } from "./describe-error.js";
import type { Run } from "./store.js";

const { triplet, loader } =
  process.arch === "arm64"
    ? { triplet: "aarch64-linux-gnu", loader: "ld-linux-aarch64.so.1" }
    : { triplet: "x86_64-linux-gnu", loader: "ld-linux-x86-64.so.2" };

/** The command that runs Node with glibc 2.38 or later, as the MongoDB engine needs. Debian 12 has 2.36. */
export async function nodeWithRecentGlibc(run: Run): Promise<string[]> {
  const report = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  const version = report.header.glibcVersionRuntime;
  if (version === undefined || version.localeCompare("2.38", "en", { numeric: true }) >= 0) return [process.execPath];

  try {
    const libraries = await keep("glibc", run, async () => {
      const root = await unpackDebianPackages(run, "trixie", ["libc6"], "Debian 13's glibc for the MongoDB engine");
      return join(root, "usr/lib", triplet);
    });
    return [join(libraries, loader), "--library-path", libraries, process.execPath];
  } catch (error) {
    throw new Error(`it needs glibc 2.38, not ${version}, and Debian 13's could not be had: ${describeError(error)}`);
  }
}
