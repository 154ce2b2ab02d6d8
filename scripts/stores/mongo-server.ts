import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient, type MongoClientOptions } from "mongodb";
import { freePort, type Server, type ServerOptions, startServer } from "./processes.js";
import { findPrograms } from "./programs.js";
import type { Run } from "./store.js";

const ELECTION_PATIENCE_MS = 120_000;

/** `enableTestCommands` gives fail points, such as `failCommand`. */
export const testSettings: readonly string[] = [
  "--setParameter=enableTestCommands=1",
  "--setParameter=diagnosticDataCollectionEnabled=false",
];

/** A member of the replica set `name`, which keeps little history and does not linger after SIGTERM. */
export function memberSettings(name: string): string[] {
  return [
    `--replSet=${name}`,
    "--oplogSize=256",
    "--setParameter=minSnapshotHistoryWindowInSeconds=5",
    "--setParameter=shutdownTimeoutMillisForSignaledShutdown=0",
  ];
}

/** Starts mongod on a loopback port. It stands alone unless `args` say otherwise. */
export function startMongod(run: Run, options: ServerOptions = {}): Promise<Server> {
  return startProgram(run, "mongod", { ...options, args: ["--dbpath=.", ...(options.args ?? [])] });
}

/** Starts mongos on a loopback port. `args` must have `--configdb`. */
export function startMongos(run: Run, options: ServerOptions): Promise<Server> {
  return startProgram(run, "mongos", options);
}

/** Starts a replica set of one member. `start()` also waits until it takes writes. */
export async function startOneMemberSet(run: Run, { programs, args = [] }: ServerOptions = {}): Promise<Server> {
  const server = await startMongod(run, { programs, args: [...memberSettings("setwise"), ...args] });
  await initiateAlone(server.url, server.port);
  return { ...server, start: () => server.start().then(() => untilWritable(server.url)) };
}

/** Makes the server at `url`, which knows itself by `port`, the only member of its set. */
export async function initiateAlone(url: string, port: number): Promise<void> {
  const members = [{ _id: 0, host: `127.0.0.1:${port}` }];
  // Data that is thrown away need not wait for the disk.
  const replSetInitiate = { _id: "setwise", members, writeConcernMajorityJournalDefault: false };
  await withClient(url, (client) => client.db("admin").command({ replSetInitiate }));
  await untilWritable(url);
}

function untilWritable(url: string): Promise<void> {
  const deadline = Date.now() + ELECTION_PATIENCE_MS;
  async function wait(client: MongoClient): Promise<void> {
    while (!(await client.db("admin").command({ hello: 1 })).isWritablePrimary) {
      if (Date.now() > deadline) throw new Error("mongod did not become the primary");
      await sleep(50);
    }
  }
  return withClient(url, wait, { serverSelectionTimeoutMS: ELECTION_PATIENCE_MS });
}

async function startProgram(run: Run, program: string, { programs, args = [] }: ServerOptions): Promise<Server> {
  const { folder: bin, env } = programs ?? (await findPrograms(run, "mongodb"));
  const folder = await mkdtemp(join(run.folder, `${program}-`));
  const port = await freePort();
  const address = [`--port=${port}`, "--bind_ip=127.0.0.1", "--nounixsocket"];
  const server = await startServer(run, {
    command: [join(bin, program), ...address, ...testSettings, ...args],
    options: { cwd: folder, env },
    ready: /Waiting for connections/,
    stopSignal: "SIGKILL", // Its data is thrown away.
  });
  return { ...server, url: `mongodb://127.0.0.1:${port}/?directConnection=true`, port, folder };
}

export async function withClient<T>(
  url: string,
  use: (client: MongoClient) => Promise<T>,
  options: MongoClientOptions = { serverSelectionTimeoutMS: 10_000 },
): Promise<T> {
  const client = new MongoClient(url, options);
  try {
    return await use(client);
  } finally {
    await client.close();
  }
}
