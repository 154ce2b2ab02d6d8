import type { Db, Document } from "mongodb";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { baseTable } from "../../src/plan/query.js";
import type { Table } from "../../src/plan/table.js";
import { untilAborted } from "../../src/source/abort.js";
import { redact } from "../../src/source/redact.js";
import type { Fragment, Statement } from "../../src/source/source.js";
import { countedKey, holdsNoArray } from "./covered-count.js";
import { describePipeline } from "./describe.js";
import { rowReader } from "./documents.js";
import { Guards } from "./guards.js";
import { READING } from "./options.js";
import { projectionOf } from "./paths.js";
import { Pipeline } from "./pipeline.js";

/** `url` is kept out of errors. */
export function prepareRead(fragment: Fragment, open: () => Promise<Db>, url: string | undefined): Statement {
  const { name } = baseTable(fragment.query.from) as Table;
  let compiled = compile(fragment);

  async function* run(signal: AbortSignal): AsyncIterable<Row[]> {
    const toRow = rowReader(fragment, compiled.paths);
    try {
      const collection = (await untilAborted(open(), signal)).collection(name);
      const key = countedKey(fragment.query);
      if (key && (await holdsNoArray(collection, key, signal))) compiled = compile(fragment, key.path);
      const cursor = collection.aggregate(compiled.stages, { ...READING, signal });
      try {
        while (await cursor.hasNext()) yield cursor.readBufferedDocuments().map(toRow);
      } finally {
        await cursor.close();
      }
    } catch (error) {
      throw error instanceof SetwiseError ? error : (compiled.guards.translate(error) ?? redact(error, url));
    }
  }

  return {
    get text() {
      return describePipeline(name, compiled.stages);
    },
    run,
  };
}

function compile(fragment: Fragment, scalarPath?: string): { stages: Document[]; paths: string[]; guards: Guards } {
  const guards = new Guards(fragment, scalarPath);
  const pipeline = new Pipeline(fragment.query, guards);
  const paths = fragment.select.map((expr) => pipeline.field(expr));
  return { stages: [...pipeline.stages, { $project: projectionOf(paths) }], paths, guards };
}
