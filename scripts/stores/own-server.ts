import { makeCertificates } from "./certificates.js";
import { startOneMemberSet } from "./mongo-server.js";
import { createDatabase } from "./mysql-database.js";
import { startMysql } from "./mysql-server.js";
import { type OwnRun, withOwnRun } from "./own-run.js";
import { startPostgres } from "./postgres-server.js";
import type { Server } from "./processes.js";
import { findPrograms } from "./programs.js";
import type { Run } from "./store.js";

const STARTERS = {
  postgres: async (run: Run) => startPostgres(run, { tls: await makeCertificates(run) }),
  async mysql(run: Run) {
    const server = await startMysql(run, { programs: await findPrograms(run, "mariadb") });
    return { ...server, url: await createDatabase(server.url, "own") };
  },
  async mongo(run: Run) {
    const server = await startOneMemberSet(run);
    return { ...server, url: server.url.replace("/?", "/own?") };
  },
};

/** A server to stop and start, which the run's own must never be. Its URL names an empty database. */
export function ownServer(store: keyof typeof STARTERS): Promise<Server & Pick<OwnRun, "close">> {
  return withOwnRun(STARTERS[store]);
}
