import { BSON, type Document } from "mongodb";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import type { Literal } from "../../src/plan/nodes.js";
import type { Expr } from "../../src/plan/query.js";
import { type Column, tableDetails } from "../../src/plan/table.js";
import type { Assignment, Delete, Update, WriteResult } from "../../src/plan/write.js";
import { pause } from "../../src/source/pace.js";
import { withInput } from "../../src/source/with-input.js";
import { appliedResult, PartialWrite } from "../../src/source/write-errors.js";
import { tupleHasher } from "../../src/values/keys.js";
import { rawDocuments } from "./batches.js";
import { CODES, codeOf } from "./codes.js";
import { describeCommand } from "./describe.js";
import { documentReader } from "./documents.js";
import { isTooLarge, oversized } from "./limits.js";
import { keyFilter, matchFilter, pinsId, scopeOf } from "./match.js";
import { COLLATION, DECODING, READING } from "./options.js";
import { pathOf, projectionOf } from "./paths.js";
import { type Context, readPrimary } from "./runner.js";
import type { Shards } from "./shards.js";
import { type Stored, storedDocument } from "./stored-types.js";
import { checkKey, unenforcedKeys } from "./unique.js";
import { needsStoredValue, updateOf } from "./update.js";
import { causeOf, failureOf, type MongoWrite, outcomeOf } from "./write.js";

/** Before 7.1, mongos refuses with these a write of one document that it cannot send to one shard. */
const NEEDS_SHARD_KEY: readonly number[] = [CODES.ShardKeyNotFound, CODES.InvalidOptions];

interface Operation {
  readonly filter: Document;
  readonly update: Document | Document[];
}

/** An update or a delete. One by id is sent for a single document, which also lets the driver retry it. */
export class Change implements MongoWrite {
  readonly #write: Update | Delete;
  readonly #shards: Shards;
  readonly #scope: ReturnType<typeof scopeOf>;
  readonly #isById: boolean;
  readonly #returning: boolean;
  /** These two have an item for each row of the input, or one if there is no input. */
  readonly #sets: readonly (readonly Assignment[])[];
  readonly #operations: readonly Operation[];

