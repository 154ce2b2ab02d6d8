import { inspect } from "node:util";

/** Rows as text that keeps their types. */
export function shown(rows: unknown) {
  return inspect(rows, { depth: null, breakLength: Number.POSITIVE_INFINITY, compact: true });
}

/** A shared tier over an object of entries in base64. Its tokens never change. */
export function sharedTier(entries: Record<string, string>) {
  return {
    location: "released",
    timeout: 60_000,
    tokens: async (keys: readonly string[]) => keys.map((text) => ({ text, isNew: false })),
    dropTokens: async () => {},
    get: async (key: string) => (key in entries ? Buffer.from(entries[key], "base64") : undefined),
    async set(key: string, value: Uint8Array) {
      entries[key] = Buffer.from(value).toString("base64");
    },
    close: async () => {},
  };
}

/** Longer than the project will last. */
export const FOR_EVER = { ttl: Number.MAX_SAFE_INTEGER };
