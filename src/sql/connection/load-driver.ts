// Imported by name, createRequire would be declared twice in a bundle whose banner imports it too.
import * as nodeModule from "node:module";
import { SetwiseError } from "../../errors.js";

/** Loads an optional peer dependency for the adapter `kind`. A bundler leaves it out, so it is sought beside the bundle. */
export function loadDriver<T>(name: string, kind: string): T {
  const load = nodeModule.createRequire(ownLocation());
  try {
    load.resolve(name);
  } catch (cause) {
    const message = `${kind}() needs the package "${name}". Install it with: npm install ${name}`;
    throw new SetwiseError("unsupported", message, { cause });
  }
  return load(name) as T;
}

/** In a CommonJS bundle, import.meta is empty. */
function ownLocation(): string {
  return import.meta.url ?? __filename;
}
