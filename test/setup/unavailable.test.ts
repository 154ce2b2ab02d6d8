import { once } from "node:events";
import { readdirSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { describeError } from "../../scripts/stores/describe-error.js";
import { findStore } from "../../scripts/stores/find-store.js";
import { postgres } from "../../scripts/stores/postgres.js";
import { startServer } from "../../scripts/stores/processes.js";
import type { Run, Server } from "../../scripts/stores/store.js";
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

test("when no server starts, the error gives each reason and the remedy", async () => {
  const run: Run = { name: "", folder: "", signal: new AbortController().signal, defer() {}, print() {} };
  const server = (label: string, ...command: string[]): Server => ({
    label,
    start: async () => (await startServer(run, { command, options: {}, ready: /ready/, stopSignal: "SIGKILL" }))[0],
  });
  const servers = [
    server("absent server", "./no-such-program"),
    server("crashing server", process.execPath, "-e", "console.error('disk full'); process.exitCode = 3"),
  ];

  const message = await findStore({ ...postgres, variable: "SETWISE_UNSET_URL", servers }, run).catch(describeError);

  expect(message).toMatch(/^PostgreSQL is not available\.\n {2}absent server failed: .*ENOENT/);
  expect(message).toMatch(/crashing server failed: .*exit code 3\)\ndisk full/);
  expect(message).toMatch(/Set SETWISE_UNSET_URL to the URL of a server, start Docker, or install PostgreSQL/);
});

test("the part of a password that a driver took for a host is hidden too", () => {
  expect(describeError(new Error("no host dough"), "mongodb://baker:sour@dough/x@localhost")).toBe("no host ***");
});
