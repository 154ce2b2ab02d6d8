import { execFile } from "node:child_process";
import { join } from "node:path";
import { inspect, promisify } from "node:util";
import { createConnection } from "mysql2/promise";
import { checkSchema, createSchema, federation, sql, t, table } from "setwise";
import { mysql } from "setwise/mysql";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { makeCertificates } from "../../scripts/stores/certificates.js";
import { startMysql } from "../../scripts/stores/mysql-server.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { failure } from "../support/answers.js";
import { atEnd, uniqueName } from "../support/connections.js";
import { newRun } from "../support/new-run.js";

const run = newRun();
const PASSWORD = "sour/dough#1";
const LOGIN = `:${encodeURIComponent(PASSWORD)}@`;
const [trusted, stranger, byName] = await Promise.all([
  makeCertificates(run, "IP:127.0.0.1"),
  makeCertificates(run),
  makeCertificates(run, "DNS:localhost"),
]);

const Items = table("s", "item", { id: t.int().id(), tag: t.objectId().generated(), data: t.json().nullable() });

function open(url: string) {
  const db = federation({ sources: { s: mysql(url) }, tables: { items: Items } });
  onTestFinished(() => db.close());
  return db;
}

/** A server with the database "shop" and its table. `user` makes an account, and gives its URL. */
async function start(name: "mysql-server" | "mariadb", version: string, tls?: typeof trusted) {
  const args = tls ? [`--ssl-ca=${tls.ca}`, `--ssl-cert=${tls.cert}`, `--ssl-key=${tls.key}`] : [];
  const server = await startMysql(run, { programs: await findPrograms(run, name, version), args, tcp: true });
  const root = await createConnection({ user: "root", socketPath: join(server.folder, "socket") });
  atEnd(() => root.destroy());
  await root.query("CREATE DATABASE shop");
  const db = federation({ sources: { s: mysql(`${server.url}/shop`) }, tables: { items: Items } });
  await createSchema(db).finally(db.close);
  async function user(privileges = "SELECT", requires = "NONE") {
    const account = uniqueName();
    await root.query(`CREATE USER ${account}@'127.0.0.1' IDENTIFIED BY '${PASSWORD}' REQUIRE ${requires}`);
    await root.query(`GRANT ${privileges} ON shop.item TO ${account}@'127.0.0.1'`);
    return `mysql://${account}${LOGIN}127.0.0.1:${server.port}/shop`;
  }
  return { root, user };
}

/** The TLS version of a connection, as the server reports it; empty without TLS. */
async function tlsVersion(url: string) {
  return (await open(url).sql("s").first(sql`SHOW SESSION STATUS LIKE 'Ssl_version'`)).Value;
}

async function refusal(url: string) {
  const error = await failure(() => open(url).items.count());
  expect(error.code).toBe("source_failed");
  expect(inspect(error, { depth: 9, showHidden: true })).not.toMatch(/sour(\/|%2F)dough/);
  return error.message;
}

