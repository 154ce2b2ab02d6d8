import type { Source } from "../source/source.js";
import { type Check, expectError, expectSame } from "./check.js";
import type { Db } from "./sample.js";
import { entry, onEntries } from "./write-checks.js";

const [A, B, C, D, E] = [1, 2, 3, 4, 5].map(entry);
const CHANGED_MIND = new Error("The suite rolls back.");

async function rolledBack(work: Promise<unknown>): Promise<void> {
  await work.catch((error: unknown) => {
    if (error !== CHANGED_MIND) throw error;
  });
}

export async function transactionChecks(db: Db, source: Source): Promise<Check[]> {
  const empty = (on: Pick<Db, "transaction">): Promise<void> => on.transaction("store", () => {});
  const refused = async (on: Pick<Db, "transaction">): Promise<void> =>
    void (await expectError(empty(on), "unsupported"));
  // A source that starts none by itself may have transactions on some servers only.
  const isRefused =
    !source.begin ||
    (source.implicitTransactions === false &&
      (await refused(db).then(
        () => true,
        () => false,
      )));
  if (isRefused) return [["refuses transactions", () => refused(db)]];
  const checks = [
    onEntries(db, "commits a transaction that sees its own writes", async () => {
      await db.transaction("store", async (tx) => {
        await tx.entries.insert(D);
        await tx.entries.delete(1);
        expectSame(await tx.entries.orderBy((e) => e.id).list(), [B, C, D]);
      });
      return [B, C, D];
    }),
    onEntries(db, "rolls a transaction back", async () => {
      await rolledBack(
        db.transaction("store", async (tx) => {
          await tx.entries.insert(D);
          await tx.entries.updateAll({ low: 0 });
          await tx.entries.delete(2);
          throw CHANGED_MIND;
        }),
      );
      return [A, B, C];
    }),
    onEntries(db, "goes on after a statement that failed and changed nothing", async () => {
      await db.transaction("store", async (tx) => {
        await expectError(tx.entries.insertMany([E, A]), "conflict");
        await tx.entries.insert(D);
      });
      return [A, B, C, D];
    }),
  ];
  if (source.savepoints === false) return [...checks, ["refuses savepoints", () => db.transaction("store", refused)]];
  return [
    ...checks,
    onEntries(db, "rolls back one savepoint and keeps another", async () => {
      await db.transaction("store", async (tx) => {
        await tx.entries.delete(1);
        await rolledBack(
          tx.transaction("store", async (inner) => {
            await inner.transaction("store", (innermost) => innermost.entries.insert(E));
            throw CHANGED_MIND;
          }),
        );
        await tx.transaction("store", (inner) => inner.entries.insert(D));
      });
      return [B, C, D];
    }),
  ];
}
