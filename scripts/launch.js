// Usage: node scripts/launch.js [--built] <program> [arguments]
// Plain JavaScript with no dependencies, because it must run in a bare clone.
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { installIfStale } from "./install.js";

// npm passes SIGTERM only to the shell it started, and that shell may end without passing it on.
const parent = process.ppid;
setInterval(() => {
  if (process.ppid !== parent) process.kill(process.pid, "SIGTERM");
}, 250).unref();

installIfStale();

// With --built, "setwise" is the compiled package. tsx names every closure at run time, which a timing would show.
if (process.argv[2] === "--built") {
  process.argv.splice(2, 1);
  await import("./build.js");
  if (process.exitCode) process.exit();
  process.env.TSX_TSCONFIG_PATH = fileURLToPath(new URL("../tsconfig.built.json", import.meta.url));
}

// The program runs in this process, so its signals and exit code need no forwarding.
const program = resolve(process.argv[2]);
process.argv.splice(1, 2, program);
if (program.endsWith(".ts")) {
  process.env.TSX_DISABLE_CACHE = "1"; // Its cache would stay behind in the temporary folder.
  await import("tsx");
  process.execArgv.push("--import", "tsx"); // Forked children can then be TypeScript too.
}
await import(pathToFileURL(program).href);
