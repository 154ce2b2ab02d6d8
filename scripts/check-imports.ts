// The part of `npm run lint` that keeps imports running one way between folders. Biome finds the cycles within one.
import { readFileSync } from "node:fs";
import { globSync } from "tinyglobby";
import { wrongImports } from "./import-rules.js";

const files = globSync("{src,adapters}/**/*.ts").sort();
const problems = files.flatMap((file) => wrongImports(file, readFileSync(file, "utf8")));
if (problems.length > 0) {
  console.error(`${problems.join("\n")}\n\nThe order is in scripts/import-rules.ts.`);
  process.exitCode = 1;
} else console.log(`Imports run one way in ${files.length} files.`);
