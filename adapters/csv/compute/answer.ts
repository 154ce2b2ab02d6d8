import { Layout, type Row } from "../../../src/plan/evaluate.js";
import { junction } from "../../../src/plan/nodes.js";
import { type Expr, type GroupFrom, groupColumns } from "../../../src/plan/query.js";
import type { Column } from "../../../src/plan/table.js";
import { distinctColumns, freeColumns, inputExpressions } from "../../../src/plan/walk.js";
import { BATCH_BYTES, batchesOf, wideBytes } from "../../../src/source/row-size.js";
import type { Fragment } from "../../../src/source/source.js";
import { BLOCK, paced } from "../column-cache/blocks.js";
import type { Held } from "../column-cache/version.js";
import { Groups } from "./groups.js";
import { type Matches, matches, numberedBlocks } from "./matches.js";
import { type Getter, Scope } from "./scope.js";

/** The two ways to a table's rows. */
export interface Access {
  /** Undefined if these columns cannot be held. */
  hold(columns: readonly Column[]): Promise<Held | undefined>;
  /** Takes a fragment with no groups. */
  stream(fragment: Fragment): AsyncIterable<Row[]>;
  readonly signal: AbortSignal;
}

/** A fragment's rows: from held columns if it can be, and else from a stream of the files. */
export async function* answer(fragment: Fragment, access: Access): AsyncGenerator<Row[]> {
  const { query, select } = fragment;
  if (query.from.kind === "group") {
    const groups = await grouped(query.from, access);
    const layout = new Layout(groupColumns(query.from));
    const [passes, project] = [layout.compile(junction("and", query.where)), layout.tuple(select)];
    for await (const batch of paced(groups.batches(), access.signal))
      yield batch.filter((row) => passes(row) === true).map(project);
    return;
  }
  const found = await heldMatches(fragment, access);
  if (!found) return yield* access.stream(fragment);
  const getters = select.map((expr) => found.scope.getter(expr));
  const mostBytes = wideBytes(widestRow(select, found.scope));
  for await (const rows of paced(found.blocks, access.signal)) {
    if (rows.length * mostBytes > BATCH_BYTES) yield* batchesOf(oneByOne(rows, getters), BLOCK);
    else if (rows.length > 0) yield rowsAt(rows, getters);
  }
}

/** A value is held once, however many rows have it, so the rows may be far larger than their columns. */
function widestRow(select: readonly Expr[], scope: Scope): number {
  const vectors = select.flatMap(freeColumns).map((ref) => scope.vector(ref));
  return vectors.reduce((sum, vector) => sum + (vector?.kind === "dictionary" ? vector.widest : 0), 0);
}

function* oneByOne(rows: Int32Array, getters: readonly Getter[]): Generator<Row> {
  for (const row of rows) yield getters.map((valueAt) => valueAt(row));
}

async function heldMatches({ query, select }: Fragment, access: Access): Promise<Matches | undefined> {
  if (query.from.kind !== "table") return undefined;
  const refs = distinctColumns([...query.where, ...select].flatMap(freeColumns));
  const held = await access.hold(refs.map((ref) => ref.column as Column));
  return held && matches(held, query.where, access.signal);
}

async function grouped(from: GroupFrom, access: Access): Promise<Groups> {
  const select = distinctColumns(inputExpressions(from).flatMap(freeColumns));
  const input = { query: from.input, select };
  const found = await heldMatches(input, access);
  if (found) {
    const groups = new Groups(from, found.scope, access.signal);
    for await (const rows of paced(found.blocks, access.signal)) groups.add(rows);
    return groups;
  }
  let batch: Row[] = [];
  const scope = new Scope(({ name }) => {
    const slot = select.findIndex((ref) => ref.name === name);
    return (row) => batch[row][slot];
  });
  const groups = new Groups(from, scope, access.signal);
  for await (batch of from.input.from.kind === "table" ? access.stream(input) : answer(input, access))
    for (const rows of numberedBlocks(batch.length)) groups.add(rows);
  return groups;
}

function rowsAt(rows: Int32Array, getters: readonly Getter[]): Row[] {
  const batch: Row[] = new Array(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const row: Row = new Array(getters.length);
    for (let slot = 0; slot < getters.length; slot++) row[slot] = getters[slot](rows[i]);
    batch[i] = row;
  }
  return batch;
}
