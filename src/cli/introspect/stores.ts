import { stat } from "node:fs/promises";
import { messageOf, SetwiseError } from "../../errors.js";
import { untilAborted } from "../../source/abort.js";
import { MYSQL_SCHEME } from "../../source/connection-url.js";
import type { FoundStore, Introspect } from "../../source/description.js";
import { redact } from "../../source/redact.js";
import { Failure } from "../failure.js";
import type { Environment } from "../output.js";

interface StoreKind {
  /** The adapter's function, and its subpath. */
  readonly adapter: string;
  /** What its variable holds. */
  readonly holds: string;
  /** Why it might show no tables. */
  readonly ifEmpty: string;
  readonly scheme?: RegExp;
  /** Only on demand, as some drivers are optional and none is quick to load. */
  load(): Promise<{ readonly introspect: Introspect }>;
}

const NAMES_DATABASE = "Does its URL name the right database, after the host?";
const SERVERS: readonly StoreKind[] = [
  {
    adapter: "postgres",
    holds: "the URL of the PostgreSQL database",
    ifEmpty: `${NAMES_DATABASE} May its user read the tables?`,
    scheme: /^(jdbc:)?postgres(ql)?(\+\w+)?:\/\//,
    load: () => import("../../../adapters/postgres/introspect.js"),
  },
  {
    adapter: "mysql",
    holds: "the URL of the MySQL database",
    ifEmpty: NAMES_DATABASE,
    scheme: MYSQL_SCHEME,
    load: () => import("../../../adapters/mysql/introspect.js"),
  },
  {
    adapter: "mongo",
    holds: "the URL of the MongoDB database",
    ifEmpty: NAMES_DATABASE,
    scheme: /^mongodb(\+srv)?:\/\//,
    load: () => import("../../../adapters/mongo/introspect.js"),
  },
];
const SQLITE: StoreKind = {
  adapter: "sqlite",
  holds: "the path of the SQLite file",
  ifEmpty: "Is it the right file?",
  load: () => import("../../../adapters/sqlite/introspect.js"),
};
const CSV: StoreKind = {
  adapter: "csv",
  holds: "the path of the CSV folder",
  ifEmpty: "Its folder needs files whose names end in .csv.",
  load: () => import("../../../adapters/csv/introspect.js"),
};

/** What other tools put before a path. The model drops it too. */
export const PATH_PREFIX = /^(sqlite|csv|file):(\/\/)?/;

/** One NAME=URL. No message repeats a URL, nor an argument that may be one. */
export interface Given {
  readonly name: string;
  readonly variable: string;
  readonly kind: StoreKind;
  /** As it was given. */
  readonly value: string;
}

export interface Store extends Given, FoundStore {}

export async function parseSources(args: readonly string[], env: Environment): Promise<Given[]> {
  const all: Given[] = [];
  for (const [i, argument] of args.entries()) {
    const [, name, written] = /^([a-z][\w-]*)(?:=(.*))?$/is.exec(argument) ?? [];
    if (name === undefined) {
      const rule = "A name is a letter, then letters, digits, _ or -: crm=postgres://…";
      throw new Failure("usage", `Source ${i + 1} must be given as NAME=URL. ${rule}`);
    }
    const variable = `${name.replaceAll("-", "_").toUpperCase()}_URL`;
    const twin = all.find((other) => other.variable === variable);
    if (twin) throw new Failure("usage", `Sources "${twin.name}" and "${name}" would both read ${variable}.`);
    const value = written ?? env[variable];
    if (!value) throw new Failure("usage", `Source "${name}" has no URL. Give ${name}=URL, or set ${variable}.`);
    all.push({ name, variable, value, kind: await kindOf(name, value) });
  }
  return all;
}

async function kindOf(name: string, value: string): Promise<StoreKind> {
  const server = SERVERS.find(({ scheme }) => scheme?.test(value));
  if (server) return server;
  const stats = await stat(value.replace(PATH_PREFIX, "")).catch(() => undefined);
  if (stats?.isDirectory()) return CSV;
  if (stats && /\.[ct]sv(\.gz)?$/i.test(value))
    throw new Failure("usage", `Source "${name}" is one CSV file. Give the folder that holds it.`);
  if (stats?.isFile()) return SQLITE;
  const forms = "a postgres://, mysql:// or mongodb:// URL, nor the path of a SQLite file or a CSV folder that exists";
  throw new Failure("usage", `Source "${name}" is neither ${forms}.`);
}

export async function openStore(given: Given, sample: number | undefined, signal: AbortSignal): Promise<Store> {
  const { name, kind, value } = given;
  const { introspect } = await kind.load();
  const address = kind.scheme ? value : value.replace(PATH_PREFIX, "");
  try {
    return { ...given, ...(await untilAborted(introspect({ name, address, sample, signal }), signal)) };
  } catch (error) {
    // There is no model yet, so what an adapter refuses in one came from the arguments.
    if (error instanceof SetwiseError && error.code === "invalid_model")
      throw new Failure("usage", `Source "${name}" cannot be used: ${error.message}`);
    if (error instanceof SetwiseError) throw error;
    const reason = messageOf(redact(error, kind.scheme && value));
    throw new Failure("store", `Source "${name}" (${kind.adapter}) cannot be read: ${reason}`);
  }
}
