import { existsSync } from "node:fs";
import { cp, mkdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describeError } from "./describe-error.js";
import { runProgram } from "./processes.js";
import type { Run } from "./store.js";

const cache = fileURLToPath(new URL(`../../node_modules/.cache/setwise/glibc-${process.arch}`, import.meta.url));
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
    const libraries = existsSync(cache) ? cache : await keep(await unpackDebian13Glibc(run), run);
    return [join(libraries, loader), "--library-path", libraries, process.execPath];
  } catch (error) {
    throw new Error(`it needs glibc 2.38, not ${version}, and Debian 13's could not be had: ${describeError(error)}`);
  }
}

/** Uses the machine's own mirror with private apt state, so it needs no root and changes nothing in the system. */
async function unpackDebian13Glibc(run: Run): Promise<string> {
  const cwd = join(run.folder, "apt");
  for (const folder of ["lists/partial", "cache", "parts"]) await mkdir(join(cwd, folder), { recursive: true });
  const apt = (...args: string[]): Promise<string> => runProgram("apt-get", args, { cwd, signal: run.signal });

  const mirrors = await apt("indextargets", "--no-release-info", "--format", "$(REPO_URI)", "Release: bookworm");
  const [mirror] = mirrors.split("\n");
  if (!mirror) throw new Error("apt has no Debian 12 mirror");
  run.print("Fetching Debian 13's glibc for the MongoDB engine, into node_modules/.cache");

  const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";
  await writeFile(join(cwd, "sources.list"), `deb [signed-by=${keyring}] ${mirror} trixie main\n`);
  await writeFile(join(cwd, "apt.conf"), aptSettings(cwd));
  await apt("-c", "apt.conf", "update", "--error-on=any");
  await apt("-c", "apt.conf", "download", "libc6/trixie");
  await runProgram("sh", ["-c", "dpkg-deb -x libc6_*.deb libc6"], { cwd });
  return join(cwd, "libc6/usr/lib", triplet);
}

function aptSettings(folder: string): string {
  return `
    Dir::Etc::sourcelist "${folder}/sources.list";
    Dir::Etc::sourceparts "${folder}/parts";
    Dir::State::lists "${folder}/lists";
    Dir::Cache "${folder}/cache";
    Acquire::Languages "none";
    #clear APT::Update::Pre-Invoke;
    #clear APT::Update::Post-Invoke;
    #clear APT::Update::Post-Invoke-Success;
  `.replace(/^ +/gm, "");
}

/** Moves the libraries into the cache in one step, so that a concurrent run never sees half of them. */
async function keep(libraries: string, run: Run): Promise<string> {
  const staging = `${cache}-${run.name}`;
  try {
    await cp(libraries, staging, { recursive: true, verbatimSymlinks: true });
    await rename(staging, cache);
    return cache;
  } catch {
    // Another run was first, or node_modules is read-only. This run's own copy serves as well.
    await rm(staging, { recursive: true, force: true });
    return libraries;
  }
}
