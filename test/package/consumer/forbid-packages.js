import { isBuiltin, register } from "node:module";
import { isMainThread } from "node:worker_threads";

// For `node --import`: makes an import of any package but Setwise fail.
if (isMainThread) register(import.meta.url);

export function resolve(specifier, context, next) {
  if (isBuiltin(specifier) || /^(\.|file:|setwise(\/|$))/.test(specifier)) return next(specifier, context);
  throw new Error(`Loaded ${specifier}`);
}
