import { isDeepStrictEqual } from "node:util";
import { SetwiseError } from "setwise";
import { ENGINE_ONLY, featuresOf, tablesOf } from "./features.js";
import { Bag } from "./naive/values.js";
import { STORES } from "./stores.js";

export const STRATEGIES = [undefined, "bridge", "fetch", "pushdown"];

/** What a question's plans may do: refuse pushdown, take several statements, or meet a float that overflows. */
export function allowances(question, world) {
  const features = featuresOf(question, world);
  const sources = new Set(tablesOf(question, world).flatMap(({ source }) => source ?? []));
  const { lacks, oneStatement } = STORES[world.sources[[...sources][0]]];
  const goesDown = sources.size === 1 && lacks && ![...lacks, ...ENGINE_ONLY].some((name) => features.has(name));
  return {
    features,
    mayRefuse: !goesDown,
    mayLackKeys: [...sources].some((source) => STORES[world.sources[source]].lacksKeys),
    oneStatement: Boolean(goesDown && oneStatement && !features.has("using")),
    mayOverflow: features.has("edge floats"),
  };
}

/** "agrees", "refused" or "overflowed" if an outcome is allowed; otherwise { fault }, which names its kind. */
export function verdict(question, wanted, { value, error, statements }, strategy, allowed) {
  const code = error instanceof SetwiseError ? error.code : undefined;
  if (code === "unsupported" && strategy === "pushdown" && allowed.mayRefuse) return "refused";
  if (allowed.mayLackKeys && /^using\("bridge"\) .* cannot look up keys/.test(error?.message)) return "refused";
  if (code && code === wanted.error) return "agrees";
  if (code === "overflow" && allowed.mayOverflow) return "overflowed";
  if (error) return { fault: `${code ?? error.name}: ${error.message.replace(/".*"|\d+/g, "…").slice(0, 60)}` };
  if (wanted.error || !same(wanted.value, value)) return { fault: "wrong answer" };
  const calls = question.fetch === "page" ? value.length : 1;
  return !strategy && allowed.oneStatement && statements.length > calls ? { fault: "several statements" } : "agrees";
}

function same(wanted, got) {
  if (Array.isArray(wanted)) {
    if (!Array.isArray(got) || got.length !== wanted.length) return false;
    if (!(wanted instanceof Bag)) return wanted.every((item, i) => same(item, got[i]));
    const left = [...got];
    return wanted.every((item) => {
      const index = left.findIndex((other) => same(item, other));
      return index >= 0 && left.splice(index, 1);
    });
  }
  if (wanted?.constructor !== Object || got?.constructor !== Object) return isDeepStrictEqual(wanted, got);
  const names = Object.keys(wanted);
  return names.length === Object.keys(got).length && names.every((name) => same(wanted[name], got[name]));
}
