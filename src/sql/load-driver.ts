import { createRequire } from "node:module";
import { SetwiseError } from "../errors.js";

/** Loads an optional peer dependency for the adapter `kind`. */
export function loadDriver<T>(name: string, kind: string): T {
  const require = createRequire(import.meta.url);
  try {
    require.resolve(name);
  } catch (cause) {
    const message = `${kind}() needs the package "${name}". Install it with: npm install ${name}`;
    throw new SetwiseError("unsupported", message, { cause });
  }
  return require(name) as T;
}
