import { LRUCache } from "lru-cache";
import { parseFunction } from "./parse.js";

/** Through these, a function can reach what is not its argument. */
const OPEN_NODES = ["ThisExpression", "Super", "MetaProperty", "ImportExpression", "PrivateIdentifier"];

const bySource = new LRUCache<string, readonly string[] | false>({ max: 2000 });

/**
 * The names of the properties that a function reads, if it depends on nothing but those of its arguments.
 * Undefined if it uses a variable from outside, or a name that it computes.
 */
export function propertiesOfClosed(fn: object): readonly string[] | undefined {
  const source = Function.prototype.toString.call(fn);
  let names = bySource.get(source);
  if (names === undefined) {
    names = findProperties(source) ?? false;
    bySource.set(source, names);
  }
  return names || undefined;
}

function findProperties(source: string): string[] | undefined {
  const parsed = parseFunction(source);
  if (!parsed || parsed.usesOuterVariables) return undefined;
  const names: string[] = [];
  for (const node of parsed.ancestors.keys()) {
    if (OPEN_NODES.includes(node.type) || node.type === "SpreadElement") return undefined;
    const reads = node.type === "MemberExpression" ? [node] : node.type === "ObjectPattern" ? node.properties : [];
    for (const read of reads) {
      const key = read.type === "MemberExpression" ? read.property : read.type === "Property" ? read.key : undefined;
      if (key?.type !== "Identifier" || ("computed" in read && read.computed)) return undefined;
      names.push(key.name);
    }
  }
  return names;
}