  constructor(write: Update | Delete, shards: Shards) {
    const { table, input, where } = write;
    this.#write = write;
    this.#shards = shards;
    this.#scope = scopeOf(table);
    this.#returning = write.kind === "update" && write.returning;
    this.#isById = input !== undefined || this.#returning || pinsId(table, where);
    const set = write.kind === "update" ? write.set : [];
    const fills = input ? input.rows.map((row) => (expr: Expr) => withInput(expr, input, row)) : [(expr: Expr) => expr];
    this.#sets = fills.map((fill) => set.map((each) => ({ ...each, value: fill(each.value) })));
    this.#operations = fills.map((fill, i) => ({
      filter: matchFilter(table, where.map(fill), this.#scope),
      update: updateOf(this.#sets[i], this.#scope),
    }));
  }

  get text(): string {
    const { kind, table } = this.#write;
    const [{ filter, update }, ...others] = this.#operations;
    const method = this.#returning ? "findOneAndUpdate" : `${kind}${this.#isById ? "One" : "Many"}`;
    const text = describeCommand(table.name, method, kind === "update" ? [filter, update] : [filter]);
    return others.length > 0 ? `${text} and ${others.length} like it` : text;
  }

  async run(context: Context): Promise<WriteResult> {
    const { table } = this.#write;
    if (this.#operations.some(isTooLarge)) throw oversized(table);
    const columns = this.#sets[0].map(({ column }) => column);
    const keys = await unenforcedKeys(context, table, columns, this.#shards);
    const work = (): Promise<WriteResult> => this.#change(context, keys);
    return keys.length > 0 ? context.runner.exclusively(table.name, context.signal, work) : work();
  }

  async #change(context: Context, keys: readonly (readonly Column[])[]): Promise<WriteResult> {
    for (const key of keys) {
      // The planner gives the values of a unique column row by row.
      const slot = this.#sets[0].findIndex(({ column }) => column === key[0]);
      const values = this.#sets.map((set) => [(set[slot].value as Literal).value]);
      await checkKey(context, key, values, this.#write.input?.rows);
    }
    const needed = [...new Set(this.#sets.flatMap((set) => set.filter(needsStoredValue).map(({ column }) => column)))];
    if (!this.#isById) {
      return needed.length > 0 ? this.#updateInBatches(context, needed) : this.#send(context, this.#operations, true);
    }
    const isScattered = this.#write.table.id.map(pathOf).join() === "_id" && (await this.#shards.scattersIds(context));
    if (isScattered) await this.#checkIdsAreUnique(context);
    const operations = needed.length > 0 ? await this.#inStoredTypes(context, needed) : this.#operations;
    if (operations.length === 0) return { count: 0 };
    try {
      return await (this.#returning
        ? this.#findAndUpdate(context, operations[0])
        : this.#send(context, operations, false));
    } catch (error) {
      if (!NEEDS_SHARD_KEY.includes(codeOf(error)) || context.runner.inTransaction) throw error;
      if (!isScattered) await this.#checkIdsAreUnique(context);
      // The result then has no rows, and the caller reads the one that it wants.
      return this.#send(context, operations, true);
    }
  }

  /** Finds every document that a write by id may change. */
  get #selector(): Document {
    const { table, input } = this.#write;
    if (!input || input.rows.length === 1) return this.#operations[0].filter;
    return keyFilter(table.id, input.rows);
  }

  /** For a write by id that mongos sends to every shard, each of which would change a document. */
  async #checkIdsAreUnique(context: Context): Promise<void> {
    const { table } = this.#write;
    const stages = [
      { $match: this.#selector },
      { $group: { _id: table.id.map((column) => `$${pathOf(column)}`), n: { $sum: 1 } } },
      { $match: { n: { $gt: 1 } } },
      { $limit: 1 },
    ];
    const repeated = await readPrimary(context, (options) =>
      context.collection.aggregate(stages, { ...READING, ...options }).toArray(),
    ).catch(this.#throwCause);
    if (repeated.length === 0) return;
    const message = `Table "${table.name}" has several documents with the id ${BSON.EJSON.stringify(repeated[0]._id).slice(1, -1)}, so a write by that id is refused. Add a condition on the shard key.`;
    throw new SetwiseError("conflict", message, tableDetails(table));
  }

  /** The operations whose documents exist, with these columns in the types that those documents have. */
  async #inStoredTypes(context: Context, columns: readonly Column[]): Promise<Operation[]> {
    const { table, input } = this.#write;
    const readId = documentReader(table, table.id);
    const hash = tupleHasher(table.id.map(({ type }) => type));
    const places = new Map(input?.rows.map((row: Row, i) => [hash(row), i]));
    const stages = [{ $match: this.#selector }, { $project: projectionOf([...table.id, ...columns].map(pathOf)) }];
    const found: (Operation | undefined)[] = this.#operations.map(() => undefined);
    try {
      for await (const batch of rawDocuments(context, stages))
        for (const bytes of batch) {
          const i = input ? places.get(hash(readId(BSON.deserialize(bytes, DECODING)))) : 0;
          if (i !== undefined)
            found[i] ??= { ...this.#operations[i], update: this.#updateFor(i, storedDocument(bytes)) };
        }
    } catch (error) {
      this.#throwCause(error);
    }
    return found.filter((operation) => operation !== undefined);
  }

  /** Updates many documents, each in its own stored types. Those of a batch that get the same values share an operation. */
  async #updateInBatches(context: Context, columns: readonly Column[]): Promise<WriteResult> {
    const [{ filter }] = this.#operations;
    const $project = projectionOf(["_id", ...columns.map(pathOf)]);
    // In this order, the cursor cannot meet a document again after its update.
    const stages = [{ $match: filter }, { $project }, { $sort: { _id: 1 } }];
    let count = 0;
    try {
      for await (const batch of rawDocuments(context, stages)) {
        const groups = new Map<string, { update: Operation["update"]; ids: unknown[] }>();
        for (const bytes of batch) {
          await pause(context.signal);
          const update = this.#updateFor(0, storedDocument(bytes));
          const key = Buffer.from(BSON.serialize({ update })).toString("latin1");
          const { _id } = BSON.deserialize(bytes, DECODING);
          if (!groups.get(key)?.ids.push(_id)) groups.set(key, { update, ids: [_id] });
        }
        const operations = [...groups.values()].map(({ update, ids }) => ({
          filter: { $and: [{ _id: { $in: ids } }, filter] },
          update,
        }));
        if (operations.length > 0) count += (await this.#send(context, operations, true)).count;
      }
    } catch (error) {
      if (error instanceof PartialWrite) throw new PartialWrite(error.cause, count + error.count, error.uncertain);
      throw failureOf(this.#cause(error), { count, uncertain: false });
    }
    return { count };
  }

  #updateFor(i: number, document: Stored): Operation["update"] {
    return updateOf(this.#sets[i], this.#scope, document);
  }

  async #findAndUpdate({ collection, runner, signal }: Context, { filter, update }: Operation): Promise<WriteResult> {
    const { table } = this.#write;
    const wanted = {
      ...READING,
      returnDocument: "after",
      projection: projectionOf(table.columns.map(pathOf)),
    } as const;
    const document = await runner
      .write(collection.db, signal, (options) => collection.findOneAndUpdate(filter, update, { ...wanted, ...options }))
      .catch((error: unknown) => Promise.reject(failureOf(this.#cause(error), outcomeOf(error))));
    return document ? appliedResult(1, () => [documentReader(table, table.columns)(document)]) : { count: 0 };
  }

  async #send(
    { collection, runner, signal }: Context,
    operations: readonly Operation[],
    isMulti: boolean,
  ): Promise<WriteResult> {
    const { kind } = this.#write;
    const bulk = operations.map(({ filter, update }) => ({
      [`${kind}${isMulti ? "Many" : "One"}`]: { filter, ...(kind === "update" && { update }), collation: COLLATION },
    }));
    const { matchedCount, deletedCount } = await runner
      .write(collection.db, signal, (options) => collection.bulkWrite(bulk as never, { ordered: true, ...options }))
      .catch((error: unknown) =>
        Promise.reject(failureOf(this.#cause(error), outcomeOf(error, isMulti && !this.#isById))),
      );
    return { count: matchedCount + deletedCount };
  }

  #cause(error: unknown): unknown {
    return error instanceof SetwiseError
      ? error
      : (this.#scope.guards.translate(error) ?? causeOf(error, this.#write.table));
  }

  readonly #throwCause = (error: unknown): never => {
    throw this.#cause(error);
  };
}
