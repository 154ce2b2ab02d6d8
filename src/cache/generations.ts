import { digest } from "../plan/fingerprint.js";
import { namedTable, type Table } from "../plan/table.js";
import type { SourceIdentity } from "../source/identity.js";
import type { Source } from "../source/source.js";

/** How often this process has known a stored table to change. All its federations share these. */
export interface Generation {
  /** Its name in the shared tier; undefined if no other process can reach the table. */
  readonly name: string | undefined;
  count: number;
}

interface Known {
  readonly identity: SourceIdentity;
  readonly generations: Map<string, Generation>;
}

const everywhere = new Map<string, Generation>();
const known = new WeakMap<Source, Known>();

function know(source: Source): Known {
  let found = known.get(source);
  if (!found) {
    const identity = ask(source);
    found = { identity, generations: identity.inProcess ? new Map() : everywhere };
    known.set(source, found);
  }
  return found;
}

function ask(source: Source): SourceIdentity {
  try {
    return source.identity?.() ?? {};
  } catch {
    // Its settings cannot be read. Its statements will say so, with the credentials hidden.
    return {};
  }
}

/**
 * A table is known by the last part of its name, in lower case, and never by its server or schema.
 * Two names for one table would give stale rows; one name for two tables only costs misses.
 */
export function generationOf(source: Source, table: Table["name"]): Generation {
  const { identity, generations } = know(source);
  const key = JSON.stringify([source.kind, identity.database, table.slice(table.lastIndexOf(".") + 1).toLowerCase()]);
  let generation = generations.get(key);
  if (!generation) {
    generation = { name: identity.inProcess ? undefined : digest(key), count: 0 };
    generations.set(key, generation);
  }
  return generation;
}

/** Who reads a source's rows, if other processes can know that too. */
export function readerOf(source: Source): string | undefined {
  const { reader, inProcess } = know(source).identity;
  return inProcess || reader === undefined ? undefined : `${source.kind}:${reader}`;
}

/** The tables whose changes show in this one, itself included. */
export function withDependencies(table: Table): Table[] {
  return [table, ...(table.dependsOn ?? [])];
}

/** The name under which a SQL source counts the changes that may have reached any of its tables. */
export const ANY_TABLE = "*";

const neighbours = new WeakMap<Table, Map<string, Table>>();

/** A table of the same source that is known only by name. It is the same object each time, as stamps are found by that. */
export function neighbour(host: Table, name: string): Table {
  const byName = neighbours.get(host) ?? new Map<string, Table>();
  if (!byName.has(name)) neighbours.set(host, byName.set(name, { ...namedTable(host, name), ttl: host.ttl }));
  return byName.get(name) as Table;
}
