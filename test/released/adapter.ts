// A third party's adapter, as it was written for the first release. Do not bring it up to date: it stands for the
// adapters that nobody will. Where such an adapter would pass over what it does not know, this one throws.
import { SetwiseError } from "setwise";
import { locationOf, type Source, storedName, tableOf } from "setwise/adapter";

const TYPED = ["kind", "type", "nullable"];
const PROPERTIES = {
  fragment: ["query", "select", "byKeys", "estimates"],
  query: ["from", "where", "order", "offset", "limit", "limitPer"],
  table: ["kind", "row", "table"],
  ordering: ["by", "descending"],
  literal: [...TYPED, "value"],
  column: [...TYPED, "row", "name", "column", "storeOrder", "means"],
  call: [...TYPED, "op", "args"],
  list: [...TYPED, "args", "values"],
  type: ["kind", "scale", "values", "item", "fields"],
  insert: ["kind", "table", "rows", "returning"],
  update: ["kind", "table", "where", "set", "input", "returning"],
  delete: ["kind", "table", "where", "input"],
  assignment: ["column", "value"],
};
const KINDS = [
  "int",
  "bigint",
  "float",
  "decimal",
  "text",
  "boolean",
  "timestamp",
  "date",
  "uuid",
  "objectId",
  "bytes",
];

function known(name, node) {
  if (!PROPERTIES[name]) throw new Error(`The first release had no node "${name}".`);
  const added = Object.keys(node).find((key) => node[key] !== undefined && !PROPERTIES[name].includes(key));
  if (added) throw new Error(`The first release had no property "${added}" in a node "${name}".`);
  return node;
}

/** Neither is null. */
function compare(a, b, { kind }) {
  if (!KINDS.includes(kind)) throw new Error(`The first release had no comparable kind "${kind}".`);
  if (kind === "decimal") return Math.sign(Number(a) - Number(b));
  if (typeof a === "string" || kind === "bytes") return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : a > b ? 1 : 0;
}

const strict = (operate) => (values, type) => (values.includes(null) ? null : operate(...values, type));
const OPERATORS = {
  eq: strict((a, b, type) => compare(a, b, type) === 0),
  gt: strict((a, b, type) => compare(a, b, type) > 0),
  lt: strict((a, b, type) => compare(a, b, type) < 0),
  not: strict((a) => !a),
  contains: strict((text, part) => text.includes(part)),
  month: strict((moment) => new Date(moment).getUTCMonth() + 1),
  isNull: ([a]) => a === null,
  and: (values) => (values.includes(false) ? false : values.includes(null) ? null : true),
  or: (values) => (values.includes(true) ? true : values.includes(null) ? null : false),
};
const evaluators = {
  ...OPERATORS,
  same: ([a, b]) => (a === null || b === null ? a === b : JSON.stringify(a, bigints) === JSON.stringify(b, bigints)),
};
const bigints = (_, value) => (typeof value === "bigint" ? String(value) : value);

/** `given` holds the values of a write's input. */
function evaluate(expr, record, given?) {
  known("type", known(expr.kind, expr).type);
  if (expr.kind === "literal") return expr.value;
  if (expr.kind === "column")
    return expr.row < 0 && given ? given[expr.name] : (record[storedName(expr.column)] ?? null);
  const values = expr.args.map((arg) => evaluate(arg, record, given));
  if (expr.kind === "call") return evaluators[expr.op](values, expr.args[0].type);
  if (values.includes(null)) return null;
  const matches = (key, i) => {
    const { type } = expr.args[i];
    const items = type.kind === "array" ? values[i].filter((item) => item !== null) : [values[i]];
    return items.some((item) => compare(item, key, type.item?.type ?? type) === 0);
  };
  return expr.values.some((key) => (values.length === 1 ? matches(key, 0) : key.every(matches)));
}

