import type pg from "pg";
import { SetwiseError } from "../../src/errors.js";
import type { Source } from "../../src/source/source.js";
import { qualified, doubleQuoted as quote } from "../../src/sql/compiler/names.js";
import { show } from "../../src/values/write.js";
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
  const [target, name] = [path.map(quote).join("."), quote(path[path.length - 1])];
  // Logical replication fires only row triggers, and on a partition these have to be told the table's name.
  return `CREATE OR REPLACE FUNCTION ${notify}() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_notify('${CHANNEL}', coalesce(TG_ARGV[0], TG_TABLE_NAME));
  RETURN NULL;
END $$;
DROP TRIGGER IF EXISTS ${CHANNEL} ON ${target};
CREATE TRIGGER ${CHANNEL} AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE ON ${target}
  FOR EACH STATEMENT EXECUTE FUNCTION ${notify}();
DROP TRIGGER IF EXISTS ${CHANNEL}_replica ON ${target};
CREATE TRIGGER ${CHANNEL}_replica AFTER INSERT OR UPDATE OR DELETE ON ${target}
  FOR EACH ROW EXECUTE FUNCTION ${notify}(${name});
ALTER TABLE ${target} ENABLE ALWAYS TRIGGER ${CHANNEL}, ENABLE REPLICA TRIGGER ${CHANNEL}_replica;
`;
}

/** The part of a source that reports changes to these tables. They are cached only while it is listening. */
export function changeFeed(
  config: pg.PoolConfig,
  isPooled: boolean,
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
  const listener = new Listener(config, isPooled, names);
  return {
    revision: async ({ name }) => (!names.includes(bare(name)) || (await listener.isListening()) ? "" : undefined),
    watch: (changed) => listener.watch(changed),
    close: () => listener.close(),
  };
}

function isName(name: unknown): boolean {
  return typeof name === "string" && name !== "" && !name.includes("\0");
}
