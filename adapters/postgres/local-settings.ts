import type pg from "pg";
import type { SessionState } from "./settings.js";

/** What `pg` has, and its types leave out. */
interface Query extends pg.Submittable {
  text: string;
  requiresPreparation(): boolean;
  handleCommandComplete(...args: unknown[]): void;
}

const FIRST_WORD = /^(?:[\s(]|--.*|\/\*[\s\S]*?\*\/)*(\w*)/;
const GIVES_ROWS = /^(select|with|values|table|insert|update|delete|merge|fetch|execute|explain|call|)$/i;
const NAMES_NO_TABLE = /^(set|reset|discard|begin|start|commit|end|rollback|abort|savepoint|release)$/i;

/**
 * Sends `settings` before a query, in the same transaction and the same round trip. A pooler therefore gives both to one
 * session, and nothing is left on it afterwards.
 */
export function withLocalSettings(given: pg.Submittable, settings: string | undefined): pg.Submittable {
  if (!settings) return given;
  const query = given as Query;
  const { submit, handleCommandComplete } = query;
  query.handleCommandComplete = () => {
    query.handleCommandComplete = handleCommandComplete;
  };
  if (!query.requiresPreparation()) return Object.assign(query, { text: `${settings}; ${query.text}` });
  query.submit = (connection) => {
    connection.stream.cork?.();
    connection.parse({ name: "", text: settings, types: [] }, true);
    connection.bind({}, true);
    connection.execute(null, true);
    const outcome = submit.call(query, connection);
    connection.stream.uncork?.();
    return outcome;
  };
  return query;
}

/** Statements such as VACUUM must be alone in their transaction, so users' SQL gets the settings only if it needs them. */
export function settingsForSql(text: string, { localSettings, hasLocalPath }: SessionState): string | undefined {
  if (!localSettings) return undefined;
  const [, word] = FIRST_WORD.exec(text) as string[];
  return GIVES_ROWS.test(word) || (hasLocalPath && !NAMES_NO_TABLE.test(word)) ? localSettings : undefined;
}
