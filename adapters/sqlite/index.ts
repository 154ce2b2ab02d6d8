import { resolve } from "node:path";
import type Database from "better-sqlite3";
import { SetwiseError } from "../../src/errors.js";
import type { Expr } from "../../src/plan/query.js";
import { checkSourceArguments } from "../../src/source/arguments.js";
import { type Capabilities, supporting, UNLIMITED } from "../../src/source/capabilities.js";
import { serverName } from "../../src/source/identity.js";
import { locationOf } from "../../src/source/location.js";
import { isUrl } from "../../src/source/redact.js";
import type { Source } from "../../src/source/source.js";
import { SQL_CAPABILITIES, wantsEstimates } from "../../src/sql/capabilities.js";
import { nestingOf } from "../../src/sql/compiler/nesting.js";
import { loadDriver } from "../../src/sql/connection/load-driver.js";
import { sqlSource } from "../../src/sql/source.js";
import { OPERATORS } from "../../src/values/operators.js";
import { show } from "../../src/values/write.js";
import { HIDDEN_ORDERS } from "./comparisons.js";
import { realPath } from "./file.js";
import { Pool } from "./pool.js";
import { schemaForms } from "./schema.js";
import { sqliteStore } from "./store.js";
import { TemporaryFile } from "./temporary-file.js";

/** For Setwise's own connections to the file. */
export interface SqliteOptions {
  /** How long a statement waits for another's lock, in milliseconds, before it fails as a conflict. The default is 5,000. */
  readonly busyTimeout?: number;
}

const CAPABILITIES: Capabilities = {
  ...SQL_CAPABILITIES,
  operators: supporting(OPERATORS),
  keys: { list: UNLIMITED, chunk: { maxCount: 50_000, maxBytes: 64 * 2 ** 20 }, concurrency: 1 },
  wantsEstimates: wantsEstimates(HIDDEN_ORDERS, [], HIDDEN_ORDERS),
  unnest: true,
  declines,
  writes: { batch: 10_000, atomic: true, subqueries: true, single: true },
};

/** An expression may be 1,000 deep, and counts again for each query that it is in. The rest is for its exact forms. */
function declines(expr: Expr): string | undefined {
  const { queries, height } = nestingOf(expr);
  return height * (1 + queries / 2) > 320 ? "take an expression that is nested this deeply" : undefined;
}

/** A SQLite file, through better-sqlite3. `":memory:"` gives an empty database that lasts until `close()`. */
export function sqlite(file: string, options?: SqliteOptions): Source;
export function sqlite(...args: [string, SqliteOptions?]): Source {
  checkSourceArguments("sqlite", args, ["busyTimeout"]);
  const [file, { busyTimeout = 5000 } = {}] = args;
  if (typeof file !== "string" || file === "" || file.includes("\0") || isUrl(file))
    throw new SetwiseError("invalid_model", "sqlite() needs the path of a file, as text.");
  if (typeof busyTimeout !== "number" || !(busyTimeout >= 0 && busyTimeout < 2 ** 31))
    throw new SetwiseError("invalid_model", `busyTimeout must be a number of milliseconds, not ${show(busyTimeout)}.`);
  const Driver = loadDriver<typeof Database>("better-sqlite3", "sqlite");
  const temporary = file === ":memory:" ? new TemporaryFile() : undefined;
  const path = resolve(file);
  let own: Pool | undefined;

  function pool(): Pool {
    own ??= new Pool(Driver, temporary?.create() ?? path, busyTimeout);
    return own;
  }

  return {
    kind: "sqlite",
    location: locationOf("sqlite", temporary ?? path),
    capabilities: () => CAPABILITIES,
    ...sqlSource(
      sqliteStore(pool),
      schemaForms(() => pool().path),
    ),
    identity() {
      const name = serverName(realPath(path));
      return temporary ? { inProcess: true } : { reader: name, database: name };
    },
    async close() {
      own?.close();
      own = undefined;
      temporary?.remove();
    },
  };
}
