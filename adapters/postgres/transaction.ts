import type { BeginOptions, Transaction } from "../../src/source/source.js";
import type { Connection } from "./connection.js";
import { Session } from "./session.js";
import { sqlRunner } from "./sql-text.js";
import { type Database, prepareRead, prepareWrite, translate } from "./statements.js";

export async function begin(
  connection: Connection,
  database: Database,
  options: BeginOptions,
  signal: AbortSignal,
): Promise<Transaction> {
  const fail = (error: unknown): never => {
    throw translate(error, options, database);
  };
  const session = await connection(signal)
    .then((held) => Session.begin(held, options.isolation))
    .catch(fail);
  const inside: Connection = (each) => session.lease(each);

  function level(depth: number, ends: Pick<Transaction, "commit" | "rollback">): Transaction {
    const savepoint = `setwise_${depth + 1}`;
    return {
      ...ends,
      prepare: (fragment) => prepareRead(fragment, inside, database),
      prepareWrite: (write) => prepareWrite(write, inside, database),
      runSql: sqlRunner(inside, database),
      async begin() {
        await session.control(`SAVEPOINT ${savepoint}`).catch(fail);
        return level(depth + 1, {
          commit: () => session.control(`RELEASE ${savepoint}`).catch(fail),
          rollback: () => session.control(`ROLLBACK TO ${savepoint}; RELEASE ${savepoint}`).catch(() => {}),
        });
      },
    };
  }

  return level(0, { commit: () => session.commit().catch(fail), rollback: () => session.rollback() });
}
