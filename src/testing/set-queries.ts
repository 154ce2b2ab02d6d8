import { anyOrder, type NamedQuery } from "./check.js";
import type { Db } from "./sample.js";

const ids = (set: Db["samples"]): Promise<unknown[]> => anyOrder(set.select("id").list());
const range = (length: number): number[] => Array.from({ length }, (_, i) => i * 2);

async function pages(set: Db["samples"]): Promise<unknown[]> {
  const found: unknown[] = [];
  let after: string | undefined;
  do {
    const page = await set.select("id").page({ size: 4, after });
    found.push(page.rows);
    after = page.next;
  } while (after && found.length < 10);
  return found;
}

const ONE_TABLE: Readonly<Record<string, NamedQuery[1]>> = {
  "reads whole rows": (db) => anyOrder(db.samples.list()),
  "reads an empty table": (db) => db.entries.list(),
  "gets a row by id": (db) => Promise.all([db.samples.get(3), db.samples.get(404)]),
  "gets a row by a composite id": (db) => db.pairs.get({ rank: 1, text: "apple" }),
  "does not get a row outside the set": (db) => db.samples.where((s) => s.rank.eq(2)).get(1),
  "applies two bounds on one column": (db) => ids(db.samples.where((s) => s.id.gte(9)).where((s) => s.id.gte(3))),
  "applies two equalities on one column": (db) => ids(db.samples.where((s) => s.rank.eq(1).and(s.rank.eq(2)))),
  "applies a list beside an equality": (db) => ids(db.samples.where((s) => s.rank.in([0, 1]).and(s.rank.eq(1)))),
  "applies alternatives": (db) => ids(db.samples.where((s) => s.int.gt(0).or(s.groupId.eq(2)).and(s.rank.ne(1)))),
  "negates alternatives": (db) => ids(db.samples.where((s) => s.int.gt(0).or(s.groupId.eq(2)).not())),
  "compares two columns": (db) => ids(db.samples.where((s) => s.int.gt(s.id))),
  "takes a long list": (db) => ids(db.samples.where((s) => s.id.in(range(3000)))),
  "searches text": (db) => Promise.all(["APP", "Ä", "_"].map((text) => ids(db.samples.search(text)))),
  "gives the first row by id": (db) => db.samples.first(),
  "limits rows": (db) => db.samples.limit(5).select("id").list(),
  "skips rows": (db) => db.samples.offset(14).select("id").list(),
  "skips past the end": (db) => db.samples.offset(40).limit(2).list(),
  "breaks ties by id": (db) =>
    db.samples
      .orderBy((s) => s.rank.desc())
      .limit(7)
      .select("id")
      .list(),
  "orders by two columns": (db) =>
    db.samples
      .orderBy((s) => [s.rank, s.id.desc()])
      .select("id")
      .list(),
  "limits after a filter": (db) =>
    db.samples
      .where((s) => s.text.eq("apple"))
      .limit(2)
      .select("id")
      .list(),
  "limits after a list": (db) =>
    db.samples
      .where((s) => s.rank.in([2, 0]))
      .offset(1)
      .limit(4)
      .select("id")
      .list(),
  "filters after a limit": (db) => ids(db.samples.limit(6).where((s) => s.rank.eq(1))),
  "pages by key": (db) => pages(db.samples.orderBy((s) => s.int.desc())),
  "pages by id": (db) => pages(db.samples),
  "counts rows": (db) => Promise.all([db.samples.count(), db.samples.where((s) => s.text.eq("apple")).count()]),
  "counts a slice": (db) => db.samples.offset(12).limit(9).count(),
  "tells whether rows exist": (db) => Promise.all([db.samples.exists(), db.entries.exists()]),
  "aggregates no rows": (db) =>
    Promise.all([db.entries.count(), db.entries.sum((e) => e.low), db.entries.max((e) => e.low)]),
  "filters and orders groups": (db) =>
    db.samples
      .groupBy(
        (s) => ({ rank: s.rank, groupId: s.groupId }),
        (group) => ({ total: group.sum((s) => s.id) }),
      )
      .where((group) => group.total.gt(20))
      .orderBy((group) => group.total.desc())
      .limit(3)
      .list(),
};

const TRAVERSALS: Readonly<Record<string, NamedQuery[1]>> = {
  "follows a reference to many": (db) => ids(db.groups.where((g) => g.id.lt(3)).samples()),
  "follows a reference to one": (db) => anyOrder(db.samples.group().list()),
  "follows a text key": (db) => ids(db.groups.withId(1).namesakes()),
  "follows a composite key": (db) => anyOrder(db.samples.pair().list()),
  "follows a list of keys": (db) => anyOrder(db.samples.limit(8).listed().list()),
  "slices a traversal": (db) =>
    db.groups
      .samples()
      .orderBy((s) => s.rank.desc())
      .offset(1)
      .limit(4)
      .select("id")
      .list(),
  "counts a traversal": (db) => db.groups.samples().count(),
  "filters by related rows": (db) => db.groups.where((g) => g.samples().exists().not()).list(),
  "reads a related value": (db) =>
    anyOrder(db.samples.select((s) => ({ id: s.id, name: s.group().value((g) => g.name) })).list()),
  "aggregates related rows": (db) =>
    anyOrder(
      db.groups.select((g) => ({ id: g.id, size: g.namesakes().count(), sum: g.samples().sum((s) => s.int) })).list(),
    ),
  "nests the first related rows": (db) =>
    anyOrder(
      db.groups
        .select((g) => ({
          id: g.id,
          top: g
            .samples()
            .orderBy((s) => s.rank.desc())
            .limit(3),
        }))
        .list(),
    ),
};

export const SET_QUERIES: readonly NamedQuery[] = [
  ...Object.entries(ONE_TABLE),
  ...([undefined, "bridge", "fetch", "pushdown"] as const).flatMap((using) =>
    Object.entries(TRAVERSALS).map(([name, ask]): NamedQuery => [name, ask, using]),
  ),
];
