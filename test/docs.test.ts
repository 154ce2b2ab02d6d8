import { existsSync, readdirSync, readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { format } from "node:util";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { readPage } from "./docs/page.js";
import { seedBakery } from "./docs/seed-bakery.js";
import { newProject, ROOT, tsc } from "./package/tools.js";

// Every page is found, and its `ts` blocks are compiled and run as one module, over a bakery of its own.
//   import { db, tables } from "./bakery.js"   gives the bakery; seed-bakery.ts names its environment variables
//   statement; // => value                     is checked, and may go on over more comment lines
//   statement; // throws code: message         likewise; the message is optional
//   a block marked `text output`               is what the page's console.log calls must print

/** For pages whose examples are excerpts from a test file. */
const IMPORTS = {
  "docs/development.md": `
    import { MongoClient } from "mongodb";
    import { inject } from "vitest";
    import { createPostgresDatabase } from ${inRoot("scripts/stores/index.js")};
    import type {} from ${inRoot("test/support/global-setup.js")};`,
};

const docs = readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" }).map((path) => `docs/${path}`);
const pages = ["README.md", ...docs.filter((path) => path.endsWith(".md"))].map((path) => {
  const markdown = readFileSync(join(ROOT, path), "utf8");
  return { path, markdown, module: `${path.replaceAll("/", "-")}.ts`, ...readPage(markdown) };
});
const examples = pages.filter(({ code }) => code !== "");
let folder: string;

function inRoot(path: string) {
  return JSON.stringify(join(ROOT, path));
}

beforeAll(async () => {
  folder = await newProject();
  const write = (name: string, text: string) => writeFile(join(folder, name), text);
  await write("tsconfig.json", `{ "extends": ${inRoot("tsconfig.json")}, "include": ["*.ts"] }`);
  await write("bakery.ts", `export * from ${inRoot("test/docs/bakery.js")};`);
  for (const { path, module, code } of examples) {
    await write(module, `${code}import * as shown from ${inRoot("test/docs/shown.js")};${IMPORTS[path] ?? ""}`);
  }
});

test("every example compiles", async () => {
  expect(await tsc("typescript", folder)).toBe("");
});

test.each(examples)("the examples of $path give what they show", async ({ module, output, claims }) => {
  for (const [name, value] of Object.entries(await seedBakery())) vi.stubEnv(name, value);
  vi.resetModules();
  const { db } = await import("./docs/bakery.js");
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => {
    log.mockRestore();
    return db.close();
  });

  // A claim that is not after a top-level statement would otherwise go unchecked.
  expect.assertions(claims + 1);
  await import(join(folder, module));
  expect(log.mock.calls.map((args) => `${format(...args)}\n`).join("")).toBe(output);
});

test("every link between pages leads to a file", () => {
  const links = pages.flatMap(({ path, markdown }) =>
    [...markdown.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => join(dirname(path), target)),
  );
  expect(links.filter((link) => !existsSync(join(ROOT, link)))).toEqual([]);
});
