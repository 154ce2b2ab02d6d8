import type { Db, Document } from "mongodb";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { tablesOf } from "../../src/plan/tables.js";
import { OutdatedPlan } from "../../src/source/capabilities.js";
import { tableOf } from "../../src/source/row-reader.js";
import type { Fragment, Statement } from "../../src/source/source.js";
import { type RawBatch, rawBatches } from "./batches.js";
import { CODES, codeOf } from "./codes.js";
import type { Connection } from "./connection.js";
import { coveredCount, holdsNoArray } from "./covered-count.js";
import { describePipeline } from "./describe.js";
import { type FirstRows, firstRows } from "./first-rows.js";
import { Guards } from "./guards.js";
import { checkPipeline } from "./limits.js";
import { projectionOf } from "./paths.js";
import { Pipeline } from "./pipeline.js";
import { batchReader } from "./raw-rows.js";
import type { Context, Runner } from "./runner.js";
import { hasCollation, ignoresCollation } from "./views.js";

/** A source's connection, and what its reads have learnt. */
export interface Reader {
  readonly connection: Connection;
  /** The keys whose index had no array when last asked. It says what to try first, and no more. */
  readonly scalarKeys: Set<string>;
  readonly collatedViews: Set<string>;
}

export function prepareRead(fragment: Fragment, runner: Runner, reader: Reader): Statement {
  const { connection, scalarKeys, collatedViews } = reader;
  const table = tableOf(fragment);
  const { name } = table;
  const guards = new Guards(fragment);
  const pipeline = new Pipeline(fragment.query, guards);
  const ofRows = pipeline.stages.length;
  const paths = fragment.select.map((expr) => pipeline.field(expr));
  const selecting = [...pipeline.stages.slice(ofRows), { $project: projectionOf(paths) }];
  const { stages, trusting } = coveredCount([...pipeline.stages, ...selecting.slice(-1)]);
  const first = firstRows(fragment, pipeline.stages.slice(0, ofRows), guards);
  let sent = stages;

  async function* rows(context: Context, chosen: Document[]): AsyncIterable<Row[]> {
    sent = chosen;
    const read = batchReader(fragment, paths);
    const options = { primary: fragment.primary === true, hasCollation: collatedViews.has(name) };
    for await (const batch of rawBatches(context, chosen, options)) yield read(batch);
  }

  async function* boundedRows(context: Context, { probe, read }: FirstRows): AsyncIterable<Row[]> {
    let found: RawBatch | undefined;
    for await (const batch of rawBatches(context, probe, { primary: fragment.primary === true })) found = batch;
    yield* found ? read(found, (chosen) => rows(context, [...chosen, ...selecting])) : rows(context, stages);
  }

  /** The count by the index alone, or undefined if that may not be trusted. */
  async function trustedCount(context: Context): Promise<Row[] | undefined> {
    // A transaction's snapshot may be older than the index that a plan would show.
    if (!trusting || runner.inTransaction) return undefined;
    const key = `${name}\0${trusting.path}`;
    const count = async (): Promise<Row[]> => {
      const found: Row[] = [];
      for await (const batch of rows(context, trusting.stages)) found.push(...batch);
      return found;
    };
    const [isScalar, early] = await Promise.all([
      holdsNoArray(context, trusting, fragment.primary === true),
      scalarKeys.has(key) ? count() : undefined,
    ]);
    scalarKeys[isScalar ? "add" : "delete"](key);
    return isScalar ? (early ?? count()) : undefined;
  }

  /** Notes which of the fragment's tables are views with a collation, and says whether any is. */
  async function findCollatedViews(db: Db, signal: AbortSignal): Promise<boolean> {
    const tables = [...new Set(tablesOf(fragment.query, fragment.select))];
    for (const each of tables) if (await hasCollation(db, each, signal)) collatedViews.add(each.name);
    return tables.some((each) => collatedViews.has(each.name));
  }

  function checkPlan(isNew: boolean): void {
    const view = tablesOf(fragment.query, fragment.select).find((each) => collatedViews.has(each.name));
    if (view && !ignoresCollation(fragment)) throw new OutdatedPlan(view, "it is a view with a collation", isNew);
  }

  async function* run(signal: AbortSignal): AsyncIterable<Row[]> {
    const release = connection.hold();
    try {
      checkPipeline(stages, table, guards);
      // A guard that fails aborts the transaction, which is too late for the engine to take the calculation over.
      if (runner.inTransaction && (guards.assumesScale || (guards.calculates && runner.avoidsArithmetic)))
        throw guards.tooRisky();
      if (collatedViews.size > 0) checkPlan(false);
      const db = await runner.open(signal);
      const context = { collection: db.collection(name), runner, signal };
      try {
        const counted = await trustedCount(context);
        if (counted) yield counted;
        else yield* first ? boundedRows(context, first) : rows(context, stages);
      } catch (error) {
        // The server refuses the first command, so no row has been given.
        if (codeOf(error) !== CODES.OptionNotSupportedOnView || !(await findCollatedViews(db, signal))) throw error;
        checkPlan(true);
        yield* rows(context, stages);
      }
    } catch (error) {
      const raised = error instanceof SetwiseError ? undefined : guards.translate(error);
      if (raised instanceof SetwiseError && raised.code === "overflow") runner.retryWithoutArithmetic?.();
      throw runner.failure(raised ?? error, signal);
    } finally {
      release();
    }
  }

  return {
    get text() {
      return [...(first ? [first.probe] : []), sent].map((each) => describePipeline(name, each)).join("\n");
    },
    run,
  };
}
