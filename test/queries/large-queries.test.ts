import { inspect } from "node:util";
import { federation, softDelete, sql, t, table } from "setwise";
import { memory } from "setwise/memory";
import { describe, expect, it } from "vitest";
import { failure, range } from "../support/answers.js";
import { loaders, type Store } from "../support/load.js";
import { columns, data, hops, NESTINGS, NODES, repeat, stored, tables } from "../support/nestings.js";
import { open } from "../support/open.js";

describe.each(Object.keys(loaders) as Store[])("on %s", (store) => {
  let opening: ReturnType<typeof open<typeof tables>>;
  const nodesOf = async () => {
    opening ??= open(tables, data, { a: store });
    return (await opening).db.nodes;
  };

  it.each(Object.keys(NESTINGS))("answers %s, 50 deep", async (name) => {
    // These two take the inner part of a question whole, so depths near what they take matter too.
    for (const depth of store === "sqlite" || store === "mysql" ? [7, 16, 50] : [50]) {
      const [scalar, value] = NESTINGS[name](await nodesOf(), depth);
      expect(await scalar.fetch({ timeout: 20_000 })).toBe(value);
    }
  });

  it("answers with more related rows than a store can join", async () => {
    const nodes = await nodesOf();
    const related = (row, i: number) => row.next().where((r) => r.id.ne(-i));
    const shape = (row) => Object.fromEntries(range(70, (i) => [`n${i}`, related(row, i).value((r) => r.nextId)]));
    expect(Object.values(await nodes.withId(1).select(shape).first({ timeout: 20_000 }))).toEqual(range(70, () => 3));
    const tested = repeat(70, nodes, (set, i) =>
      set.where((row) =>
        related(row, i)
          .value((r) => r.nextId)
          .gt(1),
      ),
    );
    expect(await tested.count().fetch({ timeout: 20_000 })).toBe(NODES - 1);
  });

  it("answers 10,000 conditions", async () => {
    const [nodes, evens] = [await nodesOf(), range(10_000, (n) => n * 2)];
    expect(await evens.reduce((set, n) => set.where((r) => r.nextId.ne(n)), nodes).count()).toBe(NODES / 2);
    const any = (r) => evens.map((n) => r.nextId.eq(n)).reduce((all, one) => all.or(one));
    expect(await nodes.where(any).count()).toBe(NODES / 2);
  });

  // million-keys.test.ts has the other stores.
  it.runIf(store === "sqlite" || store === "mysql")("answers a list of a million", async () => {
    const evens = range(1_000_000, (n) => n * 2);
    expect(await (await nodesOf()).where((r) => r.nextId.in(evens)).count()).toBe(NODES / 2);
  });
});

describe("limits.depth", () => {
  const at = (depth?: number) => federation({ sources: { a: stored() }, tables, limits: { depth } }).nodes;

  it.each(["nested conditions", "slices", "and within or", "unions"])(
    "has room on the stack for %s at its highest",
    async (name) => {
      const [scalar, value] = NESTINGS[name](at(300), 295);
      expect(await scalar).toBe(value);
      const plan = await scalar.explain({ analyze: true });
      for (const shown of [String(plan), JSON.stringify(plan), inspect(plan)]) expect(shown).toContain("node");
    },
  );

  it.each(Object.keys(NESTINGS).filter((name) => name !== "selections"))("refuses %s past it", async (name) => {
    for (const depth of [450, 20_000]) {
      const error = await failure(() => NESTINGS[name](at(), depth)[0]);
      expect([error.code, error.message]).toEqual(["limit_exceeded", expect.stringContaining("limits.depth (200)")]);
    }
  });

  it("refuses it wherever a question is used", async () => {
    const nodes = at();
    const deep = hops(nodes, 20_000);
    const endless: Record<string, unknown> = {};
    endless.again = endless;
    for (const use of [
      () => repeat(20_000, nodes, (set) => set.select("id")).list(),
      () => nodes.select(() => endless as never),
      () => deep.stream().next(),
      () => deep.page({ size: 1 }),
      () => deep.cached({ ttl: 1000 }).get(1),
      () => deep.explain(),
      () => deep.toQuery(),
      () => deep.deleteAll(),
      () => deep.patch(1, { nextId: 1 }),
      () => deep.insert({ id: 99, nextId: 1 }),
      () => deep.map(() => undefined),
      () => nodes.updateAll((r) => ({ nextId: repeat(20_000, r.id, (sum) => sum.add(1)) })),
      () => nodes.where((r) => r.id.eq(sql`${deep.count()}`.as(t.int()))).list(),
    ])
      expect((await failure(use)).code, String(use)).toBe("limit_exceeded");
    expect(await hops(nodes, 3).value((r) => r.id)).toBe(4);
  });

  it("does not count a chain of conditions, even to lift a standing one", async () => {
    class Kept extends table(
      "a",
      "node",
      { ...columns, gone: t.timestamp().nullable() },
      { extensions: [softDelete("gone")] },
    ) {}
    const { kept } = federation({ sources: { a: stored() }, tables: { kept: Kept }, limits: { depth: 10 } });
    const narrowed = repeat(20_000, kept, (set, i) => set.where((r) => r.id.ne(-i)));
    expect(await narrowed.withDeleted().count()).toBe(NODES);
  });
});

describe("limits.operators", () => {
  const at = (operators?: number) => federation({ sources: { a: stored() }, tables, limits: { operators } }).nodes;

  // Each uses the part before it twice, so 40 rounds make a million million operators.
  const DOUBLINGS = {
    sums: (nodes, n) => nodes.where((r) => repeat(n, r.id, (sum) => sum.add(sum)).gt(0)),
    conditions: (nodes, n) => nodes.where((r) => repeat(n, r.id.gt(0), (all) => all.and(all))),
    selections: (nodes, n) =>
      repeat(n, nodes, (set) => set.select((r) => ({ id: r.id.add(r.id) }))).where((r) => r.id.gt(0)),
    subqueries: (nodes, n) => repeat(n, nodes, (set) => set.where((r) => r.id.in(set.values((o) => o.id)))),
    unions: (nodes, n) => repeat(n, nodes, (set) => set.union(set)),
    objects: (nodes, n) => nodes.select((r) => repeat(n, { id: r.id }, (inner) => ({ a: inner, b: inner }))),
  };

  it.each(Object.keys(DOUBLINGS))("refuses %s that double", async (name) => {
    expect(await DOUBLINGS[name](at(), 4).list()).toHaveLength(NODES);
    const error = await failure(() => DOUBLINGS[name](at(), 40).list());
    expect([error.code, error.message]).toEqual([
      "limit_exceeded",
      expect.stringContaining("limits.operators (100,000)"),
    ]);
  });

  it("counts the operators that join bare columns", async () => {
    const flags = table("a", "flag", { on: t.boolean() });
    const sources = { a: memory({ flag: [{ on: true }] }) };
    const db = federation({ sources, tables: { flags }, limits: { operators: 100 } });
    const doubled = (start, op, n) => repeat(n, start, (part) => part[op](part));
    const count = (n) => db.flags.where((r) => doubled(doubled(r.on, "and", n), "or", n)).count();
    expect(await count(3)).toBe(1);
    expect((await failure(() => count(6))).message).toContain("limits.operators (100)");
  });

  it("bounds each expression by itself", async () => {
    const sum = (set, n) => set.where((r) => repeat(n, r.id, (all) => all.add(1)).gt(0));
    expect(await repeat(20, at(10), (set) => sum(set, 5)).list()).toHaveLength(NODES);
    expect((await failure(() => sum(at(10), 10).list())).message).toContain("limits.operators (10)");
  });
});
