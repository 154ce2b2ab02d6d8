import { it } from "vitest";
import type { Data } from "./data.js";
import { expectAnswers, MB } from "./run.js";

// A sample of `npm run wide-rows`. In each case the table, once it is read, is larger than the heap.

const ROWS_OF_4_KB: Data = { kind: "two-byte text", width: 4096, rows: 20_000 };
const ROWS_OF_1_MB: Data = { kind: "two-byte text", width: MB, rows: 100 };

it.each<[string, string, Data, number, string[]]>([
  [
    "postgres",
    "4 kB",
    ROWS_OF_4_KB,
    4,
    ["filter by a remote field", "top 10 by a remote field", "to-one field", "to-many field", "list", "wide keys"],
  ],
  [
    "sqlite",
    "1 MB after narrow rows",
    { ...ROWS_OF_1_MB, rows: 2300, narrow: 2200 },
    16,
    ["to-one field after a sort", "derived field", "all rows related to one", "insertFrom"],
  ],
  ["mysql", "1 MB", ROWS_OF_1_MB, 8, ["stream"]],
  ["mongo", "1 MB", ROWS_OF_1_MB, 8, ["traversal"]],
  ["csv", "4 kB", ROWS_OF_4_KB, 4, ["narrow text of wide rows", "group with wide results"]],
  [
    "memory",
    "1 MB of bytes",
    { kind: "bytes", width: MB, rows: 200 },
    8,
    ["stream", "to-one field that all rows share"],
  ],
  ["rest", "4 kB", ROWS_OF_4_KB, 4, ["to-one field"]],
  ["rest", "1 MB in pages of 40 MB", { ...ROWS_OF_1_MB, page: 40 * MB }, 4, ["list"]],
])("%s, with rows of %s, stays within the heap", (store, _, data, limit, queries) =>
  expectAnswers([store], data, limit * MB, queries),
);
