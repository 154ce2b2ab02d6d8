import type { BeginOptions, Source, Transaction } from "../source/source.js";
import type { Connection } from "./connection/connection.js";
import { Session } from "./connection/session.js";
import { prepareRead, sqlRunner } from "./connection/statements.js";
import { type SchemaForms, sqlSchema } from "./schema.js";
import { sqlStatistics } from "./statistics.js";
import { type SqlStore, translate } from "./store.js";

type Statements = Required<Pick<Source, "prepare" | "prepareWrite" | "runSql">>;

/** The members that the sources of all SQL databases share. */
export function sqlSource<Client>(
  store: SqlStore<Client>,
  forms: SchemaForms,
): Statements & Required<Pick<Source, "dialect" | "begin" | "schema" | "statistics">> {
  return {
    ...statementsOn(store.reading, store.writing, store),
    dialect: store.dialect,
    schema: sqlSchema(store, forms),
    statistics: sqlStatistics(store, forms),
    begin: (options, signal) => begin(store, options, signal),
  };
}

function statementsOn<Client>(
  reading: Connection<Client>,
  writing: Connection<Client>,
  store: SqlStore<Client>,
): Statements {
  return {
    prepare: (fragment) => prepareRead(fragment, reading, store),
    prepareWrite: (write) => store.prepareWrite(write, writing),
    runSql: sqlRunner({ reading, writing }, store),
  };
}

async function begin<Client>(
  store: SqlStore<Client>,
  options: BeginOptions,
  signal: AbortSignal,
): Promise<Transaction> {
  const fail = (error: unknown): never => {
    throw translate(error, options, store);
  };
  const session = await store
    .writing(signal)
    .then((held) => Session.begin(held, options.isolation, signal, store.writing))
    .catch(fail);
  const inside: Connection<Client> = (each) => session.lease(each);

  function level(depth: number, ends: Pick<Transaction, "commit" | "rollback">): Transaction {
    const savepoint = `SAVEPOINT setwise_${depth + 1}`;
    return {
      ...ends,
      ...statementsOn(inside, inside, store),
      async begin(_, inner) {
        inner.throwIfAborted();
        await session.control([savepoint], inner).catch(fail);
        return level(depth + 1, {
          commit: () => session.control([`RELEASE ${savepoint}`], inner).catch(fail),
          rollback: () => session.control([`ROLLBACK TO ${savepoint}`, `RELEASE ${savepoint}`], inner).catch(() => {}),
        });
      },
    };
  }

  return level(0, { commit: () => session.commit().catch(fail), rollback: () => session.rollback() });
}
