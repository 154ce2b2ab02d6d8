import { federation } from "setwise";
import { SIZES } from "../../src/engine/sizes.js";
import { aroundReads } from "../support/around-reads.js";
import { ask } from "./ask.js";
import { modelOf } from "./model.js";
import { STORES } from "./stores.js";

const USUAL_SIZES = { ...SIZES };

/** Loads a world into its stores. Sizes are the engine's own, so only one world may be open at a time. */
export async function openWorld(world) {
  const loaded = await Promise.all(
    Object.entries(world.sources).map(async ([name, store]) => {
      const tables = Object.values(world.tables).filter(({ source }) => source === name);
      return { name, ...(await STORES[store].load(tables, world)) };
    }),
  );
  const { sizes, statistics } = world;
  const invented = statistics && { statistics: async ({ name }) => statistics.tables[name] };
  const sources = Object.fromEntries(
    loaded.map(({ name, source }) => [name, { ...(sizes ? cramped(source, sizes) : source), ...invented }]),
  );
  if (statistics) Object.assign(SIZES, { few: statistics.few, broadcast: statistics.broadcast });
  if (sizes) Object.assign(SIZES, { batch: sizes.batch, whole: sizes.window, stream: sizes.window });

  // A federation for each strategy, so that they can run at once and still count their own statements.
  const askers = new Map();
  function askerFor(strategy) {
    const statements = [];
    const db = federation({ sources, tables: modelOf(world, () => db), onQuery: (event) => statements.push(event) });
    return async (question) => {
      statements.length = 0;
      const outcome = await ask(question, db, strategy).then(
        (value) => ({ value }),
        (error) => ({ error }),
      );
      return { ...outcome, statements: [...statements] };
    };
  }

  return {
    sources,
    loaded,
    /** Gives { value } or { error }, with the statements that ran. */
    ask(question, strategy) {
      if (!askers.has(strategy)) askers.set(strategy, askerFor(strategy));
      return askers.get(strategy)(question);
    },
    async close() {
      Object.assign(SIZES, USUAL_SIZES);
      await Promise.all(loaded.map(({ drop }) => drop()));
    },
  };
}

/** The same source, taking only a few keys at a time and giving only a few rows. */
function cramped(source, { chunk, batch }) {
  const limits = { maxCount: chunk, maxBytes: Number.POSITIVE_INFINITY };
  async function* inSmallBatches(statement, signal) {
    for await (const rows of statement.run(signal))
      for (let i = 0; i < rows.length; i += batch) yield rows.slice(i, i + batch);
  }
  return {
    ...aroundReads(source, inSmallBatches),
    capabilities(table) {
      const can = source.capabilities(table);
      return { ...can, keys: can.keys && { ...can.keys, list: limits, chunk: limits } };
    },
  };
}
