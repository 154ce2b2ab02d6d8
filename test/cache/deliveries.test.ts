import { expect, test } from "vitest";
import { bank, connectBank, newNamespace } from "./support.js";

test("an invalidation is delivered even if another federation of this process writes meanwhile", async () => {
  const { sources } = await bank("postgres");
  const options = newNamespace().options();
  const other = connectBank(sources.bank).db;
  const { shared } = options;
  const dropTokens = shared.dropTokens.bind(shared);
  let drops = 0;
  shared.dropTokens = async (keys) => {
    await other.accounts.patch(2, { balance: ++drops });
    await dropTokens(keys);
  };
  const { db } = connectBank(sources.bank, options);
  await db.accounts.patch(1, { balance: 11 });
  expect([drops, db.cache.stats().shared.undelivered]).toEqual([1, 0]);
});