function inOrder(order) {
  return (a, b) => {
    for (const { by, descending } of order.map((ordering) => known("ordering", ordering))) {
      const [x, y] = [evaluate(by, a), evaluate(by, b)];
      const sign = x === null || y === null ? Number(x === null) - Number(y === null) : compare(x, y, by.type);
      if (sign !== 0) return descending ? -sign : sign;
    }
    return 0;
  };
}

function changed(write, records) {
  const { table } = known(write.kind, write);
  if (write.kind === "insert") {
    const all = [...records];
    for (const row of write.rows) {
      const next = (name) => Math.max(0, ...all.map((record) => Number(record[name]))) + 1;
      const cell = (column, i) => (row[i] === undefined ? next(storedName(column)) : row[i]);
      all.push(Object.fromEntries(table.columns.map((column, i) => [storedName(column), cell(column, i)])));
    }
    return { all, touched: all.slice(records.length) };
  }
  const { columns = [], rows = [[]] } = write.input ?? {};
  const inputs = rows.map((row) => Object.fromEntries(columns.map(({ name }, i) => [name, row[i]])));
  const touched = [];
  const all = records.flatMap((record) => {
    const given = inputs.find((input) => write.where.every((condition) => evaluate(condition, record, input) === true));
    if (!given) return [record];
    const set = (write.set ?? []).map((each) => known("assignment", each));
    const values = set.map(({ column, value }) => [storedName(column), evaluate(value, record, given)]);
    touched.push({ ...record, ...Object.fromEntries(values) });
    return write.kind === "delete" ? [] : [touched.at(-1)];
  });
  return { all, touched };
}

function checkUnique(table, records) {
  for (const key of [table.id, ...table.columns.filter(({ unique }) => unique).map((column) => [column])]) {
    const tuples = records.map((record) => key.map((column) => record[storedName(column)] ?? null));
    const texts = tuples.filter((tuple) => !tuple.includes(null)).map((tuple) => JSON.stringify(tuple, bigints));
    if (key.length > 0 && new Set(texts).size < texts.length)
      throw new SetwiseError("conflict", "A key repeats.", { table: table.name, column: key[0].name });
  }
}

/** Tables of records, by their stored names, with values in their declared types. `reads` counts the statements. */
export function arrays(tables: Record<string, readonly object[]>): Source & { reads: number } {
  const store = structuredClone(tables);
  const limits = { maxCount: 100, maxBytes: 100_000 };
  const capabilities = {
    operators: Object.fromEntries(Object.keys(OPERATORS).map((op) => [op, {}])),
    keys: { list: limits, chunk: limits, concurrency: 2 },
    order: {},
    slice: "last" as const,
    writes: { batch: 100, atomic: true },
  };
  const source = {
    reads: 0,
    kind: "arrays",
    location: locationOf("arrays", store),
    identity: () => ({ reader: "arrays", database: "arrays" }),
    capabilities: () => capabilities,
    prepare: (fragment) => ({
      text: `read ${tableOf(fragment).name}`,
      async *run(signal) {
        signal.throwIfAborted();
        source.reads++;
        const { from, where, order, offset, limit } = known("query", known("fragment", fragment).query);
        const records = store[known(from.kind, from).table.name]
          .filter((record) => where.every((condition) => evaluate(condition, record) === true))
          .sort(inOrder(order))
          .slice(offset, limit === undefined ? undefined : offset + limit);
        yield structuredClone(records.map((record) => fragment.select.map((expr) => evaluate(expr, record))));
      },
    }),
    prepareWrite: (write) => ({
      text: `${write.kind} ${write.table.name}`,
      async run() {
        const { all, touched } = changed(write, store[write.table.name]);
        checkUnique(write.table, all);
        store[write.table.name] = structuredClone(all);
        const rows = touched.map((record) => write.table.columns.map((column) => record[storedName(column)] ?? null));
        return { count: touched.length, ...(write.returning && { rows: structuredClone(rows) }) };
      },
    }),
    close: async () => {},
  };
  return source;
}
