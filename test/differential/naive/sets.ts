import { evaluate } from "./expressions.js";
import { Bag, compare, matches, take, Undecided } from "./values.js";

// Every step is a loop over an array of rows, in the order written.
// A row is { fields, record, keys, identity }: a function for each field, the stored record, the values that it is
// ordered by, and those that break its ties.
// A set is { rows, table, texts, single, ordered, sorted, vague }. `ordered` says that its list has an order, and
// `sorted` that its values have. It is `vague` if it groups ordered rows: how much of that order lasts is left open.

const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([name, x]) => [name, change(x)]));
const textsOf = (terms) => Object.keys(terms).filter((name) => terms[name].type.kind === "text");
const fold = (text: string) => text.toLowerCase().replace(/ς/g, "σ");
const lazily = (terms, scope) => mapValues(terms, (term) => () => evaluate(term, scope));
const keep = (set, test) => ({ ...set, rows: set.rows.filter(test) });
const inSet = (set, row) => set.rows.some(({ record }) => record === row.record);

export const wholeRow = (row) => mapValues(row.fields, (field) => field());

export function evaluateSet({ from, name, steps }, scope) {
  const start =
    from === "table"
      ? scan(scope.world.tables[name])
      : from === "group"
        ? scope[name]
        : { ...setOf(scope[name].table, [{ ...scope[name], keys: [], identity: [] }]), single: true };
  return steps.reduce((set, step) => STEPS[step.step](set, step, scope), start);
}

export function inOrder({ rows, vague }) {
  const byKeys = (a, b) => a.keys.reduce((sign, key, i) => sign || key.sign * compare(key.value, b.keys[i].value), 0);
  const sorted = rows.toSorted((a, b) => byKeys(a, b) || compareAll(a.identity, b.identity));
  if (vague && sorted.some((row, i) => i > 0 && byKeys(row, sorted[i - 1]) === 0))
    throw new Undecided("groups of ordered rows tie");
  return sorted;
}

export function listed(set) {
  return set.ordered ? inOrder(set).map(wholeRow) : Bag.from(set.rows, wholeRow);
}

function compareAll(a, b) {
  return a.reduce((sign, value, i) => sign || compare(value, b[i]), 0);
}

function setOf(table, rows) {
  return { table, rows, texts: table.columns.filter(({ type }) => type.kind === "text").map(({ name }) => name) };
}

function rowOf(table, record, identity) {
  const fields = Object.fromEntries(table.columns.map(({ name, type }) => [name, () => take(record[name], type)]));
  return { table, record, fields, keys: [], identity };
}

function scan(table) {
  const ties = table.columns.filter(({ name, type }) =>
    table.id.length > 0 ? table.id.includes(name) : type.kind !== "json" && type.kind !== "array",
  );
  const records = table.rows.filter((record) => !(table.softDelete && record[table.softDelete]));
  return setOf(
    table,
    records.map((record) =>
      rowOf(
        table,
        record,
        ties.map(({ name, type }) => take(record[name], type)),
      ),
    ),
  );
}

function follow(set, { reference: { kind, target, from, to, path } }, { world }) {
  const table = world.tables[target];
  if (kind === "embedded") {
    const documents = (row) => (row.record[path] ?? []).map((record, i) => rowOf(table, record, [...row.identity, i]));
    return setOf(table, set.rows.flatMap(documents));
  }
  const keys = (row, { name }) => [row.fields[name]()].flat().filter((key) => key !== null);
  const typeOf = ({ type }) => type.item ?? type;
  const related = (a, b) =>
    from.every((own, i) =>
      keys(a, own).some((x) => keys(b, to[i]).some((y) => matches(x, typeOf(own), y, typeOf(to[i])))),
    );
  const single = set.single && kind === "one" && from[0].type.kind !== "array";
  return { ...keep(scan(table), (row) => set.rows.some((origin) => related(origin, row))), single };
}

function select(set, { row: name, fields }, scope) {
  const rows = set.rows.map((row) => ({ ...row, fields: lazily(fields, { ...scope, [name]: row }) }));
  return { ...set, rows, texts: textsOf(fields) };
}

/** `total` gives a group's other fields from its members. */
function group(set, keysOf, total, groups = []) {
  for (const row of set.rows) {
    const keys = keysOf(row);
    const found = groups.find((other) => compareAll(Object.values(keys), Object.values(other.keys)) === 0);
    if (found) found.rows.push(row);
    else groups.push({ keys, rows: [row] });
  }
  const rows = groups.map(({ keys, rows }) => ({
    fields: { ...mapValues(keys, (value) => () => value), ...total({ ...set, rows, single: false, sorted: false }) },
    keys: [],
    identity: Object.values(keys),
  }));
  return { rows, texts: set.texts, single: set.single, vague: set.ordered || set.vague };
}

const STEPS = {
  follow,
  select,
  using: (set) => set,
  pick: (set, { fields }, scope) =>
    select(set, { row: "row", fields: Object.fromEntries(fields.map((field) => [field.name, field])) }, scope),
  where: (set, step, scope) => keep(set, (row) => evaluate(step.test, { ...scope, [step.row]: row }) === true),
  search: (set, { argument }) =>
    keep(set, (row) => set.texts.some((name) => fold(row.fields[name]() ?? "").includes(fold(argument)))),
  withId(set, { argument }) {
    const id = set.table.columns.filter(({ name }) => set.table.id.includes(name));
    const wanted = id.map(({ name, type }) => take(id.length === 1 ? argument : argument[name], type));
    return keep(
      set,
      (row) =>
        compareAll(
          id.map(({ name, type }) => take(row.record[name], type)),
          wanted,
        ) === 0,
    );
  },
  orderBy(set, step, scope) {
    const keysOf = (row) =>
      step.keys.map(({ by, direction }) => ({
        value: evaluate(by, { ...scope, [step.row]: row }),
        sign: direction === "desc" ? -1 : 1,
      }));
    return {
      ...set,
      rows: set.rows.map((row) => ({ ...row, keys: [...keysOf(row), ...row.keys] })),
      ordered: true,
      sorted: true,
    };
  },
  limit: (set, { argument }) => ({ ...set, rows: inOrder(set).slice(0, argument), ordered: true }),
  offset: (set, { argument }) => ({ ...set, rows: inOrder(set).slice(argument), ordered: true }),
  distinct: (set) => group(set, wholeRow, () => ({})),
  groupBy(set, { row: name, keys, group: members, totals }, scope) {
    const groups = group(
      set,
      (row) => mapValues(keys, (key) => evaluate(key, { ...scope, [name]: row })),
      (rows) => lazily(totals, { ...scope, [members]: rows }),
      Object.keys(keys).length === 0 ? [{ keys: {}, rows: [] }] : [],
    );
    return { ...groups, texts: textsOf({ ...keys, ...totals }) };
  },
  union(set, step, scope) {
    const other = evaluateSet(step.other, scope);
    return { ...keep(scan(set.table), (row) => inSet(set, row) || inSet(other, row)), single: set.single };
  },
  intersect(set, step, scope) {
    const other = evaluateSet(step.other, scope);
    return { ...keep(set, (row) => inSet(other, row)), sorted: false };
  },
  except(set, step, scope) {
    const other = evaluateSet(step.other, scope);
    return { ...keep(set, (row) => !inSet(other, row)), sorted: false };
  },
};
