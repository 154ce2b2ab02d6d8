import type { Document } from "mongodb";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { type Column, columnDetails } from "../../src/plan/table.js";
import type { Insert, WriteResult } from "../../src/plan/write.js";
import { countedColumns, generateValues } from "../../src/source/generate.js";
import { documentReader, documentWriter } from "./documents.js";
import { isTooLarge, oversized } from "./limits.js";
import { READING } from "./options.js";
import { pathOf, projectionOf } from "./paths.js";
import { type Context, readPrimary } from "./runner.js";
import type { Shards } from "./shards.js";
import { checkKey, unenforcedKeys } from "./unique.js";
import { causeOf, clashing, failureOf, type MongoWrite, outcomeOf } from "./write.js";

/** How often an insert counts on again when another process has just taken the same number. */
const ATTEMPTS = 100;

export function insertWrite({ table, rows, returning, unordered = false }: Insert, shards: Shards): MongoWrite {
  const toDocument = documentWriter(table);
  const counted = countedColumns(table, rows);
  // Made here if the store has no say in them, so that it need not wait for them.
  const ready = rows.some((row) => row.includes(undefined)) ? undefined : rows.map(toDocument);

  /** Generates what the rows lack, and checks the keys that no index does. */
  async function complete(
    context: Context,
    keys: readonly (readonly Column[])[],
    rest: readonly Row[],
  ): Promise<{ whole: Row[]; documents: Document[] }> {
    const greatest = await Promise.all(
      counted.map(async (column) => [column, await greatestOf(context, column)] as const),
    );
    const whole = generateValues(table, rest, new Map(greatest));
    const documents = ready ?? whole.map(toDocument);
    for (const key of keys)
      await checkKey(
        context,
        key,
        whole.map((row) => key.map((column) => row[table.columns.indexOf(column)])),
      );
    return { whole, documents };
  }

  async function insert(context: Context, keys: readonly (readonly Column[])[]): Promise<WriteResult> {
    const { collection, runner, signal } = context;
    const done: Row[] = [];
    /** The places in `rows` of those that are not known to be stored. */
    let pending = rows.map((_, i) => i);
    // A caller can go on only from the first of them, so any row stored after that one makes the count uncertain.
    const failure = (cause: unknown, uncertain: boolean): unknown => {
      const [count = rows.length] = pending;
      return failureOf(cause, { count, uncertain: uncertain || count + pending.length < rows.length });
    };
    for (let attempt = 1; ; attempt++) {
      const rest = pending.map((i) => rows[i]);
      const { whole, documents } = await complete(context, keys, rest).catch((error: unknown) => {
        throw failure(error, false);
      });
      if (returning) for (const [i, place] of pending.entries()) done[place] = whole[i];
      try {
        await runner.write(collection.db, signal, (options) =>
          collection.insertMany(documents, { ordered: !unordered, ...options }),
        );
        return { count: rows.length, ...(returning && { rows: done }) };
      } catch (error) {
        // The driver measures every document before it sends the first.
        if (!(error instanceof SetwiseError) && documents.some(isTooLarge)) throw oversized(table);
        const { count, uncertain, refused } = outcomeOf(error);
        // Without an order, what is stored is known only if the server has answered for every document.
        if (!unordered) pending = pending.slice(count);
        else if (count + refused.length === rest.length) pending = refused.map(({ index }) => pending[index]);
        else if (count > 0) throw failure(causeOf(error, table), true);
        const wasTaken = (each: (typeof refused)[number]): boolean =>
          clashing(each, table).some(
            (column) => counted.includes(column) && rest[each.index][table.columns.indexOf(column)] === undefined,
          );
        const mayRetry = attempt < ATTEMPTS && !runner.inTransaction && refused.length > 0;
        if (!mayRetry || !refused.every(wasTaken)) throw failure(causeOf(error, table), uncertain);
      }
    }
  }

  return {
    text: `${table.name}.insertMany(["…${rows.length} documents"]${unordered ? ', {"ordered":false}' : ""})`,
    async run(context) {
      const countedId = counted.find((column) => pathOf(column) === "_id");
      if (countedId && (await shards.scattersIds(context))) throw uncountable(countedId);
      const keys = await unenforcedKeys(context, table, table.columns, shards);
      const work = (): Promise<WriteResult> => insert(context, keys);
      return keys.length + counted.length > 0 ? context.runner.exclusively(table.name, context.signal, work) : work();
    },
  };
}

async function greatestOf(context: Context, column: Column): Promise<bigint> {
  const path = pathOf(column);
  const last = await readPrimary(context, (options) =>
    context.collection.findOne(
      { [path]: { $type: "number" } },
      { ...READING, ...options, sort: { [path]: -1 }, projection: projectionOf([path]) },
    ),
  );
  const value = last ? BigInt(documentReader(column.table, [column])(last)[0] as number) : 0n;
  return value > 0n ? value : 0n;
}

function uncountable(column: Column): SetwiseError {
  const message = `Column "${column.name}" of table "${column.table.name}" cannot be counted on: the collection is not sharded on _id, so two writers could take the same number. Give each row an id, or use t.objectId() or t.uuid().`;
  return new SetwiseError("unsupported", message, columnDetails(column));
}
