import Database from "better-sqlite3";
import { defineFunctions } from "../../adapters/sqlite/functions.js";
import type { Fragment } from "../../src/source/source.js";
import { renderFragment } from "../../src/sql/compiler/render.js";
import { atEnd } from "./connections.js";
import { EMPTY } from "./empty-stores.js";
import { mysqlNumbers } from "./load-sql.js";

/** For an empty database of each kind: `numbers` from 1 as the column i, and the store's own `plan` for a statement. */
const FORMS = {
  postgres: ({ pool }) => ({
    numbers: (count) => `generate_series(1, ${count}) i`,
    plan: async ({ text, values }) => (await pool.query(`EXPLAIN ${text}`, values)).rows.map(Object.values),
  }),
  mysql: ({ raw }) => ({
    numbers: mysqlNumbers,
    plan: async ({ text, values }) =>
      (await raw.execute(`EXPLAIN FORMAT=TRADITIONAL ${text}`, values))[0].map(
        (step) => `${step.table} ${step.type} ${step.key} ${step.Extra}`,
      ),
  }),
  sqlite: ({ file }) => ({
    numbers: (count) => `(WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT ${count}) SELECT i FROM n)`,
    plan({ text, values }) {
      const db = new Database(file);
      defineFunctions(db);
      const steps = db.prepare(`EXPLAIN QUERY PLAN ${text}`).all(values);
      db.close();
      return steps.map(({ detail }) => detail);
    },
  }),
};

/** `lastPlan` gives the store's plan for the last statement that `source` prepared, a step a line. */
export async function withPlans(store: string) {
  const empty = await EMPTY[store]();
  const { source: real, run } = empty;
  const { numbers, plan } = FORMS[store](empty);
  atEnd(() => real.close());
  let last: Fragment;
  const source = {
    ...real,
    prepare(fragment) {
      last = fragment;
      return real.prepare(fragment);
    },
  };
  return { run, numbers, source, lastPlan: async () => (await plan(renderFragment(last, real.dialect))).join("\n") };
}
