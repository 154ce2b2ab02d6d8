// The process that owns a run's servers and databases. It cleans up when its channel to the parent closes,
// which the operating system does even for a parent that was killed.
import { describeError } from "./describe-error.js";
import { findStore } from "./find-store.js";
import { createRunFolder, removeRunFolder } from "./run-folder.js";
import { type Run, Unavailable } from "./store.js";

/** Each is loaded with its driver only if it is wanted. */
const STORES = {
  postgres: async () => (await import("./postgres.js")).postgres,
  mongo: async () => (await import("./mongo.js")).mongo,
  redis: async () => (await import("./redis.js")).redis,
  mariadb: async () => (await import("./mysql.js")).mariadb,
  mysql: async () => (await import("./mysql.js")).mysql,
};

export type StoreName = keyof typeof STORES;

export interface Found {
  readonly urls: Partial<Record<StoreName, string>>;
  /** For each store that cannot be had, the reasons and the remedy. */
  readonly missing: Partial<Record<StoreName, string>>;
  /** Those of them whose URL was given, and does not work. */
  readonly broken: StoreName[];
}

export type KeeperMessage =
  { readonly kind: "print"; readonly line: string } | { readonly kind: "ready"; readonly found: Found };

function send(message: KeeperMessage): void {
  // The callback takes the error of a parent that has already gone.
  process.send?.(message, undefined, undefined, () => {});
}

async function findStores(run: Run): Promise<KeeperMessage> {
  const found: Found = { urls: {}, missing: {}, broken: [] };
  await Promise.all(
    (wanted as StoreName[]).map(async (store) => {
      try {
        found.urls[store] = await findStore(await STORES[store](), run);
      } catch (error) {
        found.missing[store] = describeError(error);
        if (!(error instanceof Unavailable)) found.broken.push(store);
      }
    }),
  );
  return { kind: "ready", found };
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
