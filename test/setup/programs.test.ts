import { chmod, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { cached } from "../../scripts/stores/cache.js";
import { describeError } from "../../scripts/stores/describe-error.js";
import { findStore } from "../../scripts/stores/find-store.js";
import { mongo } from "../../scripts/stores/mongo.js";
import { mariadb, mysql } from "../../scripts/stores/mysql.js";
import { PACKAGES } from "../../scripts/stores/packages.js";
import { postgres } from "../../scripts/stores/postgres.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { redis } from "../../scripts/stores/redis.js";
import { newFolder } from "../support/connections.js";
import { newRun } from "../support/new-run.js";

// The PATH and the cache are empty folders, and the programs in them are scripts.

const run = { ...newRun(), print() {} };
let bin: string;
let cache: string;

beforeEach(async () => {
  [bin, cache] = await Promise.all([newFolder(), newFolder()]);
  vi.stubEnv("PATH", bin).stubEnv("SETWISE_CACHE_DIR", cache).stubEnv("SETWISE_MONGO_URL", "");
  vi.stubEnv("SETWISE_INSTALLED", "").stubEnv("SETWISE_CONDA", "").stubEnv("SETWISE_DEBIAN", "");
  vi.stubEnv("SETWISE_DOCKER", "off");
});
afterEach(() => void vi.unstubAllEnvs());

async function script(path: string, text: string) {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, `#!/bin/sh\n${text}\n`);
  await chmod(path, 0o755);
}

const mongod = (version: string, folder = bin) =>
  script(join(folder, "mongod"), `[ "$1" = --version ] && echo db version v${version} || { echo disk full; exit 3; }`);

/** A conda that notes its arguments, and installs a mongod 8.0.23. Gives a function that reads the notes. */
async function conda(name = "micromamba") {
  await mongod("8.0.23", join(bin, "package/bin"));
  await script(join(bin, name), `echo "$*" >> ${bin}/calls; /bin/cp -R ${bin}/package "$5"`);
  return () => readFile(join(bin, "calls"), "utf8").catch(() => "");
}

test("an installed server comes before conda-forge's", async () => {
  const [calls] = await Promise.all([conda(), mongod("7.0.2")]);
  expect(await findPrograms(run, "mongodb")).toMatchObject({ version: "7.0.2" });
  expect(await calls()).toBe("");
});

test.each(["micromamba", "mamba", "conda"])(
  "%s installs the pinned version once, if the installed is too old",
  async (name) => {
    const [calls] = await Promise.all([conda(name), mongod("6.0.1")]);
    for (const _ of [1, 2]) expect(await findPrograms(run, "mongodb")).toMatchObject({ version: "8.0.23" });
    expect(await calls()).toMatch(/^create .* --override-channels --channel conda-forge mongodb==8\.0\.23\n$/);
  },
);

test("a version that is asked for is matched by whole numbers", async () => {
  await mongod("8.30.1");
  await expect(findPrograms(run, "mongodb", "8.3")).rejects.toThrow("mongod is 8.30.1, not 8.3");
});

test("MariaDB's mysqld is not taken for MySQL", async () => {
  await script(join(bin, "mysqld"), "echo mysqld Ver 10.11.19-MariaDB for Linux");
  const found = await findPrograms(run, "mysql-server", "10.11").catch(describeError);
  expect(found).toContain("mysqld is not MySQL");
});

test("when no server starts, the error gives each reason in order, and the remedy", async () => {
  vi.stubEnv("SETWISE_CONDA", "off");
  await mongod("8.0.1");
  expect(await findStore(mongo, run).catch(describeError)).toBe(
    [
      "MongoDB is not available.",
      "  installed: mongod ended (exit code 3)\ndisk full",
      "  conda-forge: SETWISE_CONDA is off",
      "  Debian: it has no package",
      "  Docker: SETWISE_DOCKER is off",
      "Install MongoDB 7.0 or later, or micromamba; or start Docker; or set SETWISE_MONGO_URL to the URL of a server.",
    ].join("\n"),
  );
});

test("a download that fails leaves nothing in the cache", async () => {
  await script(join(bin, "micromamba"), "echo no network >&2; exit 1");
  await expect(findPrograms(run, "mongodb", "6.0")).rejects.toThrow("conda-forge: no network");
  expect(await readdir(cache)).toEqual([]);
});

test("runs that fill the cache at once all get one folder, where it was made", async () => {
  const fill = (folder: string) => writeFile(join(folder, "made-in"), folder);
  const folders = new Set(await Promise.all([1, 2, 3].map(() => cached("flour", fill))));
  const [folder] = folders;
  expect(folders.size).toBe(1);
  expect(folder.endsWith(await readFile(join(folder, "made-in"), "utf8"))).toBe(true);
  expect(await readdir(cache)).toHaveLength(2); // The folder and its link.
});

test("Testcontainers and docker-compose.yml have the pinned versions", async () => {
  const stores = [postgres, mongo, redis, mysql, mariadb];
  const compose = await readFile("docker-compose.yml", "utf8");
  expect(compose.match(/(?<=image: ).*/g)).toEqual(stores.map(({ container }) => container.image));
  for (const store of stores) {
    const { conda, debian } = PACKAGES[store.package];
    expect(store.container.image.split(":")[1]).toBe(conda[0] ?? debian.version);
  }
});
