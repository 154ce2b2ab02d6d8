import { chown, mkdtemp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { unprivilegedUser } from "./postgres-server.js";
import { freePort, startServer } from "./processes.js";
import { findPrograms } from "./programs.js";
import { isRoot } from "./run-folder.js";
import type { Run } from "./store.js";

/** Starts PgBouncer with `size` connections to one database, and gives the URL through it. */
export async function startPgBouncer(
  run: Run,
  postgresUrl: string,
  size: number,
  mode = "transaction",
): Promise<string> {
  const { host, port, database, user, password } = new pg.Client(postgresUrl);
  const home = await mkdtemp(join(run.folder, "pgbouncer-"));
  const owner = isRoot ? await unprivilegedUser() : undefined;
  if (owner) await chown(home, owner.uid, owner.gid);
  const listenPort = await freePort();
  const target = Object.entries({ host, port, dbname: database, user, password })
    .flatMap(([name, value]) => (value ? `${name}='${String(value).replaceAll("'", "''")}'` : []))
    .join(" ");
  const settings = [
    "[databases]",
    `${database} = ${target}`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${listenPort}`,
    "unix_socket_dir =",
    "auth_type = plain",
    "auth_file = users.txt",
    `pool_mode = ${mode}`,
    `default_pool_size = ${size}`,
    // Each transaction then meets another session than the one before.
    "server_round_robin = 1",
  ];
  await writeFile(join(home, "pgbouncer.ini"), `${settings.join("\n")}\n`);
  const secret = crypto.randomUUID();
  await writeFile(join(home, "users.txt"), `"pooled" "${secret}"\n`);
  const { folder, env } = await findPrograms(run, "pgbouncer");
  await startServer(run, {
    command: [join(folder, "pgbouncer"), "pgbouncer.ini"],
    options: { ...owner, cwd: home, env },
    ready: /process up/,
    stopSignal: "SIGKILL",
  });
  return `postgres://pooled:${secret}@127.0.0.1:${listenPort}/${database}`;
}
