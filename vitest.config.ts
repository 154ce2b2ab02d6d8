import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig, type TestProjectInlineConfiguration, type ViteUserConfig } from "vitest/config";
import { filesFor, VERSIONS } from "./test/deployments/versions/versions.js";
import { ALSO_ON_MYSQL } from "./test/support/also-on-mysql.js";
import { LeftOutReporter } from "./test/support/left-out.js";

const root = fileURLToPath(new URL(".", import.meta.url));

const setupFiles = ["scripts/end-with-parent.ts", "test/support/guard-stores.ts", "test/support/steady-waits.ts"];

function project(name: string, test: TestProjectInlineConfiguration["test"]): TestProjectInlineConfiguration {
  return {
    resolve: {
      // The same as `paths` in tsconfig.json.
      alias: [
        { find: /^setwise$/, replacement: `${root}src/index.ts` },
        { find: "setwise/adapter", replacement: `${root}src/adapter.ts` },
        { find: "setwise/csv", replacement: `${root}src/export/index.ts` },
        { find: "setwise/testing", replacement: `${root}src/testing/index.ts` },
        { find: /^setwise\/([\w-]+)$/, replacement: `${root}adapters/$1/index.ts` },
      ],
    },
    test: {
      name,
      runner: "test/support/runner.ts",
      setupFiles,
      // Tests share as few as two cores with real servers.
      testTimeout: 120_000,
      hookTimeout: 120_000,
      ...test,
    },
  };
}

const globalSetup = ["test/support/global-setup.ts"];
/** The files of `npm run test:unit`. Those of their tests that reach for a server are left out. */
const UNIT = [
  "test/{queries,costs,mistakes,values,optimizer}/*.test.ts",
  "test/writes/{extensions,records,validation}.test.ts",
  "test/{imports,memory}.test.ts",
  "examples/**/*.test.ts",
];
const PATIENCE_MS = 600_000;

/** By the name that `--mode` gives. */
const SUITES: Record<string, ViteUserConfig["test"]> = {
  test: {
    globalSetup,
    projects: [
      project("main", { include: ["{test,examples}/**/*.test.ts"], exclude: ["test/deployments"] }),
      project("mysql", { include: ALSO_ON_MYSQL, globalSetup: ["test/support/mysql-setup.ts"] }),
    ],
  },
  unit: {
    globalSetup,
    projects: [
      project("unit", {
        include: UNIT,
        exclude: ["**/{large-queries,million-keys,same-answers}.test.ts"], // They are slow on any store.
        env: { SETWISE_INSTALLED: "off", SETWISE_CONDA: "off", SETWISE_DEBIAN: "off", SETWISE_DOCKER: "off" },
      }),
    ],
  },
  deployments: {
    globalSetup,
    maxWorkers: 1,
    projects: [
      // A test may first have to download its server.
      project("deployments", {
        include: ["test/deployments/*.test.ts"],
        testTimeout: PATIENCE_MS,
        hookTimeout: PATIENCE_MS,
      }),
      ...VERSIONS.map((version) =>
        project(version.join("-"), {
          include: filesFor(version[0]),
          setupFiles: [...setupFiles, "test/deployments/versions/use-version.ts"],
          provide: { version, ...(version[0] === "mysql-server" && { mysqlServer: "mysql" }) },
          testTimeout: PATIENCE_MS,
        }),
      ),
    ],
  },
  "wide-rows": {
    globalSetup,
    projects: [project("wide-rows", { include: ["test/wide-rows/*.check.ts"], testTimeout: 3 * PATIENCE_MS })],
  },
  // For test/setup/left-out.test.ts.
  "left-out": { globalSetup, projects: [project("left-out", { include: ["test/setup/left-out/*.check.ts"] })] },
  shards: {
    projects: [project("shards", { include: ["test/shards/*.check.ts"], globalSetup: ["test/shards/servers.ts"] })],
  },
};

export default defineConfig(({ mode }) => ({
  test: {
    // By default two cores get one worker, which spends much of its time waiting for servers.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    reporters: ["default", new LeftOutReporter()],
    teardownTimeout: 60_000,
    ...SUITES[mode],
  },
}));
