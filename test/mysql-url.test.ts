import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { inspect } from "node:util";
import { mysql } from "setwise/mysql";
import { expect, it, onTestFinished, vi } from "vitest";
import { loadOptions, parseUrl } from "../adapters/mysql/url.js";
import { failure } from "./support/answers.js";
import { newFolder } from "./support/connections.js";

// test/deployments/mysql.test.ts checks that servers are then reached as these options say.

const urlWith = (query: string) => `mysql://ann:hunter2@db.example/shop?${query}`;
const optionsOf = (query: string) => loadOptions(parseUrl(urlWith(query)));

function modeOf(query: string) {
  const { ssl } = optionsOf(query);
  if (!ssl) return "DISABLED";
  if (parseUrl(urlWith(query)).tls.isOptional) return "PREFERRED";
  return ssl.verifyIdentity ? "VERIFY_IDENTITY" : ssl.rejectUnauthorized ? "VERIFY_CA" : "REQUIRED";
}

const folder = await newFolder();
const [ca, cert, key] = ["ca", "cert", "key"].map((name) => join(folder, name));
for (const path of [ca, cert, key]) await writeFile(path, path);

it.each(
  Object.entries({
    DISABLED: [
      "",
      "ssl-mode=DISABLED&ssl-ca=CA",
      "sslmode=disable",
      "ssl=false",
      "tls=false",
      "useSSL=false&requireSSL=false&verifyServerCertificate=false",
    ],
    PREFERRED: ["ssl-mode=PREFERRED", "sslmode=prefer", "tls=preferred"],
    REQUIRED: [
      "ssl-mode=REQUIRED",
      "sslMode=required",
      "ssl_mode=required",
      "sslmode=require",
      "sslMode=trust",
      "useSSL=true",
      "useSSL=true&requireSSL=true&verifyServerCertificate=false",
      "tls=skip-verify",
      "sslaccept=accept_invalid_certs&sslcert=CA",
      'ssl={"rejectUnauthorized":false}',
      "tls-version=TLSv1.3",
      "flags=SSL",
    ],
    VERIFY_CA: [
      "ssl-mode=VERIFY_CA",
      "sslmode=verify-ca",
      "ssl-ca=CA",
      "sslca=CA&ssl_mode=required",
      "sslcert=CA",
      "useSSL=true&verifyServerCertificate=true",
      'ssl={"rejectUnauthorized":true}',
      "ssl={}",
    ],
    VERIFY_IDENTITY: [
      "ssl-mode=VERIFY_IDENTITY",
      "sslmode=verify-full",
      "sslaccept=strict",
      "tls=true",
      "ssl=true",
      "ssl",
      "sslca=CA&sslverify=true",
      "ssl_ca=CA&ssl_verify_cert=true&ssl_verify_identity=true",
      "sslrootcert=system",
      'ssl={"verifyIdentity":true}',
      "ssl-mode=VERIFY_IDENTITY&ssl-mode=REQUIRED",
      'sslaccept=strict&ssl={"rejectUnauthorized":false}',
    ],
  }).flatMap(([mode, queries]) => queries.map((query) => [query, mode])),
)("reads ?%s as %s", (query, mode) => {
  expect(modeOf(query.replace("=CA", `=${ca}`))).toBe(mode);
});

it("gives each file its role", async () => {
  const [authority, own, secret] = [ca, cert, key].map((path) => Buffer.from(path));
  expect(optionsOf(`ssl-ca=${ca}&ssl-cert=${cert}&ssl-key=${key}`).ssl).toMatchObject({
    ca: authority,
    cert: own,
    key: secret,
  });
  const prisma = optionsOf(`sslcert=${ca}&sslidentity=${cert}&sslpassword=123`).ssl;
  expect(prisma).toMatchObject({ ca: authority, pfx: own, passphrase: "123" });
  expect(prisma).not.toHaveProperty("cert");
  await mkdir(join(folder, "inner"));
  expect(optionsOf(`ssl-capath=${folder}`).ssl.ca).toEqual([authority, own, secret]);
  expect(optionsOf("ssl=Amazon RDS").ssl).toBe("Amazon RDS");
});

it.each([
  ["ssl-mode=hunter2", 'this value of the URL option "ssl-mode"'],
  ["ssl-mode=", 'this value of the URL option "ssl-mode"'],
  ["tls=custom", 'this value of the URL option "tls"'],
  ['ssl={"passphrase":"hunter2"', 'this value of the URL option "ssl"'],
  ["tls-version=SSLv3", '"tls-version"'],
  ["trustCertificateKeyStorePassword=hunter2", 'the URL option "trustCertificateKeyStorePassword"'],
  ["charset=utf8&amp;useSSL=true", '"amp;useSSL"'],
  ["charset=utf8?sslmode=require", "separate them with &"],
  ["useSSL=false&ssl-mode=REQUIRED", "both on and off"],
  ["ssl=Amazon RDS&sslaccept=strict", "cannot combine"],
])("refuses ?%s", async (query, message) => {
  const error = await failure(() => mysql(urlWith(query)));
  expect(error).toMatchObject({ code: "invalid_model", message: expect.stringContaining(message) });
  expect(inspect(error)).not.toContain("hunter2");
});

it("takes other clients' names for the login, the socket and the pool", () => {
  const query = "user=ann&password=123&socket=/run/db&connection_limit=3&connect_timeout=5&get-server-public-key";
  expect(loadOptions(parseUrl(`mysql://localhost/shop?${query}`))).toMatchObject({
    user: "ann",
    password: "123",
    socketPath: "/run/db",
    connectionLimit: 3,
    connectTimeout: 5000,
    allowPublicKeyRetrieval: true,
  });
  expect(optionsOf("connectTimeout=5&pool=2")).toMatchObject({ connectTimeout: 5, connectionLimit: 2 });
  expect(loadOptions(parseUrl("mysql://a%40b:c%2Fd@[::1]:7/e%20f"))).toEqual({
    host: "::1",
    port: 7,
    user: "a@b",
    password: "c/d",
    database: "e f",
  });
});

it("tells readers apart by a user or a socket in the query", () => {
  const queries = ["user=ann", "user=bo", "user=bo&socket=/run/db"];
  expect(new Set(queries.map((query) => mysql(`mysql://localhost/shop?${query}`).identity().reader)).size).toBe(3);
});

it("passes on no option that it does not know, and warns of those that are not about values", () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  expect(optionsOf("decimalNumbers=true&debug=true&conectionLimit=2")).toEqual(optionsOf(""));
  expect(warn.mock.calls.map(([message]) => message)).toEqual([
    'mysql() ignores the URL option "debug".',
    'mysql() ignores the URL option "conectionLimit".',
  ]);
});

it.each(["mariadb", "jdbc:mysql", "jdbc:mariadb", "mysql2", "mysql+pymysql", "mariadb+mariadbconnector"])(
  "reads %s:// as mysql://",
  (scheme) => {
    const rest = "://db.example:7/shop?user=ann&password=hunter2&useSSL=true";
    expect(loadOptions(parseUrl(scheme + rest))).toEqual(loadOptions(parseUrl(`mysql${rest}`)));
    expect(mysql(scheme + rest).identity()).toEqual(mysql(`mysql${rest}`).identity());
    expect(() => mysql(`${scheme}://ann:123/Zq@db/shop`)).toThrow(/Percent-encode/);
  },
);
