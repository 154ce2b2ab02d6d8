import { mkdir, mkdtemp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cached } from "./cache.js";
import { onPath, runProgram } from "./processes.js";
import type { Run } from "./store.js";

const PATIENCE_MS = 15 * 60_000;

/**
 * Unpacks packages into one folder, on Debian 12. It uses the machine's own mirror with private apt state, so it needs
 * no root and changes nothing in the system.
 */
export function fromDebian(run: Run, packages: readonly string[]): Promise<string> {
  return cached(`debian-12-${packages[0]}`, async (root) => {
    if (onPath("apt-get").length === 0) throw new Error("apt-get is not on the PATH");
    const cwd = await mkdtemp(join(run.folder, "apt-"));
    for (const folder of ["lists/partial", "cache", "parts"]) await mkdir(join(cwd, folder), { recursive: true });
    const options = { cwd, signal: run.signal, timeout: PATIENCE_MS };
    const apt = (...args: string[]): Promise<string> => runProgram("apt-get", args, options);

    const mirrors = await apt("indextargets", "--no-release-info", "--format", "$(REPO_URI)", "Release: bookworm");
    const [mirror] = mirrors.split("\n");
    if (!mirror) throw new Error("apt has no Debian 12 mirror");
    run.print(`Unpacking Debian's ${packages[0]} in ${root}`);

    const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";
    await writeFile(join(cwd, "sources.list"), `deb [signed-by=${keyring}] ${mirror} bookworm main\n`);
    await writeFile(join(cwd, "apt.conf"), aptSettings(cwd));
    await apt("-c", "apt.conf", "update", "--error-on=any");
    await apt("-c", "apt.conf", "download", ...packages.map((name) => `${name}/bookworm`));
    await runProgram("sh", ["-ec", 'for file in *.deb; do dpkg-deb -x "$file" "$0"; done', root], options);
  });
}

/** The value of LD_LIBRARY_PATH for programs that were unpacked in `root`. */
export function librariesIn(root: string): string {
  const triplet = process.arch === "arm64" ? "aarch64-linux-gnu" : "x86_64-linux-gnu";
  return `${join(root, "usr/lib", triplet)}:${join(root, "lib", triplet)}`;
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
