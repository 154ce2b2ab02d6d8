import { type Hints, hintFor } from "../../source/arguments.js";

// How to write what users of other libraries try first.

const WHERE = "Write where((row) => row.id.eq(1).and(row.paid)).";
const ORDER = "Write orderBy((row) => [row.name, row.age.desc()]).";
const SELECT = 'Write select("id", "name"), or select((row) => ({ name: row.name })).';
const SLICE = "Write offset(20).limit(10).";
const GROUP = "Write groupBy((row) => ({ city: row.city }), (group) => ({ n: group.count() })), then where() on that.";

/** For the methods of sets. */
export const SET_SPELLINGS: Hints = {
  where: WHERE,
  orderBy: ORDER,
  select: SELECT,
  groupBy: GROUP,
  ...hintFor("limit offset", SLICE),
  ...Object.fromEntries(
    ["sum", "avg", "min", "max", "value", "values"].map((fn) => [fn, `Write ${fn}((row) => row.total).`]),
  ),
  ...Object.fromEntries(
    ["count", "exists"].map((fn) => [
      fn,
      `Write ${fn}((row) => row.id.gt(1)). A signal or a timeout goes in ${fn}().fetch().`,
    ]),
  ),
  ...Object.fromEntries(["union", "intersect", "except"].map((fn) => [fn, `Write a.${fn}(b).${fn}(c).`])),
  distinct: 'Write select("city").distinct(), or values((row) => row.city).',
  search: 'For one column, write where((row) => row.name.lower().contains("ada")).',
  withId: "A composite id is an object of its columns. For several rows, write where((row) => row.id.in([1, 2])).",
  ...hintFor("one many", "For other columns than the id, give { from, to } as the key."),
};

/** For the methods of expressions. */
export const EXPRESSION_SPELLINGS: Hints = {
  ...hintFor("eq ne", 'For several values, write in([1, 2]). To ignore case, write lower().eq("ada").'),
  ...hintFor("in notIn", "Put the values in an array."),
  ...hintFor("contains startsWith endsWith", 'To ignore case, write lower().contains("ada").'),
  ...hintFor(
    "year month day weekday hour minute second",
    "Date parts are in UTC. For another zone, use a derived() field or sql``.",
  ),
  ...hintFor("asc desc", "To place nulls, order by isNull() first: [row.at.isNull(), row.at.desc()]."),
  ...hintFor("isNull isNotNull not", "Call it on the expression that it tests: row.memo.isNull(), row.paid.not()."),
  ...Object.fromEntries(["add", "sub", "mul", "div", "coalesce"].map((fn) => [fn, `Write a.${fn}(b).${fn}(c).`])),
  has: "Write tags.has(a).and(tags.has(b)).",
};

/** Keys that other libraries take beside a call. Here they are steps of the set, or do not exist. */
export const FOREIGN_OPTIONS: Hints = {
  ...hintFor("where filter AND OR NOT $and $or $nor $expr", `Narrow the set first. ${WHERE}`),
  ...hintFor("orderBy sort order", ORDER),
  ...hintFor("select omit projection columns attributes extras", SELECT),
  ...hintFor("include with populate relations", "Write select((row) => ({ id: row.id, orders: row.orders() }))."),
  ...hintFor("skip take limit offset", `${SLICE} For pages, write page({ size, after }).`),
  ...hintFor("cursor before", "Write page({ size, after }), where after is the next of the page before."),
  ...hintFor("groupBy having by _count _sum _avg _min _max", GROUP),
  distinct: SET_SPELLINGS.distinct,
  ...hintFor(
    "onConflict upsert skipDuplicates ignoreDuplicates updateOnDuplicate",
    "Use replace(id, row) to insert or update, or catch the error whose code is conflict.",
  ),
  returning: "insert, replace and patch give the row as stored.",
  ...hintFor("transaction in", "Inside transaction(), use the sets of the tx that its callback receives."),
};

/** The same, but a request's context may well have such a key of its own. */
export const DOUBTFUL_OPTIONS: Hints = {
  ...hintFor("session tx trx", FOREIGN_OPTIONS.transaction),
  ...hintFor("data set $set update values", "Give the changes as the argument before the options."),
  ...hintFor("query fields", `${WHERE} ${SELECT}`),
  ...hintFor("size after page pageSize perPage next first last", FOREIGN_OPTIONS.cursor),
  ...hintFor("ttl cache cached cacheStrategy", "Write cached({ ttl }) on the set."),
  ...hintFor("maxTimeMS timeoutMS timeoutMs maxWait", "Write { timeout: 1000 }."),
  ...hintFor("withDeleted paranoid", "Write withDeleted() on the set."),
  search: "Write search(text) on the set.",
  abortSignal: "Write { signal }.",
  ...hintFor("isolation isolationLevel", 'Write db.transaction(source, work, { isolation: "serializable" }).'),
  ...hintFor("analyze onProgress batchSize lean new force lock readOnly accessMode collation hint dryRun drop alter"),
};

export function spellingOf(method: string): string {
  return Object.hasOwn(SET_SPELLINGS, method) ? ` ${SET_SPELLINGS[method]}` : "";
}
