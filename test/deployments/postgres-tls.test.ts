import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { inspect } from "node:util";
import pg from "pg";
import { federation, sql } from "setwise";
import { postgres } from "setwise/postgres";
import { beforeAll, expect, test, vi } from "vitest";
import { type Certificates, makeCertificates } from "../../scripts/stores/certificates.js";
import { startPostgres } from "../../scripts/stores/postgres-server.js";
import { runProgram } from "../../scripts/stores/processes.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { PATIENTLY } from "../cache/support.js";
import { failure } from "../support/answers.js";
import { atEnd } from "../support/connections.js";
import { newRun } from "../support/new-run.js";

const run = newRun();
const PASSWORD = "hunter2/#?@%";
let files: Certificates & { stranger: string; pfx: string };
let admin: pg.Client;

// The certificate is for 127.0.0.1 alone. The role `server` logs in by that certificate, and `trusted` with nothing.
beforeAll(async () => {
  const [tls, stranger] = await Promise.all([makeCertificates(run, "IP:127.0.0.1"), makeCertificates(run)]);
  files = { ...tls, stranger: stranger.ca, pfx: join(run.folder, "client.p12") };
  await runProgram("openssl", [
    "pkcs12",
    "-export",
    "-in",
    tls.certAndKey,
    "-out",
    files.pfx,
    "-passout",
    "pass:hunter2",
  ]);
  const server = await startPostgres(run, { tls, programs: await findPrograms(run, "postgresql", "18") });
  admin = new pg.Client(server.url);
  await admin.connect();
  atEnd(() => admin.end());
  const rules = ["hostssl all server all cert", "host all trusted all trust", "host all all all scram-sha-256"];
  await writeFile(join(server.folder, "data/pg_hba.conf"), rules.join("\n"));
  await admin.query(
    `CREATE ROLE ann LOGIN PASSWORD '${PASSWORD}'; CREATE ROLE server LOGIN; CREATE ROLE trusted LOGIN`,
  );
  await admin.query("SELECT pg_reload_conf()");
  await vi.waitFor(() => encrypts("", "trusted@127.0.0.1"), PATIENTLY);
});

const ann = (host = "127.0.0.1", password = PASSWORD) => `ann:${encodeURIComponent(password)}@${host}`;

/** In `options`, `{ca}` stands for the path of that file. */
function open(options: string, login = ann()) {
  const query = options.replace(/\{(\w+)\}/g, (_, name) => files[name]);
  const db = federation({
    sources: { a: postgres(`postgres://${login}:${admin.port}/postgres?${query}`) },
    tables: {},
  });
  atEnd(() => db.close());
  return db;
}

async function encrypts(options: string, login?: string) {
  const [row] = await open(options, login).sql("a").list(sql`SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()`);
  return row.ssl;
}

test.each([
  ["sslmode=verify-full&sslrootcert={ca}", ann()],
  ["sslmode=verify-ca&sslrootcert={ca}", ann("localhost")],
  ["sslmode=require&channel_binding=require&sslrootcert={ca}", ann()],
  ["sslnegotiation=direct&sslrootcert={ca}&require_auth=scram-sha-256", ann()],
  ["sslaccept=strict&sslcert={ca}", ann()],
  ["sslmode=require&sslaccept=accept_invalid_certs", ann()],
  ["sslmode=require&uselibpqcompat=true", ann()],
  ["ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory", ann()],
  ["sslmode=no-verify", ann()],
  ["sslrootcert={ca}&sslcert={cert}&sslkey={key}", "server@127.0.0.1"],
  ["sslcert={ca}&sslidentity={pfx}&sslpassword=hunter2", "server@127.0.0.1"],
])("%s logs in over TLS", async (options, login) => {
  expect(await encrypts(options, login)).toBe(true);
});

test.each([
  ["sslrootcert={ca}", ann("127.0.0.1", "hunter2-wrong"), /password authentication failed/],
  ["sslmode=require", ann(), /certificate.*sslrootcert/],
  ["sslaccept=strict", ann(), /certificate/],
  ["sslrootcert=system", ann(), /certificate/],
  ["sslmode=verify-ca&sslrootcert={stranger}", ann(), /certificate/],
  ["sslmode=verify-full&sslrootcert={ca}", ann("localhost"), /does not match/],
  ["sslrootcert={ca}&channel_binding=require", "trusted:hunter2@127.0.0.1", /no login.*channel_binding/],
  ["sslcert={ca}&sslidentity={pfx}&sslpassword=hunter2-wrong", "server@127.0.0.1", /mac verify/],
  ["sslrootcert={ca}.absent", ann(), /ENOENT/],
])("%s fails where it must, and shows no password (case %#)", async (options, login, reason) => {
  const error = await failure(() => encrypts(options, login));
  expect(error).toMatchObject({ code: "source_failed", message: expect.stringMatching(reason) });
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain("hunter2");
});

test("a federation that is never closed keeps no idle connection", async () => {
  const connections = async () =>
    (await admin.query("SELECT FROM pg_stat_activity WHERE application_name = 'left'")).rowCount;
  await encrypts("application_name=left");
  expect(await connections()).toBe(1);
  await expect.poll(connections, { timeout: 60_000, interval: 250 }).toBe(0);
});
