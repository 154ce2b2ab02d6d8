import { EXACT } from "./generate/types.js";

/** Features that keep a question from going down whole in any store. */
export const ENGINE_ONLY = ["derived", "embedded", "ordered values", "made array", "long list"];

/** Every object in a question, and in the definitions that it uses. */
export function nodesOf(node, found = new Set()) {
  if (typeof node !== "object" || node === null || found.has(node)) return found;
  found.add(node);
  for (const [key, part] of Object.entries(node)) if (key !== "value" && key !== "type") nodesOf(part, found);
  return found;
}

export function tablesOf(question, world) {
  const names = [...nodesOf(question)].flatMap((node) => (node.from === "table" ? node.name : (node.target ?? [])));
  return [...new Set(names)].map((name) => world.tables[name]);
}

/** The names of a question's operators and steps, and of the traits that some store cannot take. */
export function featuresOf(question, world) {
  const features = new Set([question.fetch]);
  const nodes = [...nodesOf(question)];
  const operands = nodes.flatMap(({ args }) => args ?? []);
  for (const node of nodes) {
    const types = (node.args ?? (node.target && node.to ? [...node.from, ...node.to] : [])).map(({ type }) => type);
    const kinds = types.map((type) => (type.item ?? type).kind);
    const isMatch = node.target || ["eq", "ne", "in", "notIn", "has"].includes(node.op);
    const traits = {
      derived: node.derivation,
      computed: node.computed,
      embedded: node.kind === "embedded",
      nul: node.value === "a\0",
      "own row": node.from === "row" && node.steps[0]?.step !== "follow",
      "ordered values":
        node.op === "values" && !operands.includes(node) && node.set.steps.some(({ step }) => step === "orderBy"),
      "made array": node.op === "field" && node.type.kind === "array" && !/^(array|key)\d/.test(node.name),
      "long list": node.list?.length > world.sizes?.chunk,
      "array reference": node.target && types.some(({ item }) => item),
      "widened array":
        node.op === "has" &&
        new Set(types.map((type) => (type.item ?? type).scale ?? (type.item ?? type).kind)).size > 1,
      "text as key": isMatch && kinds.includes("text") && kinds.some((kind) => kind !== "text"),
      "exact arithmetic":
        ["add", "sub", "mul", "sum", "avg"].includes(node.op) && EXACT.includes((node.of ?? node).type.kind),
      "edge floats": world.edgeFloats && node.op && node.type.kind === "float" && node.op !== "field",
    };
    features.add(node.op ?? node.step);
    for (const [name, holds] of Object.entries(traits)) if (holds) features.add(name);
  }
  // Ties are broken by columns that the question need not name.
  if (tablesOf(question, world).some(({ columns }) => columns.some(({ type }) => type.kind === "bytes")))
    features.add("bytes");
  features.delete(undefined);
  return features;
}
