import { isDeepStrictEqual } from "node:util";
import { featuresOf, nodesOf } from "../features.js";
import { evaluate } from "../naive/expressions.js";
import { evaluateSet } from "../naive/sets.js";
import { give, Overflow, Undecided, widen } from "../naive/values.js";

// A write on plain arrays. Its outcome is { result, rows }, with the table's records afterwards, or { errors }, with
// the codes that may refuse it. If it has both, either is right.

/** The mark of a row that was deleted just now. */
export const NOW = Symbol("now");

export const modelRow = (table, record) =>
  Object.fromEntries(table.columns.map(({ name }) => [name, record[name] ?? null]));

/** Undefined if the rules allow several outcomes, or a value is more than some store holds. */
export function expectedOf(write, world) {
  try {
    const members = (rows = write.table.rows) => {
      const tables = { ...world.tables, [write.table.name]: { ...write.table, rows } };
      return evaluateSet(write.set, { world: { ...world, tables } }).rows;
    };
    const holds = (rows, record) => members(rows).some((row) => row.record === record);
    return METHODS[write.method]({ ...write, world, members, holds });
  } catch (error) {
    if (error instanceof Undecided || error instanceof Overflow) return undefined;
    throw error;
  }
}

const idOf = ({ table, id }) => (table.id.length === 1 ? { [table.id[0]]: id } : id);
const sameId = (table, a, b) => table.id.every((name) => isDeepStrictEqual(a[name], b[name]));
const named = (write) => write.members().filter(({ record }) => sameId(write.table, record, idOf(write)));
const changed = ({ table }, changes) => table.rows.map((old) => (changes.has(old) ? changes.get(old) : old));
const differs = (record, values) =>
  Object.entries(values).some(([name, value]) => !isDeepStrictEqual(value, record[name] ?? null));

function insert(write, records, result) {
  const { table, holds } = write;
  const rows = [...table.rows, ...records];
  const repeats = records.some((record) => rows.some((other) => other !== record && sameId(table, record, other)));
  // Where there are no transactions, the rows before the repeat would stay.
  if (repeats && records.length > 1) throw new Undecided("a batch fails part of the way");
  if (repeats) return { errors: ["conflict", "outside_set"] };
  if (!records.every((record) => holds(rows, record))) return { errors: ["outside_set"] };
  return { result, rows, errors: mayRefuseInserts(write) ? ["outside_set"] : [] };
}

/** A set is judged before the new row is stored, so one that has a limit or reads its own table again may refuse. */
function mayRefuseInserts({ set, table, world }) {
  const question = { fetch: "list", set };
  const nodes = [...nodesOf(question)];
  const starts = nodes.filter((node) => (node.from === "table" ? node.name : node.reference?.target) === table.name);
  const combines = nodes.some(({ step }) => ["limit", "offset", "union", "except", "intersect"].includes(step));
  return starts.length > 1 || combines || featuresOf(question, world).has("own row");
}

function patch(write) {
  const [row] = named(write);
  if (!row) return { errors: ["not_found"] };
  const record = { ...row.record, ...write.values };
  const rows = changed(write, new Map([[row.record, record]]));
  return write.holds(rows, record) ? { result: modelRow(write.table, record), rows } : { errors: ["outside_set"] };
}

function update(write, members, valuesFor) {
  const errors = [];
  const changes = new Map(members.map((row) => [row.record, { ...row.record, ...valuesFor(row, errors) }]));
  if ([...changes.values()].some((record) => record[write.table.softDelete])) errors.push("outside_set");
  return errors.length > 0 ? { errors } : { result: changes.size, rows: changed(write, changes) };
}

function calculate({ table, world, row: name, terms }, row, errors) {
  const entries = Object.entries(terms).map(([field, term]) => {
    const { type, nullable } = table.columns.find((column) => column.name === field);
    const value = give(widen(evaluate(term, { world, [name]: row }), type));
    if (value === null ? !nullable : type.values?.includes(value) === false) errors.push("invalid_value");
    const tooLong = type.kind === "decimal" && value?.length > 30;
    if (tooLong || (typeof value === "bigint" && BigInt.asIntN(64, value) !== value)) throw new Overflow();
    return [field, value];
  });
  return Object.fromEntries(entries);
}

function remove(write, members) {
  const { softDelete, columns } = write.table;
  const mark = columns.find(({ name }) => name === softDelete)?.type.kind === "boolean" || NOW;
  const changes = new Map(members.map(({ record }) => [record, softDelete && { ...record, [softDelete]: mark }]));
  return { result: changes.size, rows: changed(write, changes).filter(Boolean) };
}

const METHODS = {
  patch,
  save: patch,
  insert: (write) => insert(write, write.rows, write.rows[0]),
  insertMany: (write) => insert(write, write.rows, write.rows.length),
  replace(write) {
    const record = { ...idOf(write), ...write.values };
    return named(write).length > 0 ? patch(write) : insert(write, [record], record);
  },
  updateAll: (write) => update(write, write.members(), (row, errors) => write.values ?? calculate(write, row, errors)),
  map(write) {
    const members = write.members().filter(({ record }) => differs(record, write.values));
    return update(write, members, () => write.values);
  },
  delete(write) {
    const { result, rows } = remove(write, named(write));
    return { result: result > 0, rows };
  },
  deleteAll: (write) => ({ ...remove(write, write.members()), errors: write.table.id.length ? [] : ["unsupported"] }),
};
