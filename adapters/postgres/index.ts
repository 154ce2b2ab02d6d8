import pg from "pg";
import { messageOf, SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { type Capabilities, supporting, UNLIMITED } from "../../src/source/capabilities.js";
import { rowDecoder } from "../../src/source/decode.js";
import { locationOf } from "../../src/source/location.js";
import { outOfRange } from "../../src/source/misfit.js";
import { redact } from "../../src/source/redact.js";
import type { Fragment, Source } from "../../src/source/source.js";
import type { SqlStatement } from "../../src/sql/parameters.js";
import { renderFragment } from "../../src/sql/render.js";
import { OPERATORS } from "../../src/values/operators.js";
import { postgresDialect } from "./dialect.js";
import { stallsOf } from "./pool.js";
import { readRows } from "./read-rows.js";
import { encoding } from "./values.js";

export interface PostgresOptions {
  /** The schema of tables that name none. Without it, the connection's search path decides. */
  readonly schema?: string;
  /** Set to false for a server built without ICU: `search`, `upper` and `lower` then run in this process. */
  readonly icu?: boolean;
}

const NUMBER_OUT_OF_RANGE = "22003";

function capabilitiesOf(icu: boolean): Capabilities {
  return {
    operators: supporting(OPERATORS.filter((op) => icu || !["search", "upper", "lower"].includes(op))),
    keys: { list: UNLIMITED, chunk: { maxCount: 50_000, maxBytes: 64 * 2 ** 20 }, concurrency: 2 },
    order: {},
    slice: true,
    limitPerKey: true,
    aggregates: ["count", "sum", "min", "max"],
    subqueries: "preferred",
    unnest: true,
    rejectsNul: true,
  };
}

/** A PostgreSQL database, by URL or through a `pg` pool of your own, which `close()` leaves open. */
export function postgres(connection: string | pg.Pool, { schema, icu = true }: PostgresOptions = {}): Source {
  const url = typeof connection === "string" ? connection : undefined;
  if (!url && typeof (connection as pg.Pool | undefined)?.totalCount !== "number") {
    throw new SetwiseError("invalid_model", "postgres() needs a connection URL or a pg Pool.");
  }
  const capabilities = capabilitiesOf(icu);
  const [narrow, wide] = [false, true].map((width) => postgresDialect(schema, width));
  let own: pg.Pool | undefined;

  function pool(): pg.Pool {
    if (typeof connection !== "string") return connection;
    // An idle connection that breaks is simply dropped; unheard, its error would end the process.
    own ??= new pg.Pool({ connectionString: connection }).on("error", () => {});
    return own;
  }

  async function* run(fragment: Fragment, first: SqlStatement, signal: AbortSignal): AsyncIterable<Row[]> {
    const decode = rowDecoder(fragment, encoding);
    let started = false;
    for (let statement = first; ; statement = renderFragment(fragment, wide)) {
      try {
        for await (const batch of readRows(pool(), stallsOf(pool()), statement, signal)) {
          started = true;
          yield batch.map(decode);
        }
        return;
      } catch (error) {
        if (error instanceof SetwiseError) throw error;
        if ((error as pg.DatabaseError).code !== NUMBER_OUT_OF_RANGE) throw redact(error, url);
        if (started || statement !== first) throw outOfRange(fragment, messageOf(error), error);
      }
    }
  }

  return {
    kind: "postgres",
    location: locationOf("postgres", connection, schema, String(icu)),
    capabilities: () => capabilities,
    prepare(fragment) {
      const statement = renderFragment(fragment, narrow);
      return { text: statement.text, run: (signal) => run(fragment, statement, signal) };
    },
    async close() {
      const closing = own;
      own = undefined;
      const ended = closing?.end();
      if (closing) stallsOf(closing).relieve();
      await ended;
    },
  };
}
