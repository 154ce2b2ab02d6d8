import { spawn } from "node:child_process";
import { once } from "node:events";
import { cp, mkdir, readdir, readFile, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { seedBakery } from "./docs/seed-bakery.js";
import { bundle, COMPILERS, configure, ROOT, run, tsc } from "./package/tools.js";
import { serve } from "./rest/serve.js";
import { newFolder, uniqueName } from "./support/connections.js";
import { newMysqlDatabase } from "./support/load-sql.js";
import { lockTable } from "./support/lock-table.js";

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
let env: Record<string, string>;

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

  test("the command is on the path", async () => {
    const { version } = JSON.parse(await readFile(join(ROOT, "package.json"), "utf8"));
    expect(await run("npm", ["exec", "--no", "--", "setwise", "--version"], installed[way])).toBe(`${version}\n`);
  });

  test("the package holds only the build and its papers", async () => {
    const files = await readdir(join(installed[way], "node_modules/setwise"));
    expect(files.sort()).toEqual(["LICENSE", "README.md", "dist", "package.json"]);
  });
});

// attw's profile leaves out `require` and TypeScript's node10 resolution, as the package is ESM only.
test.each([
  ["publint", ["run", "--strict"], "All good"],
  ["attw", ["--profile", "esm-only"], "setwise/postgres"],
])("%s finds no fault in the tarball", async (tool, args, said) => {
  const folder = installed["npm pack"];
  const packed = (await readdir(folder)).find((name) => name.endsWith(".tgz"));
  expect(await run(join(ROOT, "node_modules/.bin", tool), [...args, packed], folder)).toContain(said);
});

describe("the command", () => {
  /** A project with the bakery's entity files, which import each other by `.js` names. */
  async function project(name: string, manifest: object) {
    const folder = join(installed["npm pack"], name);
    await mkdir(folder);
    for (const file of ["model", "clients", "orders", "lines", "products"])
      await cp(join(ROOT, `examples/bakery/${file}.ts`), join(folder, `${file}.ts`));
    await cp(join(ROOT, "test/package/setwise.config.ts"), join(folder, "setwise.config.ts"));
    await writeFile(join(folder, "package.json"), JSON.stringify(manifest));
    return (args: string) => {
      const options = { cwd: folder, env: { ...process.env, ...env } };
      const child = spawn(join(installed["npm pack"], "node_modules/.bin/setwise"), args.split(" "), options);
      onTestFinished(() => void child.kill("SIGKILL"));
      const text = { out: "", err: "" };
      child.stdout.on("data", (chunk) => (text.out += chunk));
      child.stderr.on("data", (chunk) => (text.err += chunk));
      return { child, ended: once(child, "close").then(([code]) => ({ code, ...text })) };
    };
  }

  test.each(["module", "commonjs"])("loads TypeScript in a project of type %s", async (type) => {
    const setwise = await project(type, { type });
    const { ended } = setwise("query clients --where isPaying=true --ref orders --sum total");
    expect(await ended).toEqual({ code: 0, out: "2108\n", err: "loaded\n" });
  });

  test("ends quietly when its reader leaves", async () => {
    const { child, ended } = (await project("pipe", {}))("query numbers");
    await once(child.stdout, "data");
    child.stdout.destroy();
    expect(await ended).toMatchObject({ code: 0, err: "loaded\n" });
  });

  test("cancels its statement on Ctrl-C", async () => {
    const waiting = await lockTable(env.POSTGRES_URL, "client");
    const { child, ended } = (await project("interrupt", {}))("query clients");
    await expect.poll(waiting, { timeout: 60_000 }).toBe(1);
    child.kill("SIGINT");
    expect(await ended).toEqual({ code: 130, out: "", err: "loaded\nInterrupted.\n" });
    await expect.poll(waiting, { timeout: 10_000 }).toBe(0);
  });
});

test.each(COMPILERS)("%s allows `await using`, and a project without its types still compiles", async (compiler) => {
  const folder = join(installed["npm pack"], `using-${compiler}`);
  await mkdir(folder);
  const start = 'import { federation } from "setwise";\nconst open = () => federation({ sources: {}, tables: {} });';
  await writeFile(join(folder, "main.ts"), `${start}\nawait open().close();`);
  await configure(folder, { skipLibCheck: false, noEmit: true, lib: ["es2022", "dom"] });
  expect(await tsc(compiler, folder)).toBe("");
  await writeFile(join(folder, "main.ts"), `${start}\nawait using db = open();`);
  await configure(folder, { skipLibCheck: true, noEmit: true, lib: ["es2022", "esnext.disposable"] });
  expect(await tsc(compiler, folder)).toBe("");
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

describe("bundled by esbuild", () => {
  const BANNER =
    "--banner:js=import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
  const FORMATS = { cjs: ["--format=cjs"], mjs: ["--format=esm", BANNER] };

  test.each([
    ["cjs", []],
    ["cjs", ["--minify"]],
    ["mjs", []],
    ["mjs", ["--minify"]],
  ])("every adapter runs as .%s %j, with only better-sqlite3 beside it", async (extension, flags) => {
    const [folder, { url }] = await Promise.all([newFolder(), newMysqlDatabase()]);
    const rows = [{ id: 1, name: "crème" }];
    const api = await serve(() => ({ json: rows }));
    onTestFinished(api.close);
    await mkdir(join(folder, "node_modules"));
    await symlink(join(ROOT, "node_modules/better-sqlite3"), join(folder, "node_modules/better-sqlite3"), "junction");
    await writeFile(join(folder, "part-1.csv"), Buffer.from("id,name\n1,\xc4\xc1\n", "latin1"));
    const file = join(folder, `main.${extension}`);
    // The project's own packages supply mysql2.
    const peers = { NODE_PATH: join(ROOT, "node_modules") };
    await bundle(installed["npm pack"], "every-adapter.js", file, [...FORMATS[extension], ...flags], peers);
    const NAME = `${env.REDIS_NAMESPACE}_${uniqueName()}`;
    const own = { ...env, NODE_PATH: "", MYSQL_URL: url, API_URL: api.url, CSV_FOLDER: folder, NAME };
    const kinds = ["postgres", "mysql", "sqlite", "mongo", "csv", "memory", "rest", "redis"];
    expect(JSON.parse(await run(process.execPath, [file], folder, own))).toEqual({
      ...Object.fromEntries(kinds.map((kind) => [kind, rows])),
      glob: [{ id: 1, name: "да" }],
      sharedHits: 1,
    });
    expect(api.seen).toHaveLength(1);
  });

  test.each(["cjs", "mjs"])(
    "a driver that is not installed is missed only when it is used, as .%s",
    async (extension) => {
      const folder = await newFolder();
      const file = join(folder, `main.${extension}`);
      await bundle(installed["npm pack"], "no-drivers.js", file, FORMATS[extension], { NODE_PATH: "" });
      expect(await run(process.execPath, [file], folder, { NODE_PATH: "" })).toMatch(
        /^mysql\(\) needs the package "mysql2".*\nsqlite\(\) needs the package "better-sqlite3".*\n$/,
      );
    },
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
