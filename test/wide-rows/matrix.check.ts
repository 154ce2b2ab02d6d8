import { describe, it } from "vitest";
import { type Data, KINDS } from "./data.js";
import { ANSWERED, MAY_REFUSE, MAY_REFUSE_TEXT, SQL_ONLY, WRITES, WRITES_THAT_MAY_REFUSE } from "./queries.js";
import { expectAnswers, MB, PLACES } from "./run.js";

it.each([
  ["postgres", "mongo"],
  ["mongo", "postgres"],
])("full size: 100,000 rows of 4 kB in %s, related to rows in %s, in a heap of 256 MB", (...stores) =>
  expectAnswers(stores, { kind: "text", width: 4096, rows: 100_000 }, 64 * MB, [
    "filter by a remote field",
    "filter by a remote field, by cost",
    "top 10 by a remote field",
    "to-one field",
  ]),
);

const SIZES: [string, Omit<Data, "kind">, number][] = [
  ["4 kB", { width: 4096, rows: 50_000 }, 24 * MB],
  ["1 MB", { width: MB, rows: 240 }, 40 * MB],
  ["1 MB after narrow rows", { width: MB, rows: 12_240, narrow: 12_000 }, 40 * MB],
];

describe.each(Object.keys(PLACES))("%s", (store) => {
  describe.each(Object.keys(KINDS) as Data["kind"][])("%s", (kind) => {
    const groups = [
      ...[ANSWERED, MAY_REFUSE],
      kind.endsWith("text") && MAY_REFUSE_TEXT,
      ["postgres", "mysql", "sqlite"].includes(store) && SQL_ONLY,
      // The memory store keeps what is written on the heap, and the API takes no writes.
      ...(store === "memory" || store === "rest" ? [] : [WRITES, WRITES_THAT_MAY_REFUSE]),
    ];
    const queries = groups.flatMap((group) => Object.keys(group || {}));
    it.each(SIZES)("%s", (_, size, limit) => expectAnswers([store], { kind, ...size }, limit, queries));
  });
});
