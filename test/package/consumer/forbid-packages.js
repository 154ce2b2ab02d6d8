import { isBuiltin, register } from "node:module";
import { isMainThread } from "node:worker_threads";

// For `node --import`: makes an import of any package but Setwise and lru-cache fail.
if (isMainThread) register(import.meta.url);

export function resolve(specifier, context, next) {
  if (isBuiltin(specifier) || /^(\.|file:|lru-cache$|setwise(\/|$))/.test(specifier)) return next(specifier, context);
  throw new Error(`Loaded ${specifier}`);
}
