import { join } from "node:path";
import { cached } from "./cache.js";
import { onPath, runProgram } from "./processes.js";
import type { Run } from "./store.js";

const PATIENCE_MS = 15 * 60_000;

/** Installs take turns, because they unpack the libraries that they share into one place. */
let lastInstall: Promise<unknown> = Promise.resolve();

/** The folder with the programs of one version of a package from conda-forge. */
export async function fromConda(run: Run, name: string, version: string): Promise<string> {
  const folder = await cached(`${name}-${version}`, async (folder) => {
    const [conda] = ["micromamba", "mamba", "conda"].flatMap((program) => onPath(program));
    if (!conda) throw new Error("none of micromamba, mamba and conda is on the PATH");
    const channel = ["--override-channels", "--channel", "conda-forge"];
    const args = ["create", "--yes", "--quiet", "--prefix", join(folder, "env"), ...channel, `${name}==${version}`];
    run.print(`Installing ${name} ${version} from conda-forge in ${folder}`);
    const install = lastInstall.then(() => runProgram(conda, args, { signal: run.signal, timeout: PATIENCE_MS }));
    lastInstall = install.catch(() => {});
    await install;
  });
  return join(folder, "env/bin");
}
