import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { isStale } from "../../scripts/install.js";

const lock = {
  packages: {
    "": { version: "0.1.0" },
    "node_modules/flour": { version: "2.0.0" },
    "node_modules/icing": { version: "1.0.0", optional: true },
  },
};
const finished = { "node_modules/.package-lock.json": {} };
const flour = (version: string): object => ({ "node_modules/flour/package.json": { version } });

test.each([
  ["a bare clone", {}, true],
  ["an interrupted install", flour("2.0.0"), true],
  ["a missing package", finished, true],
  ["another version", { ...finished, ...flour("1.0.0") }, true],
  ["all but an optional package", { ...finished, ...flour("2.0.0") }, false],
])("whether to install: %s", (_, files, stale) => {
  const root = mkdtempSync(join(tmpdir(), "setwise-test-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [path, content] of Object.entries({ "package-lock.json": lock, ...files })) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), JSON.stringify(content));
  }
  expect(isStale(root)).toBe(stale);
});
