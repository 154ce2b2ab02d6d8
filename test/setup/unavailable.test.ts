import { once } from "node:events";
import { readdirSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { describeError } from "../../scripts/stores/describe-error.js";
import { startHolder } from "./start-holder.js";

test("a URL that does not work is an error with the store's name and the remedy, but no password", async () => {
  const hangsUp = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => void hangsUp.close());
  await once(hangsUp, "listening");
  const address = `baker:sourdough@127.0.0.1:${(hangsUp.address() as AddressInfo).port}`;

  const holder = startHolder({
    SETWISE_POSTGRES_URL: `postgres://${address}`,
    SETWISE_MONGO_URL: `mongodb://${address}`,
  });

  expect(await holder.exited).toBe(1);
  const log = await holder.log;
  expect(log).toMatch(/PostgreSQL is not available at SETWISE_POSTGRES_URL: .+\nCorrect SETWISE_POSTGRES_URL/);
  expect(log).toMatch(/MongoDB is not available at SETWISE_MONGO_URL: .+\nCorrect SETWISE_MONGO_URL/);
  expect(log).not.toContain("sourdough");
  expect(readdirSync(holder.temporary)).toEqual([]);
});

test("the part of a password that a driver took for a host is hidden too", () => {
  expect(describeError(new Error("no host dough"), "mongodb://baker:sour@dough/x@localhost")).toBe("no host ***");
});
