// The process that owns a run's servers and databases. It cleans up when its channel to the parent closes,
// which the operating system does even for a parent that was killed.
import { describeError } from "./describe-error.js";
import { findStore } from "./find-store.js";
import { mongo } from "./mongo.js";
import { postgres } from "./postgres.js";
import { createRunFolder, removeRunFolder } from "./run-folder.js";
import type { Run } from "./store.js";

const stores = { postgres, mongo };

/** The demo runs without these. */
const optional = {
  redis: async () => (await import("./redis.js")).redis,
  mysql: async () => (await import("./mysql.js")).mysql,
};

export type OptionalStore = keyof typeof optional;
export type StoreUrls = Record<keyof typeof stores, string> & Partial<Record<OptionalStore, string>>;

export type KeeperMessage =
  | { readonly kind: "print"; readonly line: string }
  | { readonly kind: "ready"; readonly urls: StoreUrls }
  | { readonly kind: "failed"; readonly reason: string };

function send(message: KeeperMessage): void {
  // The callback takes the error of a parent that has already gone.
  process.send?.(message, undefined, undefined, () => {});
}

async function findStores(run: Run): Promise<KeeperMessage> {
  const urls: Record<string, string> = {};
  const failures: string[] = [];
  await Promise.all(
    [...Object.keys(stores), ...wanted].map(async (key) => {
      try {
        const store = stores[key as keyof typeof stores] ?? (await optional[key as OptionalStore]());
        urls[key] = await findStore(store, run);
      } catch (error) {
        failures.push(describeError(error));
      }
    }),
  );
  if (failures.length > 0) return { kind: "failed", reason: failures.join("\n\n") };
  return { kind: "ready", urls: urls as StoreUrls };
}

const [name, folder, ...wanted] = process.argv.slice(2);
const cleanUps: (() => Promise<unknown>)[] = [];
const ending = new AbortController();
const ended = new Promise((resolve) => ending.signal.addEventListener("abort", resolve));
for (const event of ["disconnect", "SIGINT", "SIGTERM", "SIGHUP"]) process.on(event, () => ending.abort());
if (!process.connected) process.exit();

// Only now: until the listeners above exist, a signal ends this process with no clean-up.
createRunFolder(folder);
send(
  await findStores({
    name,
    folder,
    signal: ending.signal,
    defer: (cleanUp) => cleanUps.unshift(cleanUp),
    print: (line) => send({ kind: "print", line }),
  }),
);
await ended;

for (const cleanUp of cleanUps) {
  await cleanUp().catch((error: unknown) => {
    console.error(describeError(error));
    process.exitCode = 1;
  });
}
removeRunFolder(folder);
process.exit();
