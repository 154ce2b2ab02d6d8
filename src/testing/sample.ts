import type { Federation } from "../model/federation.js";
import { t } from "../model/tables/columns.js";
import { table } from "../model/tables/table.js";
import type { Kind } from "../values/types.js";

// The suite's tables. Their values are those on which stores tend to disagree.

const uuid = (digit: string): string => `${digit.repeat(8)}-0000-4000-8000-00000000000${digit}`;
const bytes = (...items: number[]): Uint8Array => new Uint8Array(items);

/** A column for each kind, named after it. */
const COLUMNS = {
  int: t.int("an_int").nullable(),
  text: t.text("a_text").nullable(),
  bigint: t.bigint("a_bigint").nullable(),
  float: t.float("a_float").nullable(),
  decimal: t.decimal("a_decimal", { scale: 2 }).nullable(),
  boolean: t.boolean("a_boolean").nullable(),
  timestamp: t.timestamp("a_timestamp").nullable(),
  date: t.date("a_date").nullable(),
  uuid: t.uuid("a_uuid").nullable(),
  objectId: t.objectId("an_object_id").nullable(),
  bytes: t.bytes("some_bytes").nullable(),
  json: t.json("some_json").nullable(),
  array: t.array("an_array", t.int()).nullable(),
};

export type SampleKind = keyof typeof COLUMNS;

export const VALUES: Readonly<Record<SampleKind, readonly unknown[]>> = {
  int: [9, 10, -3, 0, 2 ** 31],
  text: [
    ...["apple", "Apple", "apple ", "äpple", "Zebra", "", "k_9", "kx9", "4.5%", "47.2"],
    ...[`a'b"c\\d, &e`, "\uff5e", "😀", "0042"],
  ],
  bigint: [9007199254740993n, 9007199254740992n, -5n, 10n],
  float: [0.5, -2.25, 10, 1024.125],
  decimal: ["0.10", "0.20", "-9.99", "100.00", "12345678901234.57"],
  boolean: [true, false],
  timestamp: ["2031-03-09T23:59:59.999Z", "2031-03-09T23:59:59Z", "1969-12-31T00:30:00Z"].map((at) => new Date(at)),
  date: ["2031-03-09", "1969-12-31", "2032-02-29"],
  uuid: ["f", "1", "a"].map(uuid),
  objectId: ["f", "1", "a"].map((digit) => digit.repeat(24)),
  bytes: [bytes(1, 2), bytes(255), bytes(1, 2, 0), bytes(0)],
  json: [{ a: [1, null, "x"], b: { c: true } }, [1, "two"], { empty: {} }],
  array: [[1, 2], [], [2, 2, 9], [10]],
};

const samples = Array.from({ length: 17 }, (_, i) => ({
  // Rows are not stored in the order of their ids.
  id: ((i * 7) % 17) + 1,
  rank: i % 3,
  groupId: [1, 2, 1, null, 2, 99][i % 6],
  ...Object.fromEntries(
    Object.entries(VALUES).map(([kind, values]) => [kind, values[i % (values.length + 1)] ?? null]),
  ),
}));

const pairs = [0, 1, 3].flatMap((rank) => ["Apple", "apple", "kx9"].map((text, i) => ({ rank, text, size: rank + i })));

export const ROWS: Readonly<Record<string, readonly Record<string, unknown>[]>> = {
  samples,
  groups: ["apple", "Apple", "none"].map((name, i) => ({ id: i + 1, name })),
  pairs,
  entries: [],
  tickets: [],
};

export const KINDS = Object.keys(COLUMNS) as SampleKind[];

/** The model, with columns of these kinds only. Its type has them all. */
export function modelOf(kinds: readonly Kind[]) {
  const kept = Object.entries(COLUMNS).filter(([kind]) => kinds.includes(kind as Kind));

  class Samples extends table("store", "sample", {
    id: t.int().id(),
    rank: t.int("sample_rank"),
    groupId: t.int("group_id").nullable(),
    ...(Object.fromEntries(kept) as typeof COLUMNS),
  }) {
    group = this.one(Groups, "groupId");
    pair = this.one(Pairs, { from: ["rank", "text"], to: ["rank", "text"] });
    listed = this.many(Groups, { from: [kinds.includes("array") ? "array" : "groupId"], to: ["id"] });
  }

  class Groups extends table("store", "sample_group", { id: t.int().id(), name: t.text() }) {
    samples = this.many(Samples, "groupId");
    namesakes = this.many(Samples, { from: ["name"], to: ["text"] });
  }

  class Pairs extends table("store", "sample_pair", {
    rank: t.int("pair_rank").id(),
    text: t.text("pair_text").id(),
    size: t.int(),
  }) {}

  class Entries extends table("store", "sample_entry", {
    id: t.int().id(),
    code: t.text().unique(),
    low: t.int("low_value"),
    high: t.int("high_value").nullable(),
  }) {}

  class Tickets extends table("store", "sample_ticket", { id: t.int().id().generated(), note: t.text() }) {}

  return { samples: Samples, groups: Groups, pairs: Pairs, entries: Entries, tickets: Tickets };
}

export type Model = ReturnType<typeof modelOf>;
export type Db = Federation<Model>;
