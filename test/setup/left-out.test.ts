import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";

/** Runs a program as on a machine that has no server, and can get none. */
function withoutServers(args: string[], more = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SETWISE|VITEST)/.test(name));
  const off = ["INSTALLED", "CONDA", "DEBIAN", "DOCKER"].map((way) => [`SETWISE_${way}`, "off"]);
  const env = { ...Object.fromEntries([...inherited, ...off]), NO_COLOR: "1", ...more };
  return promisify(execFile)(process.execPath, ["scripts/launch.js", ...args], { env }).then(
    ({ stdout }) => ({ code: 0, stdout }),
    ({ code, stdout }) => ({ code, stdout }),
  );
}

const vitest = (...args: string[]) => ["node_modules/vitest/vitest.mjs", "run", "--mode", "left-out", ...args];

test("what needs a missing server is left out and named, and the rest runs", async () => {
  const { code, stdout } = await withoutServers(vitest("-t", "^(?!fails)"));
  expect(stdout).toMatch(/Tests +1 passed/);
  expect(stdout).toContain(
    "Left out 1 test and 2 whole suites, in test/setup/left-out/some.check.ts:\n  PostgreSQL is not",
  );
  expect(stdout).toContain("Left out 1 whole suite, in test/setup/left-out/whole.check.ts:\n  MongoDB is not");
  expect(stdout).toMatch(
    /Left out 1 test, in .*:\n {2}Valkey is not available.\n {4}installed: SETWISE_INSTALLED is off/,
  );
  expect(code).toBe(0);
});

test("another failure is still one", async () => {
  const { code, stdout } = await withoutServers(vitest("some"));
  expect(stdout).toMatch(/Tests +1 failed \| 1 passed/);
  expect(code).toBe(1);
});

test("with SETWISE_REQUIRE_ALL, leaving anything out is a failure", async () => {
  const { code, stdout } = await withoutServers(vitest("whole"), { SETWISE_REQUIRE_ALL: "1" });
  expect(stdout).toContain("leaving anything out is a failure");
  expect(code).toBe(1);
});

test("the demo runs, and says in one line what it replaced", async () => {
  const { code, stdout } = await withoutServers(["examples/bakery/main.ts"]);
  expect(stdout.match(/order 3 +Harbour Hotel +9\.95/g)).toHaveLength(2);
  expect(stdout.trim().split("\n").at(-1)).toMatch(
    /PGlite replaces PostgreSQL, memory\(\) replaces MongoDB.*Redis.*install/,
  );
  expect(code).toBe(0);
});
