import type pg from "pg";
import { SetwiseError } from "../../src/errors.js";
import type { Source } from "../../src/source/source.js";
import { qualified, doubleQuoted as quote } from "../../src/sql/names.js";
import { show } from "../../src/values/write.js";
import { clientConfig } from "./identity.js";
import { CHANNEL, Listener } from "./listener.js";

/**
 * The SQL that makes a table announce its changes to `postgres(url, { listen })`. It can be run again.
 * A name such as "billing.invoice" gives the schema.
 */
export function changeTrigger(table: string): string {
  if (!isName(table))
    throw new SetwiseError("invalid_model", `changeTrigger() needs a table's name, not ${show(table)}.`);
  const path = qualified({ name: table, schema: undefined }, undefined);
  const notify = [...path.slice(0, -1), CHANNEL].map(quote).join(".");
  return `CREATE OR REPLACE FUNCTION ${notify}() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_notify('${CHANNEL}', TG_TABLE_NAME);
  RETURN NULL;
END $$;
CREATE OR REPLACE TRIGGER ${CHANNEL}
  AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE ON ${path.map(quote).join(".")}
  FOR EACH STATEMENT EXECUTE FUNCTION ${notify}();
`;
}

/** The part of a source that reports changes to these tables. They are cached only while it is listening. */
export function changeFeed(
  connection: string | pg.Pool,
  tables: readonly string[],
): Pick<Source, "revision" | "watch" | "close"> | undefined {
  if (!Array.isArray(tables) || !tables.every(isName))
    throw new SetwiseError(
      "invalid_model",
      `postgres() needs an array of table names for listen, not ${show(tables)}.`,
    );
  if (tables.length === 0) return undefined;
  const bare = (name: string): string => name.slice(name.lastIndexOf(".") + 1);
  const names = tables.map(bare);
  const listener = new Listener(clientConfig(connection), names);
  return {
    revision: async ({ name }) => (!names.includes(bare(name)) || (await listener.isListening()) ? "" : undefined),
    watch: (changed) => listener.watch(changed),
    close: () => listener.close(),
  };
}

function isName(name: unknown): boolean {
  return typeof name === "string" && name !== "" && !name.includes("\0");
}
