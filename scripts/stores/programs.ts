import { existsSync, readdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { fromConda } from "./conda.js";
import { fromDebian, librariesIn } from "./debian.js";
import { describeError } from "./describe-error.js";
import { isAtLeast, isReleaseOf, PACKAGES, type Package, type PackageName, type Programs } from "./packages.js";
import { onPath, runProgram } from "./processes.js";
import { type Run, Unavailable } from "./store.js";

/** One place to look for programs. `find` rejects with the reason why they are not there. */
interface Origin {
  readonly label: string;
  /** The environment variable that turns it off. */
  readonly variable: string;
  find(run: Run, name: PackageName, version?: string): Promise<Programs>;
}

/** In the order in which they are tried. */
const ORIGINS: readonly Origin[] = [
  { label: "installed", variable: "SETWISE_INSTALLED", find: (_, name, version) => findInstalled(name, version) },
  {
    label: "conda-forge",
    variable: "SETWISE_CONDA",
    async find(run, name, wanted) {
      const { conda }: Package = PACKAGES[name];
      const version = conda.find((each) => wanted === undefined || isReleaseOf(each, wanted));
      if (!version) throw new Error(conda.length > 0 ? `only ${conda.join(", ")} are pinned` : "it has no package");
      return describePrograms(name, await fromConda(run, name, version));
    },
  },
  {
    label: "Debian",
    variable: "SETWISE_DEBIAN",
    async find(run, name, wanted) {
      const { debian }: Package = PACKAGES[name];
      if (!debian) throw new Error("it has no package");
      if (wanted !== undefined && !isReleaseOf(debian.version, wanted)) throw new Error(`it has ${debian.version}`);
      const root = await fromDebian(run, debian.packages.split(/\s+/));
      return describePrograms(name, join(root, debian.folder), { LD_LIBRARY_PATH: librariesIn(root) });
    },
  },
];

const preferred = new Map<PackageName, Programs>();

/** From now on in this process, whoever asks for any version of `name` gets these programs. */
export function preferPrograms(name: PackageName, programs: Programs): void {
  preferred.set(name, programs);
}

/** One way to get something. It rejects with the reason why it cannot. */
export interface Way<T> extends Pick<Origin, "label" | "variable"> {
  attempt(): Promise<T>;
}

/** A way for each origin of a package, which goes on to `use` its programs. */
export function waysTo<T>(
  run: Run,
  name: PackageName,
  version: string | undefined,
  use: (programs: Programs) => Promise<T>,
): Way<T>[] {
  return ORIGINS.map(({ find, ...origin }) => ({ ...origin, attempt: () => find(run, name, version).then(use) }));
}

/** The result of the first way that works. If none does, the error gives each one's reason, and the remedy. */
export async function firstThatWorks<T>(ways: Way<T>[], title: string, remedy: string): Promise<[T, label: string]> {
  const failures: string[] = [];
  for (const { label, variable, attempt } of ways) {
    try {
      if (process.env[variable] === "off") throw new Error(`${variable} is off`);
      return [await attempt(), label];
    } catch (error) {
      failures.push(`  ${label}: ${describeError(error)}`);
    }
  }
  throw new Unavailable([`${title} is not available.`, ...failures, remedy].join("\n"));
}

/** A server's programs: of `version`, such as "13" or "8.4", or else of any version that suits the tests. */
export async function findPrograms(run: Run, name: PackageName, version?: string): Promise<Programs> {
  const chosen = version === undefined && preferred.get(name);
  if (chosen) return chosen;
  const ways = waysTo(run, name, version, async (programs) => programs);
  const title = [PACKAGES[name].title, version].join(" ").trim();
  const [programs] = await firstThatWorks(ways, title, `Install ${toInstall(name, version)}.`);
  return programs;
}

/** What a user can install to get these programs. */
export function toInstall(name: PackageName, version?: string): string {
  const { title, oldest, conda } = PACKAGES[name];
  return `${title} ${version ?? `${oldest} or later`}${conda.length > 0 ? ", or micromamba" : ""}`;
}

async function findInstalled(name: PackageName, wanted?: string): Promise<Programs> {
  const { programs, oldest } = PACKAGES[name];
  const reasons = new Set<string>();
  for (const folder of foldersWith(programs)) {
    try {
      const found = await describePrograms(name, folder);
      if (wanted === undefined ? isAtLeast(found.version, oldest) : isReleaseOf(found.version, wanted)) return found;
      reasons.add(`${join(folder, programs[0])} is ${found.version}, not ${wanted ?? `${oldest} or later`}`);
    } catch (error) {
      reasons.add(describeError(error));
    }
  }
  throw new Error([...reasons].join("; ") || `${programs.join(" with ")} is not on the PATH`);
}

/** The PATH comes first. Distributions keep servers outside a user's PATH, and Debian keeps each PostgreSQL apart. */
function foldersWith(programs: readonly string[]): Set<string> {
  const debian = "/usr/lib/postgresql";
  const versions = existsSync(debian) ? readdirSync(debian).sort((a, b) => Number(b) - Number(a)) : [];
  const usual = ["/usr/sbin", "/usr/libexec", ...versions.map((version) => join(debian, version, "bin"))];
  const folders = onPath(programs[0], usual).map((path) => dirname(path));
  const isComplete = (folder: string): boolean => programs.every((program) => existsSync(join(folder, program)));
  return new Set(folders.filter(isComplete).map((folder) => realpathSync(folder)));
}

async function describePrograms(name: PackageName, folder: string, more = {}): Promise<Programs> {
  const { title, programs, version: pattern } = PACKAGES[name];
  // The caller's variables, such as PGDATA and the locale, must not shape a server.
  const env = { PATH: process.env.PATH, LC_ALL: "C", ...more };
  const server = join(folder, programs[0]);
  const version = pattern.exec(await runProgram(server, ["--version"], { env }))?.[1];
  if (!version) throw new Error(`${server} is not ${title}`);
  return { name, version, folder, env };
}
