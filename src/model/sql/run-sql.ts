import { ANY_TABLE } from "../../cache/generations.js";
import { answerWhole, catalogOf } from "../../engine/answer.js";
import { timed } from "../../engine/batches.js";
import { ONE_ROW, resolveFirst } from "../../engine/resolve-first.js";
import type { Place, Stores } from "../../engine/run.js";
import { inDoubt, withApplied } from "../../engine/writes/applied.js";
import { changedLate } from "../../engine/writes/invalidation.js";
import { messageOf, SetwiseError } from "../../errors.js";
import type { Row } from "../../plan/evaluate.js";
import type { Expr } from "../../plan/query.js";
import type { SqlNode } from "../../plan/sql.js";
import { namedTable, type TableName } from "../../plan/table.js";
import { branchOf } from "../../source/abort.js";
import { setLimits } from "../../source/memory.js";
import type { RunSql, SqlStatement } from "../../source/sql-text.js";
import { PartialWrite } from "../../source/write-errors.js";
import { renderSql } from "../../sql/compiler/render-sql.js";
import type { Typed } from "../../values/types.js";
import { type SqlDecoder, sqlDecoder } from "./sql-decoder.js";

/** A whole statement that a user wrote. */
export interface SqlJob {
  readonly stores: Stores;
  readonly place: Place;
  readonly node: SqlNode<Expr>;
  /** The tables that it changes; undefined if it may change any. */
  readonly writes: readonly TableName[] | undefined;
  /** The declared types of its columns, by name. */
  readonly types: ReadonlyMap<string, Typed>;
  /** Throws if its caller cannot use these columns, so that the error tells what the statement wrote. */
  readonly check?: (columns: SqlRows) => unknown;
}

export interface SqlRows {
  readonly names: readonly string[];
  readonly rows: Row[];
}

/** These would leave a pooled connection in a state that the next statement does not expect. */
const CONTROL =
  /^(?:\s|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(begin|start\s+transaction|commit|end|rollback|abort|savepoint|release)\b/i;

export function mayWrite({ writes }: Pick<SqlJob, "writes">): boolean {
  return writes?.length !== 0;
}

/** Runs a statement on a source, and yields its rows in batches. `counted` hears how many it gave or wrote. */
export async function* runSql(
  job: SqlJob,
  call: AbortSignal,
  counted?: (rows: number) => void,
): AsyncIterable<SqlRows> {
  const { stores, place } = job;
  const { source } = place;
  const whole = branchOf(call);
  const { signal } = whole;
  let finished = false;
  try {
    const { dialect, kind } = stores.source(place);
    if (!dialect) throw new SetwiseError("unsupported", `Source "${source}" (${kind}) cannot run SQL.`, { source });
    checkConfinement(job);
    const table = namedTable(place, "");
    const node = await resolveFirst(
      catalogOf(stores),
      (rewriter) => rewriter.expr(job.node, table) as SqlNode<Expr>,
      async (output) => (await answerWhole({ stores, query: ONE_ROW, output }, signal))[0],
    );
    const statement = renderSql(node, dialect);
    const control = CONTROL.exec(statement.text);
    if (control) {
      const message = `SQL cannot ${control[1].toUpperCase()} here, as connections are shared. Use transaction().`;
      throw new SetwiseError("invalid_transaction", message, { source });
    }
    signal.throwIfAborted();
    setLimits(signal, stores.limits);
    yield* send(job, statement, signal, counted);
    finished = true;
  } finally {
    whole.end(finished);
  }
}

function checkConfinement(job: SqlJob): void {
  const { confinedTo } = job.stores;
  const { source, location } = job.place;
  if (!confinedTo || confinedTo.location === location || !mayWrite(job)) return;
  const hint = job.writes ? "" : " If this SQL only reads, say so with reads().";
  const message = `A transaction on source "${confinedTo.source}" cannot write source "${source}": no write is atomic across stores.${hint}`;
  throw new SetwiseError("invalid_transaction", message, { source });
}

async function* send(
  job: SqlJob,
  { text, values }: SqlStatement,
  signal: AbortSignal,
  counted?: (rows: number) => void,
): AsyncIterable<SqlRows> {
  const { stores, place } = job;
  const { source } = place;
  const run = stores.source(place).runSql as RunSql;
  const spent = { rows: 0, ms: 0 };
  const written = (job.writes?.map(({ name }) => name) ?? [ANY_TABLE]).map((name) => namedTable(place, name));
  const names = job.writes?.map(({ name }) => name) ?? ["*"];
  const applied = names.map((table) => inDoubt({ location: place.location, source, table, kind: "sql" }));
  for (const write of applied) stores.written?.(write);
  let finished = false;
  let hasAnswered = false;
  let decoder: SqlDecoder | undefined;

  async function* batches(): AsyncIterable<Row[]> {
    for await (const { columns, rows, count } of run({ source, text, values, writes: mayWrite(job) }, signal)) {
      hasAnswered = true;
      signal.throwIfAborted();
      spent.rows = Math.max(spent.rows + rows.length, count ?? 0);
      if (rows.length === 0) continue;
      decoder ??= sqlDecoder(columns, job.types, source);
      job.check?.({ names: decoder.names, rows: [] });
      yield rows.map(decoder.decode);
    }
  }

  try {
    for await (const rows of timed(batches(), (ms) => (spent.ms += ms))) yield { names: decoder?.names ?? [], rows };
    counted?.(spent.rows);
    finished = true;
  } catch (error) {
    const failure = failureOf(error instanceof PartialWrite ? error.cause : error, source, signal);
    // A statement that has answered may have committed, even if its rows cannot be read.
    const mayStay = error instanceof PartialWrite || (hasAnswered && mayWrite(job));
    throw mayStay ? withApplied(failure, applied) : failure;
  } finally {
    if (written.length > 0) await stores.changed(written);
    if (written.length > 0 && !finished) changedLate(stores, written);
    stores.onQuery?.({ source, text, ...spent });
  }
}

function failureOf(cause: unknown, source: string, signal: AbortSignal): unknown {
  if (signal.aborted) return signal.reason;
  if (cause instanceof SetwiseError) return cause;
  const message = `Source "${source}" failed to run SQL: ${messageOf(cause)}`;
  return new SetwiseError("source_failed", message, { source, cause });
}
