import { readFile } from "node:fs/promises";
import { parse } from "acorn";
import { simple } from "acorn-walk";
import { build, transform } from "esbuild";
import { glob } from "tinyglobby";
import { expect, test } from "vitest";
import { parseFunction } from "../../src/model/expressions/js-operators/parse.js";
import { usesIn } from "../../src/model/expressions/js-operators/uses.js";
import { readPage } from "../docs/page.js";
import { ROOT } from "../package/tools.js";
import { BUILDS } from "./builds.js";

const METHODS = /^(where|orderBy|select|groupBy|count|exists|sum|avg|min|max|values?|computed|derived|updateAll)$/;

/** The source of every function that is given to one of the methods above, or as an extension's condition. */
function callbacksIn(code: string) {
  const found = [];
  const add = (node) => {
    if (node.type.endsWith("FunctionExpression")) found.push(code.slice(node.start, node.end));
    // With names kept, a function is wrapped in a call.
    else if (node.type === "CallExpression" && node.callee.type === "Identifier")
      node.arguments.slice(0, 1).forEach(add);
  };
  simple(parse(code, { ecmaVersion: "latest", sourceType: "module" }), {
    CallExpression({ callee, arguments: args }) {
      const name = callee.property?.name;
      if (METHODS.test(name)) (name === "derived" ? args.slice(1, 2) : args).forEach(add);
    },
    Property({ key, value, method }) {
      if (key.name === "condition" && !method) add(value);
    },
  });
  return found;
}

/** Whatever the model: these would be refused if each name in them were a field that may be null. */
function alarmsIn(callbacks: string[]) {
  return [...new Set(callbacks)].filter((source) => usesIn(parseFunction(source), true).length > 0);
}

async function readCode() {
  const patterns = ["{test,examples,bench,src/testing}/**/*.ts", "docs/*.md", "README.md"];
  const files = await glob(patterns, { cwd: ROOT, absolute: true, ignore: ["**/node_modules", "**/generated"] });
  const modules = files.map(async (file) => {
    const text = await readFile(file, "utf8");
    const code = file.endsWith(".md") ? readPage(text).code : text;
    // What is shown to be refused is no false alarm.
    const right = file.endsWith("mistakes.md") ? code.replace(/^await shown\.error\(.*$/gm, "") : code;
    return (await transform(right, { loader: "ts" })).code;
  });
  return (await Promise.all(modules)).filter((code) => callbacksIn(code).length > 0);
}

const modules = await readCode();

test("no callback in the tests, docs, examples and benchmarks raises an alarm", () => {
  const callbacks = modules.flatMap(callbacksIn);
  expect(callbacks.length).toBeGreaterThan(1000);
  expect(alarmsIn(callbacks)).toEqual([]);
});

test("nor when each module is bundled and minified", async () => {
  const bundles = modules.map(async (contents) => {
    const options = {
      bundle: true,
      minify: true,
      format: "esm",
      external: ["*"],
      write: false,
      treeShaking: false,
    } as const;
    return (await build({ ...options, stdin: { contents }, logLevel: "silent" })).outputFiles[0].text;
  });
  const callbacks = (await Promise.all(bundles)).flatMap(callbacksIn);
  expect(callbacks.length).toBeGreaterThan(1000);
  expect(alarmsIn(callbacks)).toEqual([]);
});

test.each(Object.entries(BUILDS).slice(2))("nor when they are %s", async (_, minified) => {
  const alone = [...new Set(modules.flatMap(callbacksIn))].filter((source) => !/#\w|\bsuper\b|import\./.test(source));
  const planted = "(n) => n.planted.eq(1) && n.b";
  const callbacks = callbacksIn(
    await minified([planted, ...alone].map((source) => `set.where(${source});`).join("\n")),
  );
  expect(callbacks.length).toBeGreaterThan(alone.length);
  expect(alarmsIn(callbacks)).toEqual([expect.stringMatching(/planted/)]);
});
