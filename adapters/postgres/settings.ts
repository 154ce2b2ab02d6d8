import pg from "pg";
import { type MissingFeatures, missingFeatures } from "./features.js";
import { quote } from "./names.js";
import type { SessionOptions } from "./url.js";

interface Setting {
  readonly name: string;
  /** The default of PostgreSQL itself. */
  readonly usual: string;
  readonly suits: RegExp;
}

/** Values travel as text, and under other settings that would be rounded or misread. */
const SETTINGS: readonly Setting[] = [
  { name: "extra_float_digits", usual: "1", suits: /^[1-3]$/ },
  { name: "DateStyle", usual: "ISO", suits: /^ISO/ },
  { name: "bytea_output", usual: "hex", suits: /^hex$/ },
  { name: "client_encoding", usual: "UTF8", suits: /^UTF8$/ },
  { name: "standard_conforming_strings", usual: "on", suits: /^on$/ },
];

const ASK = `SELECT pg_backend_pid()::text, current_schema()::text,
  (SELECT 'yes' FROM pg_collation WHERE collname = 'und-x-icu' LIMIT 1), current_setting('server_encoding'),
  current_setting('search_path'), ${SETTINGS.map(({ name }) => `current_setting('${name}')`).join(", ")}`;
const ASK_DEFAULTS = `SELECT name, reset_val FROM pg_settings WHERE name IN ('extra_float_digits', 'bytea_output')`;

/** What is known of a connection that has been checked. */
export interface SessionState {
  /** Whether it has one session to itself, which a pooler does not promise. */
  readonly isDirect: boolean;
  /** A statement that gives no rows, and changes settings until its transaction ends. It goes before each other one. */
  readonly localSettings: string | undefined;
  /** Whether the search path is among those settings. */
  readonly hasLocalPath: boolean;
  readonly lacks: MissingFeatures;
}

const states = new WeakMap<pg.Client, SessionState>();

export function stateOf(client: pg.Client): SessionState {
  return states.get(client) as SessionState;
}

/** A pooler makes up the process id that it gives its clients. */
export function isOwnBackend(client: pg.Client, pid: string): boolean {
  return pid === String(Reflect.get(client, "processID"));
}

/**
 * Only a session that is wholly Setwise's has its settings changed for good. Behind a pooler they would not last, and in
 * a user's pool they would reach the user's own statements.
 */
export async function checkSettings(client: pg.Client, isOwn: boolean, wanted: SessionOptions): Promise<SessionState> {
  const ask = async (text: string): Promise<string[][]> => (await client.query({ text, rowMode: "array" })).rows;
  const [[pid, schema, icu, encoding, path, ...values]] = await ask(ASK);
  const isDirect = !wanted.isPooled && isOwnBackend(client, pid);
  // Another client may have left a setting on the session that answered, which the pooler's other sessions lack.
  const defaults = new Map((isDirect ? [] : await ask(ASK_DEFAULTS)) as [string, string][]);
  const changes = SETTINGS.filter(
    ({ name, suits }, i) => !suits.test(values[i]) || !suits.test(defaults.get(name) ?? values[i]),
  ).map(({ name, usual }) => [name, usual]);

  const rest = wanted.searchPath ?? path;
  const searchPath =
    wanted.schema && (wanted.schema !== schema || wanted.searchPath)
      ? [quote(wanted.schema), ...(rest.trim() ? [rest] : [])].join(", ")
      : wanted.searchPath;
  if (searchPath !== undefined) changes.push(["search_path", searchPath]);

  const lasts = isOwn && isDirect;
  const calls = changes.map(([name, value]) => `set_config('${name}', ${pg.escapeLiteral(value)}, ${!lasts})`);
  const setting = calls.length > 0 ? `SELECT WHERE concat(${calls.join(", ")}) IS NULL` : undefined;
  if (setting && lasts) await ask(setting);
  const state = {
    isDirect,
    localSettings: lasts ? undefined : setting,
    hasLocalPath: !lasts && searchPath !== undefined,
    lacks: missingFeatures(encoding, icu !== null),
  };
  states.set(client, state);
  return state;
}
