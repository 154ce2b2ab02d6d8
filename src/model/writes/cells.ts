import { answerWhole, type Request } from "../../engine/answer.js";
import { type Job, storesBeside } from "../../engine/writes/job.js";
import { invalidQuery, SetwiseError } from "../../errors.js";
import { evaluateDeferred } from "../../plan/deferred.js";
import type { Term } from "../../plan/logical.js";
import { literal } from "../../plan/nodes.js";
import { type Column, columnDetails, tableDetails } from "../../plan/table.js";
import { keyType, speller, textToKey } from "../../values/keys.js";
import { type Reader, valueReader, withNull } from "../../values/read.js";
import { commonType, sameType, type Type, typeName } from "../../values/types.js";
import { show } from "../../values/write.js";
import { Expr } from "../expressions/expr.js";
import { convert, termOf } from "../expressions/operands.js";
import { requestFor } from "../sets/request.js";
import { requestOf, Scalar } from "../sets/scalar.js";
import { type Entity, fieldTerm, type State, stateIn } from "../sets/state.js";
import { slice } from "../sets/steps.js";
import type { UntypedRow } from "../sets/untyped.js";

// What may be written to a column.

const readers = new WeakMap<Column, Reader>();
const draftReaders = new WeakMap<Column, Reader>();

export function invalidValue(column: Column, problem: string): SetwiseError {
  return new SetwiseError(
    "invalid_value",
    `Column "${column.name}" of table "${column.table.name}" ${problem}.`,
    columnDetails(column),
  );
}

/** Gives a value in its column's type, as a copy, or throws. */
export function cellReader(column: Column): Reader {
  let reader = readers.get(column);
  if (!reader) {
    const read = withNull(column, valueReader(column.type));
    const mayHoldText = ["text", "array", "json"].includes(column.type.kind);
    reader = (raw) => {
      const value = read(raw);
      if (value === undefined) throw invalidValue(column, complaint(column, raw));
      if (mayHoldText) checkText(column, value);
      return value;
    };
    readers.set(column, reader);
  }
  return reader;
}

/** A value in its column's own form, for hooks to see. One that does not fit is left for a hook to mend. */
export function drafted(column: Column, raw: unknown): unknown {
  if (!draftReaders.has(column)) draftReaders.set(column, valueReader(column.type));
  return raw === null || raw === undefined ? raw : ((draftReaders.get(column) as Reader)(raw) ?? raw);
}

/** Some stores cannot hold such text, and a row must be able to move to any. */
function checkText(column: Column, value: unknown): void {
  if (typeof value === "string") {
    if (value.includes("\0")) throw invalidValue(column, "cannot be given the character U+0000");
    if (!value.isWellFormed()) throw invalidValue(column, "cannot be given half of a surrogate pair");
  } else if (typeof value === "object" && value !== null && !ArrayBuffer.isView(value))
    for (const part of Array.isArray(value) ? value : Object.entries(value).flat()) checkText(column, part);
}

/** The same for the constants that an expression's text is made of. */
function checkConstants(column: Column, term: Term): void {
  if (term.type.kind !== "text") return;
  if (term.kind === "literal") checkText(column, term.value);
  const parts = term.kind === "call" ? term.args : term.kind === "subquery" ? term.outputs : [];
  for (const part of parts) checkConstants(column, part);
}

function complaint({ type }: Column, raw: unknown): string {
  if (raw === undefined) return "needs a value: it has no default, and the set's conditions do not fix it";
  if (raw === null) return "is not nullable";
  if (raw instanceof Expr)
    return "needs a plain value here; expressions of the row are for updateAll((row) => ({ … }))";
  return `needs ${type.kind === "text" && type.values ? `one of ${show(type.values)}` : typeName(type)}, not ${show(raw)}`;
}

export function columnNamed(entity: Entity, name: string): Column {
  const column = entity.columns.find((each) => each.name === name);
  if (column) return column;
  const { table } = entity;
  const isComputed = (new entity.model() as UntypedRow)[name] instanceof Expr;
  const problem = isComputed ? `"${name}" is computed, and cannot be written` : `has no column ${show(name)}`;
  const message = `Table "${table.name}"${isComputed ? ":" : ""} ${problem}. Its columns are ${entity.columns.map((each) => each.name).join(", ")}.`;
  throw invalidQuery(message, { ...tableDetails(table), column: name });
}

