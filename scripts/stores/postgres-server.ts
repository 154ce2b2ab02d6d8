import { randomUUID } from "node:crypto";
import { chown, mkdtemp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Certificates } from "./certificates.js";
import { freePort, runProgram, type Server, type ServerOptions, startServer } from "./processes.js";
import { findPrograms } from "./programs.js";
import { isRoot } from "./run-folder.js";
import type { Run } from "./store.js";

/** Room for parallel tests, and no durability for data that is thrown away. */
export const serverSettings: readonly string[] = flags({
  max_connections: 300,
  fsync: "off",
  synchronous_commit: "off",
  full_page_writes: "off",
});

/** Under the plain C locale, upper() and lower() would know only ASCII. */
const locale = process.platform === "linux" ? "C.UTF-8" : "en_US.UTF-8";

export interface PostgresOptions extends ServerOptions {
  /** Also takes TLS. */
  readonly tls?: Certificates;
}

/** Makes a new cluster in `data`, and starts it on a loopback port and a Unix socket. Its URL has the password. */
export async function startPostgres(run: Run, { programs, args = [], tls }: PostgresOptions = {}): Promise<Server> {
  const { folder: bin, env } = programs ?? (await findPrograms(run, "postgresql"));
  const folder = await mkdtemp(join(run.folder, "postgres-"));
  const password = randomUUID();
  const user = isRoot ? await unprivilegedUser() : undefined;
  // PostgreSQL takes only a key that is its user's own.
  const files = { password, ...(tls && { "server.key": await readFile(tls.key) }) };
  for (const [name, content] of Object.entries(files)) await writeFile(join(folder, name), content, { mode: 0o600 });
  if (user) for (const name of [".", ...Object.keys(files)]) await chown(join(folder, name), user.uid, user.gid);
  const options = { ...user, cwd: folder, env };

  const access = ["--username=postgres", "--pwfile=password", "--auth=scram-sha-256"];
  const text = ["--encoding=UTF8", `--locale=${locale}`, "--lc-messages=C"];
  run.signal.throwIfAborted();
  await runProgram(join(bin, "initdb"), ["-D", "data", "--no-sync", ...access, ...text], options);

  const port = await freePort();
  const address = flags({
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: folder,
    ...(tls && { ssl: "on", ssl_ca_file: tls.ca, ssl_cert_file: tls.cert, ssl_key_file: join(folder, "server.key") }),
  });
  const server = await startServer(run, {
    command: [join(bin, "postgres"), "-D", "data", ...address, ...serverSettings, ...args],
    options,
    ready: /ready to accept (read.only )?connections/,
    stopSignal: "SIGQUIT", // Immediate shutdown, which still frees shared memory.
  });
  return { ...server, url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`, port, folder };
}

/** PostgreSQL and PgBouncer refuse to run as root. Unlike `postgres`, the user `nobody` is on every system. */
export async function unprivilegedUser(): Promise<{ uid: number; gid: number }> {
  const [uid, gid] = await Promise.all(["-u", "-g"].map((flag) => runProgram("id", [flag, "nobody"])));
  return { uid: Number(uid), gid: Number(gid) };
}

function flags(settings: Record<string, string | number>): string[] {
  return Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
}
