import { randomUUID } from "node:crypto";
import { digest } from "../plan/fingerprint.js";

const objectNames = new WeakMap<object, string>();

/** A `Source.location` from what identifies a store: text by its value, an object by its identity. */
export function locationOf(kind: string, ...parts: readonly (string | object | undefined)[]): string {
  const names = parts.map((part) => {
    if (typeof part !== "object") return part;
    if (!objectNames.has(part)) objectNames.set(part, randomUUID());
    return objectNames.get(part);
  });
  return `${kind}:${digest(JSON.stringify(names))}`;
}
