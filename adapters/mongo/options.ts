import type { AggregateOptions } from "mongodb";

export const COLLATION = { locale: "simple" };

/** Set in full, so that neither a collection's collation nor a client's own options change an answer. */
export const READING = {
  collation: COLLATION,
  allowDiskUse: true,
  batchSize: 10_000,
  useBigInt64: true,
  promoteLongs: true,
  promoteValues: true,
  promoteBuffers: false,
  raw: false,
} satisfies AggregateOptions;
