import { mkdir, mkdtemp } from "node:fs/promises";
import { dirname, join } from "node:path";
import { PACKAGES } from "./packages.js";
import { freePort, runProgram, type Server, type ServerOptions, startServer } from "./processes.js";
import { findPrograms } from "./programs.js";
import { isRoot } from "./run-folder.js";
import type { Run } from "./store.js";

/** Room for parallel tests, no durability, and defaults that would show through a careless query. */
const COMMON = [
  "--max-connections=300",
  "--innodb-flush-log-at-trx-commit=0",
  "--innodb-doublewrite=0",
  "--innodb-file-per-table=0",
  "--default-time-zone=+05:45",
];
const MODE = "--sql-mode=ANSI,NO_BACKSLASH_ESCAPES,PAD_CHAR_TO_FULL_LENGTH";

const SETTINGS = {
  mysql: [...COMMON, MODE, "--skip-log-bin", "--mysqlx=OFF"],
  mariadb: [...COMMON, `${MODE},EMPTY_STRING_IS_NULL`, "--innodb-log-file-size=32M"],
};

export interface MysqlOptions extends ServerOptions {
  /** Also listens on a loopback port, which its URL then names. By default only this user can reach its socket. */
  readonly tcp?: boolean;
}

/** Starts MySQL, or MariaDB if `programs` are its. Its URL names no database, and its root has no password. */
export async function startMysql(run: Run, options: MysqlOptions = {}): Promise<Server> {
  const { name, folder: bin, env } = options.programs ?? (await findPrograms(run, "mysql-server"));
  const { args = [], tcp = false } = options;
  const folder = await mkdtemp(join(run.folder, "mysql-"));
  const [data, socket] = [join(folder, "data"), join(folder, "socket")];
  const program = join(bin, PACKAGES[name].programs[0]);
  const files = ["--no-defaults", `--datadir=${data}`, `--tmpdir=${folder}`, ...(isRoot ? ["--user=root"] : [])];
  const settings = [...SETTINGS[name === "mariadb" ? "mariadb" : "mysql"]];
  const spawning = { cwd: folder, env, signal: run.signal };

  await mkdir(data);
  if (name !== "mariadb") {
    await runProgram(program, [...files, "--initialize-insecure", "--innodb-doublewrite=0"], spawning);
  } else if (tcp) {
    const base = dirname(bin);
    const accounts = [`--basedir=${base}`, "--auth-root-authentication-method=normal", "--skip-test-db"];
    await runProgram(join(base, "bin/mariadb-install-db"), [...files, ...accounts], spawning);
  } else settings.push("--skip-grant-tables"); // With no accounts it needs no system tables, and starts in a second.

  const port = tcp ? await freePort() : 0;
  const network = tcp ? [`--port=${port}`, "--bind-address=127.0.0.1"] : ["--skip-networking"];
  const server = await startServer(run, {
    command: [program, ...files, `--socket=${socket}`, ...network, ...settings, ...args],
    options: { cwd: folder, env },
    ready: /(mysqld|mariadbd): ready for connections/,
    stopSignal: "SIGKILL", // Its data is thrown away.
  });
  const address = tcp ? `127.0.0.1:${port}` : `localhost?socketPath=${encodeURIComponent(socket)}`;
  return { ...server, url: `mysql://root@${address}`, port, folder };
}
