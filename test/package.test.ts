import { cp, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { seedBakery } from "./docs/seed-bakery.js";
import { COMPILERS, configure, ROOT, run, tsc } from "./package/tools.js";
import { newFolder } from "./support/connections.js";

async function install(spec: (folder: string) => Promise<string>) {
  const folder = await newFolder();
  await cp(join(ROOT, "test/package/consumer"), folder, { recursive: true });
  await writeFile(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }));
  await run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", await spec(folder)], folder);
  return folder;
}

async function tarball(folder: string) {
  const [{ filename }] = JSON.parse(await run("npm", ["pack", "--json", "--pack-destination", folder], ROOT));
  return join(folder, filename);
}

/** Only what is committed can be installed this way. */
async function gitUrl() {
  return `git+${pathToFileURL(ROOT)}#${(await run("git", ["rev-parse", "HEAD"], ROOT)).trim()}`;
}

let installed: Record<string, string>;
let env: object;

beforeAll(async () => {
  const [packed, cloned, addresses] = await Promise.all([install(tarball), install(gitUrl), seedBakery()]);
  installed = { "npm pack": packed, "a git URL": cloned };
  env = addresses;
}, 600_000);

describe.each(["npm pack", "a git URL"])("installed from %s", (way) => {
  test("plain JavaScript runs a traversal through every adapter", async () => {
    expect(JSON.parse(await run(process.execPath, ["traverse.js"], installed[way], env))).toEqual([
      { id: 3, name: "tart" },
      { id: 4, name: "pie" },
    ]);
  });

  test("the package holds only the build and its papers", async () => {
    const files = await readdir(join(installed[way], "node_modules/setwise"));
    expect(files.sort()).toEqual(["LICENSE", "README.md", "dist", "package.json"]);
  });
});

test("the core and the memory adapter load no driver", async () => {
  const load = (subpath: string) =>
    run(
      process.execPath,
      ["--import", "./forbid-packages.js", "--input-type=module", "-e", `import "${subpath}"`],
      installed["npm pack"],
    );
  await load("setwise");
  await load("setwise/memory");
  await expect(load("setwise/postgres")).rejects.toThrow("Loaded pg");
});

test.each([
  ["sqlite", "shop.db", "better-sqlite3"],
  ["mysql", "mysql://localhost/shop", "mysql2"],
])("%s() says which driver to install", async (name, argument, driver) => {
  const script = `(await import("setwise/${name}")).${name}("${argument}")`;
  await expect(run(process.execPath, ["--input-type=module", "-e", script], installed["a git URL"])).rejects.toThrow(
    `SetwiseError: ${name}() needs the package "${driver}". Install it with: npm install ${driver}`,
  );
});

test.each(COMPILERS)("%s checks the declarations, and emits a library's own from them", async (compiler) => {
  const folder = installed["npm pack"];
  await configure(folder, { skipLibCheck: false, declaration: true, lib: ["esnext"], types: ["node"] });
  await tsc(compiler, folder, "--outDir", compiler);
  const emitted = await readFile(join(folder, compiler, "library.d.ts"), "utf8");
  expect(emitted).toContain("export declare class Clients");
  expect(emitted).not.toMatch(/\bany\b|node_modules|setwise\/dist/);
});
