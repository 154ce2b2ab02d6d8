/** Definitions that belong to the world, and values, which have no parts to drop. */
const FIXED = ["type", "computed", "reference", "value", "argument"];
const COLLECTIONS = ["steps", "fields", "totals", "keys", "list"];

/**
 * Every form of a question with one part dropped, or one expression replaced by an operand of its type.
 * Some make no sense; they fail in another way than the original, and so are passed over.
 */
export function* simpler(node, name = "") {
  if (typeof node !== "object" || node === null) return;
  if (node.set && (node.fetch ?? "list") !== "list") yield { fetch: "list", set: node.set };
  if (node.scalar) yield { fetch: "list", set: node.scalar.set };
  for (const arg of node.args ?? [])
    if (arg.op !== "constant" && arg.type.kind === node.type.kind && arg.type.scale === node.type.scale) yield arg;
  const entries = Object.entries(node);
  const rebuilt = (parts) => (Array.isArray(node) ? parts.map(([, part]) => part) : Object.fromEntries(parts));
  if (COLLECTIONS.includes(name)) for (const i of [...entries.keys()].reverse()) yield rebuilt(entries.toSpliced(i, 1));
  for (const [i, [key, part]] of entries.entries()) {
    if (!FIXED.includes(key)) for (const form of simpler(part, key)) yield rebuilt(entries.with(i, [key, form]));
  }
}
