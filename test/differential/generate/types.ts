// The typing rules, stated a second time. A type is { kind, scale?, values?, item?, nullable? }.

export const EXACT = ["int", "bigint", "decimal"];
export const NUMERIC = [...EXACT, "float"];
export const ORDERED = [...NUMERIC, "text", "boolean", "timestamp", "date", "uuid", "objectId", "bytes"];

export const INT = { kind: "int" };
export const FLOAT = { kind: "float" };
export const TEXT = { kind: "text" };
export const BOOLEAN = { kind: "boolean" };

export const isOrdered = ({ type }) => ORDERED.includes(type.kind);

/** The type of a sum, a product (given `scales` that adds) or a choice of two values. */
export function wider(a, b, scales = Math.max) {
  const has = (kind) => a.kind === kind || b.kind === kind;
  if (!NUMERIC.includes(a.kind)) return { kind: a.kind };
  if (has("float")) return FLOAT;
  if (!has("decimal")) return has("bigint") ? { kind: "bigint" } : INT;
  const [left, right] = [a, b].map((type) => (type.kind === "decimal" ? type.scale : 0));
  return { kind: "decimal", scale: left === undefined || right === undefined ? undefined : scales(left, right) };
}

/** A plain value as an operand beside an expression of the type `beside`. */
export function constant(value, beside) {
  return { op: "constant", value, type: constantType(value, beside) };
}

function constantType(value, beside) {
  if (value === null || !NUMERIC.includes(beside.kind)) return { kind: beside.kind, scale: beside.scale };
  if (typeof value === "bigint") return { kind: "bigint" };
  if (Number.isSafeInteger(value)) return INT;
  return beside.kind === "decimal" ? { kind: "decimal", scale: String(value).split(".")[1]?.length ?? 0 } : FLOAT;
}
