import type { Table } from "../plan/table.js";
import type { Source } from "../source/source.js";
import { ANY_TABLE, type Generation, generationOf, neighbour, readerOf, withDependencies } from "./generations.js";
import type { Token } from "./shared-cache.js";
import type { SharedTier } from "./shared-tier.js";

/** The state of some tables, taken before they are read. An entry is valid only under the stamp that it was made with. */
export interface Stamp {
  readonly local: string;
  /** Undefined if their rows must stay in this process. */
  readonly shared: string | undefined;
  /** Whether this read began it, so that the shared tier is not worth asking. */
  readonly isNew: boolean;
}

/** A table whose state cannot be told just now gets no stamp, and so is read uncached. */
export async function takeStamps(
  tables: readonly Table[],
  sourceOf: (table: Table) => Source,
  tier: SharedTier | undefined,
): Promise<Map<Table, Stamp>> {
  const partsOf = (table: Table): Table[] =>
    withDependencies(table).flatMap((part) => (sourceOf(part).dialect ? [part, neighbour(part, ANY_TABLE)] : [part]));
  const all = [...new Set(tables.flatMap(partsOf))];
  const sources = all.map(sourceOf);
  const generations = all.map(({ name }, i) => generationOf(sources[i], name));
  const named = tier ? [...new Set(generations.filter(({ name }) => name !== undefined))] : [];
  const take = async (): Promise<{ counts: number[]; tokens: Token[] | undefined }> => ({
    counts: generations.map(({ count }) => count),
    tokens: named.length > 0 ? await tier?.tokens(named) : [],
  });
  const [first, ...revisions] = await Promise.all([take(), ...all.map((table, i) => revisionOf(sources[i], table))]);
  // A source that starts to watch a table, when asked for its revision, counts that as a change.
  const isOutdated = generations.some(({ count }, i) => sources[i].watch && count !== first.counts[i]);
  const { counts, tokens } = isOutdated ? await take() : first;
  const tokenOf = (generation: Generation): Token | undefined =>
    named.includes(generation) ? tokens?.[named.indexOf(generation)] : { text: "", isNew: false };

  const own = new Map(
    all.map((table, i): [Table, Stamp | undefined] => {
      const [token, revision] = [tokenOf(generations[i]), revisions[i]];
      if (token === undefined || revision === undefined) return [table, undefined];
      const state = JSON.stringify([token.text, revision]);
      const isShared = tier && readerOf(sources[i]) !== undefined;
      return [table, { local: `${counts[i]}${state}`, shared: isShared ? state : undefined, isNew: token.isNew }];
    }),
  );
  return new Map(
    tables.flatMap((table) => {
      const stamp = stampOf(partsOf(table), own);
      return stamp ? [[table, stamp]] : [];
    }),
  );
}

export function stampOf(tables: readonly Table[], stamps: ReadonlyMap<Table, Stamp | undefined>): Stamp | undefined {
  const parts = tables.flatMap((table) => stamps.get(table) ?? []);
  if (parts.length < tables.length) return undefined;
  const isShared = parts.every(({ shared }) => shared !== undefined);
  return {
    local: parts.map(({ local }) => local).join(),
    shared: isShared ? parts.map(({ shared }) => shared).join() : undefined,
    isNew: parts.some(({ isNew }) => isNew),
  };
}

async function revisionOf(source: Source, table: Table): Promise<string | undefined> {
  try {
    return source.revision ? await source.revision(table) : "";
  } catch {
    // The fetch will meet the same fault, and report it in full.
    return undefined;
  }
}
