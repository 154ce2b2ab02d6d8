import { posix } from "node:path";
import ts from "typescript-5";

// A part is a folder or a file directly in src/ or adapters/. Each list below is some parts and all that they stand on.
const VALUES = ["src/errors", "src/values"];
const BASE = [...VALUES, "src/limits"];
const PLAN = [...BASE, "src/plan"];
const SOURCE = [...PLAN, "src/source"];
const ENGINE = [...SOURCE, "src/planner", "src/cache", "src/engine"];
const MODEL = [...ENGINE, "src/model"];

/** What each part may import besides itself. A path that ends in a slash stands for all the parts in it. */
const MAY_IMPORT: Readonly<Record<string, readonly string[]>> = {
  "src/errors": [],
  "src/values": ["src/errors"],
  "src/limits": VALUES,
  "src/plan": BASE,
  "src/source": PLAN,
  "src/optimizer": PLAN,
  "src/sql": [...SOURCE, "src/optimizer"],
  "src/planner": SOURCE,
  "src/cache": SOURCE,
  "src/engine": ENGINE,
  "src/model": [...ENGINE, "src/sql"],
  "src/extensions": MODEL,
  "src/schema": MODEL,
  "src/testing": MODEL,
  "src/adapter": SOURCE,
  "src/index": [...MODEL, "src/extensions", "src/schema"],
  "src/cli": [...MODEL, "src/schema", "src/index", "src/export", "adapters/"],
  "adapters/redis": [...SOURCE, "src/cache/shared-cache"],
  "adapters/": [...SOURCE, "src/sql"],
  // It reads sets, and writes files in the forms and under the locks that the adapter has.
  "src/export": [...MODEL, "adapters/csv"],
};

/** The one part that may name each driver. */
const DRIVERS = new Map([
  ["better-sqlite3", "adapters/sqlite"],
  ["ioredis", "adapters/redis"],
  ["mongodb", "adapters/mongo"],
  ["mysql2", "adapters/mysql"],
  ["pg", "adapters/postgres"],
]);

/** The imports of one file that run the wrong way, those of types included. `file` is its path from the root. */
export function wrongImports(file: string, text: string): string[] {
  const part = partOf(file);
  const allowed = MAY_IMPORT[part] ?? MAY_IMPORT[`${posix.dirname(part)}/`];
  if (!allowed) return [`${file}: ${part} has no place in the order of imports`];

  function isAllowed(name: string): boolean {
    if (name.startsWith(".")) {
      const target = posix.join(posix.dirname(file), name);
      return [part, ...allowed].some((each) => isWithin(target, each));
    }
    const [packageName] = name.split("/");
    return packageName !== "setwise" && (DRIVERS.get(packageName) ?? part) === part;
  }

  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => !isAllowed(fileName))
    .map(({ fileName, pos }) => `${file}:${text.slice(0, pos).split("\n").length}: ${part} may not import ${fileName}`);
}

function partOf(file: string): string {
  return withoutExtension(file).split("/").slice(0, 2).join("/");
}

function isWithin(file: string, place: string): boolean {
  return `${withoutExtension(file)}/`.startsWith(posix.join(place, "/"));
}

function withoutExtension(file: string): string {
  return file.replace(/\.[jt]s$/, "");
}
