import { describeError } from "./describe-error.js";
import { startContainer } from "./docker.js";
import { PACKAGES } from "./packages.js";
import { ORIGINS, toInstall } from "./programs.js";
import { type Run, type Store, Unavailable } from "./store.js";

/** Gives the URL of a store: from its environment variable, or else of the first private server that starts. */
export function findStore(store: Store, run: Run): Promise<string> {
  const givenUrl = process.env[store.variable];
  return givenUrl ? useGivenServer(store, run, givenUrl) : startPrivateServer(store, run);
}

async function useGivenServer(store: Store, run: Run, serverUrl: string): Promise<string> {
  const { variable } = store;
  const { title } = PACKAGES[store.package];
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
  const { title } = PACKAGES[store.package];
  const ways = ORIGINS.map(({ label, find }) => ({
    label,
    async start() {
      const programs = await find(run, store.package);
      return { version: programs.version, url: await store.start(run, programs) };
    },
  }));
  ways.push({
    label: "Docker",
    start: async () => ({
      version: store.container.image.split(":")[1],
      url: await startContainer(run, store.container),
    }),
  });

  const failures: string[] = [];
  for (const { label, start } of ways) {
    run.signal.throwIfAborted();
    try {
      const server = await start();
      const url = await store.prepare(server.url, run.name);
      run.print(`${title}: ${server.version} (${label})`);
      return url;
    } catch (error) {
      failures.push(`  ${label}: ${describeError(error)}`);
    }
  }
  const remedy = `Install ${toInstall(store.package)}; or start Docker; or set ${store.variable} to the URL of a server.`;
  throw new Unavailable([`${title} is not available.`, ...failures, remedy].join("\n"));
}
