import type { Row } from "../../src/plan/evaluate.js";
import type { Column, Table } from "../../src/plan/table.js";
import { untilAborted } from "../../src/source/abort.js";
import { KeyChecker } from "../../src/source/record-writes.js";
import { uniqueKeys } from "../../src/source/write-errors.js";
import { tupleHasher } from "../../src/values/keys.js";
import { documentReader } from "./documents.js";
import { holdsAllValues, listIndexes } from "./indexes.js";
import { keyFilter } from "./match.js";
import { READING } from "./options.js";
import { pathOf, projectionOf } from "./paths.js";
import { type Context, readPrimary } from "./runner.js";
import type { Shards } from "./shards.js";
import { hasSeveralForms } from "./values.js";

/** The model's unique keys, among the `written` columns, that must be checked by a read. */
export async function unenforcedKeys(
  context: Context,
  table: Table,
  written: readonly Column[],
  shards: Shards,
): Promise<(readonly Column[])[]> {
  const { collection, runner, signal } = context;
  const keys = uniqueKeys(table).filter((key) => key.some((column) => written.includes(column)));
  // An index's refusal would abort the transaction, which can go on after one that a read finds.
  if (runner.inTransaction) return keys;
  let indexes: ReturnType<typeof listIndexes> | undefined;

  async function isEnforced(key: readonly Column[]): Promise<boolean> {
    // An index takes a date's text and its Date for two values, and likewise a double and the decimal that it prints as.
    if (key.some(({ type }) => hasSeveralForms(type))) return false;
    const paths = key.map(pathOf).sort().join();
    if (paths === "_id") return !(await shards.scattersIds(context));
    indexes ??= untilAborted(listIndexes(collection, signal), signal);
    return ((await indexes) ?? []).some(
      (index) => index.unique && Object.keys(index.key).sort().join() === paths && holdsAllValues(index, key),
    );
  }

  const enforced = await Promise.all(keys.map(isEnforced));
  return keys.filter((_, i) => !enforced[i]);
}

/**
 * Throws if these values of a key repeat each other or a stored one. The rows with the ids `changing` give theirs up.
 * Unlike an index, this cannot stop another process that writes the same value at the same moment.
 */
export async function checkKey(
  context: Context,
  key: readonly Column[],
  values: readonly Row[],
  changing: readonly Row[] = [],
): Promise<void> {
  const { table } = key[0];
  const checker = new KeyChecker(key);
  for (const each of values) checker.claim(each);
  const present = values.filter((each) => !each.includes(null));
  if (present.length === 0) return;
  const columns = [...table.id, ...key];
  const hash = tupleHasher(table.id.map(({ type }) => type));
  const givenUp = new Set(changing.map(hash));
  const filter = keyFilter(key, present);
  const projection = projectionOf(columns.map(pathOf));
  const found = await readPrimary(context, (options) =>
    context.collection.find(filter, { ...READING, ...options, projection }).toArray(),
  );
  for (const row of found.map(documentReader(table, columns)))
    if (!givenUp.has(hash(row))) checker.check(row.slice(table.id.length));
}