describe.each([
  ["mysql-server", "8.4"],
  ["mysql-server", "9.6"],
  ["mariadb", "10.11"],
] as const)("%s %s with TLS and passwords", (name, version) => {
  let server: Awaited<ReturnType<typeof start>>;
  let url: string;

  beforeAll(async () => {
    server = await start(name, version, trusted);
    url = await server.user();
  });

  it.each([
    "ssl-mode=REQUIRED",
    "ssl-mode=PREFERRED",
    "sslmode=require",
    "useSSL=true&requireSSL=true",
    "tls=skip-verify",
    'ssl={"rejectUnauthorized":false}',
    "ssl-mode=VERIFY_CA&ssl-ca=FILE",
    "ssl-mode=VERIFY_IDENTITY&ssl-ca=FILE",
    "sslaccept=strict&sslcert=FILE",
    "sslca=FILE&sslverify=true",
  ])("encrypts with %s", async (query) => {
    expect(await tlsVersion(`${url}?${query.replace("FILE", trusted.ca)}`)).toBe("TLSv1.3");
  });

  it("keeps to the version of TLS that is asked for, or to none", async () => {
    expect(await tlsVersion(`${url}?tls-version=TLSv1.2`)).toBe("TLSv1.2");
    expect(await tlsVersion(`${url}?ssl-mode=DISABLED&allowPublicKeyRetrieval=true`)).toBe("");
  });

  it.each(["ssl-mode=VERIFY_CA&ssl-ca=FILE", "ssl-ca=FILE", "sslaccept=strict", "tls=true", "ssl={}"])(
    "refuses a certificate from another authority with %s",
    async (query) => {
      expect(await refusal(`${url}?${query.replace("FILE", stranger.ca)}`)).toMatch(/TLS failed: .* with ssl-ca\./);
    },
  );

  it("refuses a certificate for another host, if the host is to be checked", async () => {
    const named = `${url.replace("127.0.0.1", "localhost")}?ssl-ca=${trusted.ca}`;
    expect(await refusal(`${named}&ssl-mode=VERIFY_IDENTITY`)).toMatch(/TLS failed: Hostname.* does not match/);
    expect(await tlsVersion(`${named}&ssl-mode=VERIFY_CA`)).toBe("TLSv1.3");
  });

  it("refuses a wrong password, and names a file that is missing", async () => {
    expect(await refusal(`${url.replace("@", "x@")}?ssl-mode=REQUIRED`)).toContain("Access denied");
    expect(await refusal(`${url}?ssl-ca=${join(run.folder, "absent.pem")}`)).toContain("absent.pem");
  });

  it("logs in with a client's certificate", async () => {
    const own = await server.user("SELECT", "X509");
    const pfx = join(run.folder, `${uniqueName()}.p12`);
    const files = ["-in", trusted.cert, "-inkey", trusted.key, "-out", pfx];
    await promisify(execFile)("openssl", ["pkcs12", "-export", ...files, "-passout", "pass:rye"]);
    expect(await refusal(`${own}?ssl-mode=REQUIRED`)).toContain("Access denied");
    expect(await tlsVersion(`${own}?ssl-cert=${trusted.cert}&ssl-key=${trusted.key}`)).toBe("TLSv1.3");
    expect(await tlsVersion(`${own}?sslcert=${trusted.ca}&sslidentity=${pfx}&sslpassword=rye`)).toBe("TLSv1.3");
  });

  it("stops an aborted statement over TLS, for a user who may only connect so", async () => {
    const db = open(`${await server.user("SELECT", "SSL")}?ssl-mode=VERIFY_IDENTITY&ssl-ca=${trusted.ca}`);
    const sleepers = async () =>
      (await server.root.query("SELECT ID FROM information_schema.PROCESSLIST WHERE STATE = 'User sleep'"))[0];
    const controller = new AbortController();
    // In a transaction the connection stays open, so only KILL can end the statement and let the count run.
    const counted = db.transaction("s", async (tx) => {
      const slow = tx.sql("s").list(sql`SELECT SLEEP(600)`.reads(), { signal: controller.signal });
      await expect(slow).rejects.toMatchObject({ code: "aborted" });
      return tx.items.where((item) => item.id.lt(0)).count();
    });
    await expect.poll(sleepers, { timeout: 30_000 }).toHaveLength(1);
    controller.abort();
    expect(await counted).toBe(0);
  });

  // MariaDB says only that access is denied.
  it.runIf(name === "mysql-server")("says what to add where the server takes only TLS", async () => {
    await server.root.query("SET GLOBAL require_secure_transport = ON");
    onTestFinished(async () => void (await server.root.query("SET GLOBAL require_secure_transport = OFF")));
    expect(await refusal(`${url}?allowPublicKeyRetrieval=true`)).toContain("ssl-mode=REQUIRED");
  });

  it.runIf(name === "mysql-server")(
    "says what to add for the default password plugin, and each remedy works",
    async () => {
      // Each new account is missing from the server's cache of logins.
      expect(await refusal(await server.user())).toMatch(/ssl-mode=REQUIRED.*allowPublicKeyRetrieval=true/);
      const [[{ folder }]] = await server.root.query("SELECT @@datadir AS folder");
      const pinned = `server-public-key-path=${join(folder, "public_key.pem")}`;
      for (const remedy of ["ssl-mode=REQUIRED", "allowPublicKeyRetrieval=true", pinned])
        expect(await open(`${await server.user()}?${remedy}`).items.list({ timeout: 60_000 }), remedy).toBeInstanceOf(
          Array,
        );
    },
  );

  it("needs no more privileges than each operation does", async () => {
    const as = async (privileges: string) => open(`${await server.user(privileges)}?ssl-mode=REQUIRED`);
    const [reader, adder, editor, remover] = await Promise.all(
      ["SELECT", "SELECT, INSERT", "SELECT, UPDATE", "SELECT, DELETE"].map(as),
    );
    const tag = expect.stringMatching(/^[0-9a-f]{24}$/);
    const data = [0.1 + 0.2, Math.sin(4)];
    expect(await adder.items.insert({ data })).toEqual({ id: 1, tag, data });
    await adder.items.insertMany([{ data: null }]);
    expect(await checkSchema(reader)).toEqual([]);
    expect(await reader.transaction("s", (tx) => tx.items.orderBy((item) => item.id).list())).toHaveLength(2);
    expect(await editor.items.patch(1, { data: 2 })).toEqual({ id: 1, tag, data: 2 });
    expect(await remover.items.deleteAll()).toBe(2);
    expect((await failure(() => reader.items.insert({ data }))).message).toContain("INSERT command denied");
  });
});

it("does not take a certificate for localhost as one for an IP address", async () => {
  const url = await (await start("mariadb", "10.11", byName)).user();
  const query = `?ssl-mode=VERIFY_IDENTITY&ssl-ca=${byName.ca}`;
  expect(await refusal(url + query)).toMatch(/TLS failed: Hostname.* does not match/);
  expect(await tlsVersion(url.replace("127.0.0.1", "localhost") + query)).toBe("TLSv1.3");
});

it("goes without TLS on a server that has none only if TLS was merely preferred", async () => {
  const url = await (await start("mariadb", "10.11")).user();
  for (const query of ["ssl-mode=REQUIRED", "sslmode=require", "sslaccept=strict", "useSSL=true", "tls=skip-verify"])
    expect(await refusal(`${url}?${query}`), query).toContain("does not offer it");
  const db = open(`${url}?ssl-mode=PREFERRED`);
  expect(await Promise.all([1, 2, 3].map((id) => db.items.get(id)))).toEqual([undefined, undefined, undefined]);
});
