import { describeError } from "./describe-error.js";
import { startContainer } from "./docker.js";
import { PACKAGES } from "./packages.js";
import { firstThatWorks, toInstall, waysTo } from "./programs.js";
import type { Run, Store } from "./store.js";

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
  const prepared = async (version: string, started: Promise<string>) => ({
    version,
    url: await store.prepare(await started, run.name),
  });
  const ways = waysTo(run, store.package, undefined, (programs) =>
    prepared(programs.version, store.start(run, programs)),
  );
  ways.push({
    label: "Docker",
    variable: "SETWISE_DOCKER",
    attempt: () => prepared(store.container.image, startContainer(run, store.container)),
  });
  const remedy = `Install ${toInstall(store.package)}; or start Docker; or set ${store.variable} to the URL of a server.`;
  const [{ version, url }, label] = await firstThatWorks(ways, title, remedy);
  run.print(`${title}: ${version} (${label})`);
  return url;
}
