import { inspect } from "node:util";
import { redis } from "setwise/redis";
import { beforeAll, describe, expect, test } from "vitest";
import { type Certificates, makeCertificates } from "../../scripts/stores/certificates.js";
import { freePort } from "../../scripts/stores/processes.js";
import { findPrograms } from "../../scripts/stores/programs.js";
import { startRedis } from "../../scripts/stores/redis-server.js";
import { bank, connectBank, PATIENTLY, untilCached } from "../cache/support.js";
import { newRun } from "../support/new-run.js";

const run = newRun();
const PASSWORD = "hunter2/#?@%";

describe.each([
  ["redis-server", "7.0"],
  ["valkey-server", "9.1"],
] as const)("%s %s with TLS and a password", (name, version) => {
  let tls: Certificates;
  let stranger: Certificates;
  let port: number;

  beforeAll(async () => {
    [tls, stranger, port] = await Promise.all([makeCertificates(run), makeCertificates(run), freePort()]);
    const config = `tls-port ${port}
      tls-cert-file ${tls.cert}
      tls-key-file ${tls.key}
      tls-ca-cert-file ${tls.ca}
      tls-auth-clients optional
      user default off
      user ann on >${PASSWORD} ~* +eval +getrange +mget +set +del +time +info +select`;
    await startRedis(run, { programs: await findPrograms(run, name, version), config });
  });

  async function open(scheme: string, options: string, password = PASSWORD) {
    const url = `${scheme}://ann:${encodeURIComponent(password)}@127.0.0.1:${port}/2?${options}`;
    return connectBank((await bank("postgres")).sources.bank, { shared: redis(url, { timeout: 5000 }) });
  }

  test.each([
    ["rediss", () => `ssl_ca_certs=${tls.ca}`],
    ["redis", () => `ssl=true&ssl_ca_certs=${tls.ca}&ssl_certfile=${tls.cert}&ssl_keyfile=${tls.key}`],
    ["rediss", () => "ssl_cert_reqs=none"],
  ])("caches and invalidates through %s (case %#)", async (scheme, options) => {
    const here = await open(scheme, options());
    await untilCached(here);
    await here.db.accounts.patch(1, { balance: 11 });
    expect(await here.balance()).toBe(11);
    expect(here.db.cache.stats().shared).toMatchObject({ failures: 0, undelivered: 0 });
  });

  test.each([
    ["a wrong password", () => `ssl_ca_certs=${tls.ca}`, "hunter2-wrong", /WRONGPASS/],
    ["an unknown authority", () => "", PASSWORD, /certificate/],
    ["another authority", () => `ssl_ca_certs=${stranger.ca}`, PASSWORD, /certificate/],
  ])("reads uncached after %s, and says why without the password", async (_, options, password, reason) => {
    const { db, balance, statements } = await open("rediss", options(), password);
    expect([await balance(), await balance(), statements()]).toEqual([10, 10, ["bank", "bank"]]);
    await expect.poll(() => db.cache.stats().shared.lastFailure, PATIENTLY).toMatch(reason);
    expect(inspect([db.cache.stats(), db], { depth: null })).not.toContain("hunter2");
  });
});
