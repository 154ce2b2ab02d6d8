import { isBuiltin, register } from "node:module";
import { isMainThread } from "node:worker_threads";

const OF_THE_CORE = [
  "setwise",
  "lru-cache",
  "fastest-levenshtein",
  "acorn",
  "acorn-walk",
  "eslint-scope",
  "esrecurse",
  "estraverse",
];

// For `node --import`: makes an import of any package but those of the core fail.
if (isMainThread) register(import.meta.url);

export function resolve(specifier, context, next) {
  const isAllowed =
    isBuiltin(specifier) || /^(\.|file:)/.test(specifier) || OF_THE_CORE.includes(specifier.split("/")[0]);
  if (isAllowed) return next(specifier, context);
  throw new Error(`Loaded ${specifier}`);
}
