import type { Capabilities, Fragment, Source } from "setwise/adapter";
import { checkAdapter } from "setwise/testing";
import { describe, expect, it } from "vitest";
import { aroundReads } from "./support/around-reads.js";
import { STORES } from "./support/load.js";
import { loadForConformance as load } from "./support/load-for-conformance.js";

it.each(STORES)("%s keeps to the capabilities that it declares", async (store) => {
  const passed = await checkAdapter((tables) => load(store, tables));
  expect(passed.length).toBeGreaterThan(500);
  if (store === "postgres") expect(passed).toContain("rolls a transaction back");
});

describe("an adapter that lies", () => {
  const SMALL = ["bigint", "float", "decimal", "boolean", "timestamp", "date", "uuid", "objectId", "bytes"] as const;
  const claiming = (more: Capabilities) => (source: Source) => ({
    capabilities: (table) => ({ ...source.capabilities(table), ...more }),
  });
  const asking = (change: (condition) => unknown) => (source: Source) => ({
    prepare: ({ query, select }: Fragment) =>
      source.prepare({ query: { ...query, where: query.where.map(change) }, select } as Fragment),
  });
  const lower = (arg) => ({ kind: "call", op: "lower", args: [arg], type: arg.type, nullable: arg.nullable });
  const ignoringCase = (op: string) =>
    asking((c) => (c.op === op && c.args[0].type.kind === "text" ? { ...c, args: c.args.map(lower) } : c));
  const inexact = (op: string) => (source: Source) => ({
    ...ignoringCase(op)(source),
    ...claiming({ operators: { [op]: { inexact: true } } })(source),
  });

  const check = (lie) =>
    checkAdapter(
      async (tables) => {
        const source = await load("memory", tables);
        return { ...source, ...lie(source) };
      },
      { without: SMALL },
    );

  const LIES = {
    "orders by text asc": claiming({ order: {} }),
    "limits rows": claiming({ order: {}, slice: true }),
    "counts rows": claiming({ aggregates: ["count"] }),
    "filters by related rows": claiming({ subqueries: "preferred" }),
    'filters by text.eq\\("apple"\\)': ignoringCase("eq"),
    // Ignoring case makes `ne` lose rows, which no later check can bring back.
    'filters by text.ne\\("apple"\\)': inexact("ne"),
    "matches int keys": asking((c) => (c.kind === "list" ? { ...c, values: c.values.slice(0, 1) } : c)),
    "leaves rows outside the set alone": (source) => ({
      prepareWrite: (write) => source.prepareWrite(write.kind === "delete" ? { ...write, where: [] } : write),
    }),
    "says what a failed insert leaves": (source) => ({
      begin: undefined,
      prepareWrite: (write) =>
        write.kind !== "insert" || write.returning
          ? source.prepareWrite(write)
          : {
              text: "one row at a time",
              async run(signal) {
                for (const row of write.rows) await source.prepareWrite({ ...write, rows: [row] }).run(signal);
                return { count: write.rows.length };
              },
            },
    }),
    "rolls a transaction back": (source) => ({
      async begin(options, signal) {
        const transaction = await source.begin(options, signal);
        return { ...transaction, rollback: transaction.commit };
      },
    }),
    "gives new rows each time": (source) => {
      const kept = new Map();
      return aroundReads(source, async function* ({ text, run }, signal) {
        for await (const batch of run(signal)) yield kept.get(text) ?? kept.set(text, batch).get(text);
      });
    },
  };

  it.each(Object.entries(LIES))("fails the check that it %s", async (name, lie) => {
    const { actual } = await check(lie).catch((error) => error);
    expect(actual).toContainEqual(expect.stringMatching(new RegExp(`^${name}[:,]`)));
  });

  it("passes once it declares its loose equality as inexact", async () => {
    expect(await check(inexact("eq"))).toContain('filters by text.eq("apple")');
  });

  it("is reported if it hangs", async () => {
    const hangs = {
      text: "hang",
      run: () => ({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) }),
    };
    const run = checkAdapter(async (tables) => ({ ...(await load("memory", tables)), prepare: () => hangs }), {
      timeout: 20,
    });
    await expect(run).rejects.toThrow("did not finish within 20 ms");
  });
});