export function objectOf(value: unknown, entity: Entity, method: string): UntypedRow {
  const isObject = typeof value === "object" && value !== null && !Array.isArray(value) && !isDeferred(value);
  const hint = isObject ? hiddenContents(value) : "";
  if (isObject && !hint) return value as UntypedRow;
  throw invalidQuery(
    `${method}() on table "${entity.table.name}" needs an object of columns, not ${hint || `${show(value)}.`}`,
    tableDetails(entity.table),
  );
}

/** Says so if an object keeps its contents outside its properties, where it would pass for an empty one. */
function hiddenContents(value: object): string {
  if (value instanceof Promise) return "a promise. Await it first.";
  return Symbol.iterator in value && Object.keys(value).length === 0
    ? "a collection such as a Map or a FormData. Use Object.fromEntries()."
    : "";
}

/** Whether a value must be asked of a store before it can be written. */
export function isDeferred(value: unknown): boolean {
  return typeof value === "object" && (stateIn(value) !== undefined || value instanceof Scalar);
}

/** A copy of the given columns with no undefined ones, in which each set has become its id and each scalar its value. */
export async function settle(job: Job, entity: Entity, given: UntypedRow): Promise<UntypedRow> {
  const settled: UntypedRow = {};
  for (const [name, value] of Object.entries(given)) {
    const column = columnNamed(entity, name);
    const state = stateIn(value);
    if (state) settled[name] = await idOf(job, state, column);
    else if (value instanceof Scalar) settled[name] = await scalarValue(job, value);
    else if (value !== undefined) settled[name] = drafted(column, value);
  }
  return settled;
}

/** The term for the id of a set's rows, in the type in which it matches `column`. */
export function idTerm(state: State, row: symbol, column: Column): Term {
  const id = state.entity?.table.id;
  const type = id?.length === 1 ? keyType(id[0].type, column.type) : undefined;
  if (id && type) return fieldTerm(row, id[0]);
  throw invalidValue(column, "was given a set whose id it cannot hold");
}

function ask(job: Job, request: Request): Promise<unknown[]> {
  return answerWhole({ ...request, stores: storesBeside(job, request.stores) }, job.signal);
}

async function scalarValue(job: Job, scalar: Scalar): Promise<unknown> {
  const standalone = Scalar.standalone(scalar);
  return standalone.result(await ask(job, requestOf(standalone)));
}

async function idOf(job: Job, state: State, column: Column): Promise<unknown> {
  const row = Symbol();
  const output = idTerm(state, row, column);
  const ids = await ask(job, requestFor(slice(state, "limit", 2), "all", { row, output }));
  if (ids.length !== 1)
    throw invalidValue(
      column,
      `was given a set of ${ids.length === 0 ? "no rows" : "several rows"}, and needs exactly one`,
    );
  return asKey(ids[0], output.type, column.type) ?? ids[0];
}

/** A key in the type of the column that is to hold it; undefined if it has no such form. */
export function asKey(key: unknown, from: Type, to: Type): unknown {
  if (from.kind === "text" && to.kind !== "text") return textToKey(to)(key as string) ?? undefined;
  const spellings: unknown[] = [];
  speller(from, to)(key, spellings);
  return spellings[0];
}

/** A new value as a term of the column's type. Only conversions that lose nothing are made. */
export function assignedTerm(column: Column, value: unknown): Term {
  const given = termOf(value);
  if (!given) return literal(cellReader(column)(value), column.type);
  const term = evaluateDeferred(given);
  checkConstants(column, term);
  const common = commonType(term.type, column.type);
  if (common && sameType(common, column.type)) return convert(term, column.type);
  const scale = column.type.kind === "decimal" ? column.type.scale : undefined;
  const remedy = !common
    ? ""
    : term.type.kind === "decimal" && scale !== undefined
      ? ` without rounding: use round(${scale})`
      : " without rounding: use round() and cast()";
  throw invalidValue(column, `is ${typeName(column.type)}, and cannot take ${typeName(term.type)}${remedy}`);
}
