import { describeError } from "./describe-error.js";
import type { Run, Store } from "./store.js";

/** Gives the URL of a store: from its environment variable, or else of the first private server that starts. */
export function findStore(store: Store, run: Run): Promise<string> {
  const givenUrl = process.env[store.variable];
  return givenUrl ? useGivenServer(store, run, givenUrl) : startPrivateServer(store, run);
}

async function useGivenServer(store: Store, run: Run, serverUrl: string): Promise<string> {
  const { title, variable } = store;
  const url = await store.prepare(serverUrl, run.name).catch((error: unknown) => {
    throw new Error(
      `${title} is not available at ${variable}: ${describeError(error, serverUrl)}\n` +
        `Correct ${variable} (its user must be able to create databases), or unset it to start a private server.`,
    );
  });
  // A private server vanishes whole; this one outlives the run.
  run.defer(() =>
    store.sweep(serverUrl, run.name).catch((error: unknown) => {
      throw new Error(`Could not remove ${run.name}* from ${title}: ${describeError(error, serverUrl)}`);
    }),
  );
  run.print(`${title}: the server at ${variable}`);
  return url;
}

async function startPrivateServer(store: Store, run: Run): Promise<string> {
  const failures: string[] = [];
  for (const server of store.servers) {
    run.signal.throwIfAborted();
    try {
      const serverUrl = await server.start(run);
      if (serverUrl === undefined) continue;
      const url = await store.prepare(serverUrl, run.name);
      run.print([`${store.title}: ${server.label}`, ...failures].join("\n"));
      return url;
    } catch (error) {
      failures.push(`  ${server.label} failed: ${describeError(error)}`);
    }
  }
  const remedy = `Set ${store.variable} to the URL of a server, start Docker, or ${store.remedy}.`;
  throw new Error([`${store.title} is not available.`, ...failures, remedy].join("\n"));
}
