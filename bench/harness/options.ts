import { parseArgs } from "node:util";
import type { Settings } from "./suite.js";

/** Reads the command line. Prints the usage and ends the process if it is wrong, or asks for help. */
export function readOptions(suites: readonly string[]): Settings & { names: readonly string[] } {
  const usage = `Usage: npm run bench -- [suite...] [--scale 1] [--runs 1001] [--seconds 1]

  suite      ${suites.join(", ")}; all of them if none is named
  --scale    multiplies the size of the data
  --runs     the most timed runs of each contender
  --seconds  a contender that has used this much time stops, once it has had three runs`;
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        scale: { type: "string", default: "1" },
        runs: { type: "string", default: "1001" },
        seconds: { type: "string", default: "1" },
        help: { type: "boolean" },
      },
    });
    if (values.help) {
      console.log(usage);
      process.exit(0);
    }
    const unknown = positionals.find((name) => !suites.includes(name));
    if (unknown !== undefined) throw new Error(`There is no suite "${unknown}".`);
    const positive = (name: keyof Settings): number => {
      const value = Number(values[name]);
      if (Number.isFinite(value) && value > 0) return value;
      throw new Error(`--${name} needs a number above zero, not "${values[name]}".`);
    };
    const names = positionals.length > 0 ? positionals : suites;
    return { names, scale: positive("scale"), runs: positive("runs"), seconds: positive("seconds") };
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${usage}`);
    process.exit(2);
  }
}
