import { inCall } from "../engine/calls.js";
import { sourceFailure } from "../engine/fetch.js";
import type { FetchOptions } from "../engine/run.js";
import { checkCallOptions } from "../model/arguments/options.js";
import type { Federation, Tables } from "../model/federation.js";
import { type Column, storedName, type Table } from "../plan/table.js";
import { checkCount } from "../source/arguments.js";
import type { SchemaSupport, StoredColumn, StoredIndex, StoredTable } from "../source/schema.js";
import type { Source } from "../source/source.js";
import { typeName } from "../values/types.js";
import { isMissing } from "./indexes.js";
import { columnProblem, problem, type SchemaProblem } from "./problem.js";
import { denialOf, sampleProblems, unreadable } from "./sample.js";
import { type Wanted, wantedBy } from "./wanted.js";

/** Compares the model with its live sources, and changes nothing. Gives the differences: none, if they agree. */
export function checkSchema<T extends Tables>(db: Federation<T>, options?: FetchOptions): Promise<SchemaProblem[]>;
export async function checkSchema<T extends Tables>(...args: [Federation<T>, FetchOptions?]): Promise<SchemaProblem[]> {
  const [db, options = {}] = args;
  checkCount("checkSchema", args, 2);
  checkCallOptions("checkSchema", options);
  const { stores, tables } = wantedBy(db, "checkSchema");
  if (!stores) return [];
  return inCall(stores, options, async ({ signal }) => {
    const problems: SchemaProblem[] = [];
    for (const wanted of tables) {
      signal.throwIfAborted();
      const source = stores.source(wanted.table);
      const found = await checkTable(wanted, source, signal).catch((error: unknown) => {
        if (source.schema?.isDenied?.(error)) return [unreadable(wanted.table, error)];
        throw sourceFailure(error, wanted.table, signal);
      });
      problems.push(...found);
    }
    return problems;
  });
}

async function checkTable(wanted: Wanted, source: Source, signal: AbortSignal): Promise<SchemaProblem[]> {
  const { table } = wanted;
  const support = source.schema;
  if (!support || table.query) return sampleProblems(table, table.columns, {}, source, signal);
  const stored = await support.describe(table, signal);
  const denial = !stored || stored.strict ? await firstDenial(table, stored, source, signal) : undefined;
  if (denial) {
    // What the catalog does not show may only be hidden from this user.
    const shown = [...(stored?.columns ?? [])].flatMap(([column, found]) => columnProblems(table, column, found));
    return [unreadable(table, denial), ...shown];
  }
  if (!stored) return [problem("missing_table", table, [], `Source "${table.source}" has no table "${table.name}".`)];

  const { columns } = stored;
  const declared = columns ? table.columns.flatMap((column) => columnProblems(table, column, columns.get(column))) : [];
  const unproven = table.columns.filter(
    ({ name }) => !stored.strict && !declared.some((each) => each.kind !== "null" && each.columns.includes(name)),
  );
  const sampled = await sampleProblems(table, unproven, stored, source, signal);
  return [...declared, ...sampled, ...indexProblems(wanted, stored, support)];
}

/** A column that is missing or of another type is asked for alone, since its own error would hide a denial. */
async function firstDenial(
  table: Table,
  stored: StoredTable | undefined,
  source: Source,
  signal: AbortSignal,
): Promise<unknown> {
  const doubtful = stored ? table.columns.filter((column) => !stored.columns?.get(column)?.type?.fits) : [];
  const others = table.columns.filter((column) => !doubtful.includes(column));
  for (const columns of [others, ...doubtful.map((column) => [column])]) {
    const denial = await denialOf(table, columns, source, signal);
    if (denial) return denial;
  }
  return undefined;
}

function columnProblems(table: Table, column: Column, stored: StoredColumn | undefined): SchemaProblem[] {
  if (!stored)
    return [columnProblem("missing_column", table, column, `is missing: the store has no "${storedName(column)}"`)];
  const { type, nullable = column.nullable } = stored;
  const problems: SchemaProblem[] = [];
  if (type && !type.fits)
    problems.push(
      columnProblem("type", table, column, `is ${typeName(column.type)} in the model, but ${type.name} in the store`),
    );
  // An array of embedded documents is empty where it is null, so either will do.
  const isEmbedded = column.type.kind === "array" && column.type.item.type.kind === "object";
  if (nullable !== column.nullable && !isEmbedded) {
    const complaint = nullable
      ? "may be null in the store, but is not nullable()"
      : "is nullable(), but the store refuses null";
    problems.push(columnProblem("null", table, column, complaint));
  }
  return problems;
}

function indexProblems({ table, indexes }: Wanted, stored: StoredTable, support: SchemaSupport): SchemaProblem[] {
  // What one missing index would serve is not reported again.
  const assumed: StoredIndex[] = [...(stored.indexes ?? [])];
  return indexes.flatMap((index) => {
    if (!stored.indexes || !isMissing(index, { ...stored, indexes: assumed }, support)) return [];
    assumed.push(index);
    const names = index.columns.map(({ name }) => `"${name}"`).join(" and ");
    return index.unique
      ? problem("missing_unique", table, index.columns, `Table "${table.name}" has no unique constraint on ${names}.`)
      : problem(
          "missing_index",
          table,
          index.columns,
          `Table "${table.name}" has no index on the reference key ${names}.`,
        );
  });
}
