import { once } from "node:events";
import { createServer } from "node:net";
import { redis } from "setwise/redis";
import { expect, onTestFinished, test, vi } from "vitest";
import { IDLE_MS } from "../../adapters/redis/connection.js";
import { atEnd } from "../support/connections.js";
import { collectWarnings } from "../support/warnings.js";
import { ownRedis, PATIENTLY, plainRedis } from "./support.js";

function open(url: string) {
  const shared = redis(url, { timeout: 20_000 });
  atEnd(() => shared.close());
  return shared;
}

async function userWithout(command: string) {
  const server = await ownRedis();
  const admin = plainRedis(server.url);
  await admin.acl("SETUSER", "ann", "on", ">hunter2", "~*", "+@all", `-${command}`);
  return { admin, url: server.url.replace("//", "//ann:hunter2@") };
}

test("a user without INFO is warned once, and still refuses a replica", async () => {
  const [{ admin, url }, warnings] = [await userWithout("info"), collectWarnings()];
  const shared = open(url);
  const [{ text }] = await shared.tokens(["a"]);
  expect(await shared.tokens(["a"])).toEqual([{ text, isNew: false }]);
  await expect.poll(() => warnings).toEqual([expect.stringContaining("+info")]);
  await admin.replicaof("127.0.0.1", (await ownRedis("--requirepass", "closed")).port);
  await expect(shared.tokens(["a"])).rejects.toThrow(/READONLY/);
});

test("a database that cannot be selected is never replaced by database 0", async () => {
  const [{ admin, url }, warnings] = [await userWithout("select"), collectWarnings()];
  const shared = open(`${url}/2`);
  for (const _ of [1, 2]) await expect(shared.tokens(["a"])).rejects.toThrow(/SELECT database 2.*NOPERM/);
  await expect.poll(() => warnings).toEqual([expect.stringContaining("SELECT database 2")]);

  await admin.acl("SETUSER", "ann", "+select");
  await expect(open(`${url}/99`).set("a", Buffer.from("x"), 60_000)).rejects.toThrow(/out of range/);
  await shared.tokens(["a"]);
  expect((await admin.info("keyspace")).match(/db\d+/g)).toEqual(["db2"]);
});

test("an idle connection ends, and the next command opens another", async () => {
  const { admin, url } = await userWithout("keys");
  const connected = async () => String(await admin.client("LIST")).includes("user=ann");
  const shared = open(url.replace("redis:", "valkey:"));
  const timers = vi.spyOn(globalThis, "setTimeout");
  onTestFinished(() => timers.mockRestore());
  const [{ text }] = await shared.tokens(["a"]);
  expect(await connected()).toBe(true);
  timers.mock.calls.find(([, ms]) => ms === IDLE_MS)[0]();
  await expect.poll(connected, PATIENTLY).toBe(false);
  expect(await shared.tokens(["a"])).toEqual([{ text, isNew: false }]);
});

test.each([
  ...["ssl=true", "tls=1", "ssl_cert_reqs=CERT_NONE", "skip_verify=false"].map((option) => ["redis", option, true]),
  ["rediss", "ssl=false", true],
  ["valkeys", "", true],
  ["redis", "tls=false", false],
])("%s://…?%s starts with a TLS handshake: %s", async (scheme, option, isTls) => {
  const HANDSHAKE = 22;
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const shared = open(`${scheme}://:hunter2@127.0.0.1:${server.address().port}?${option}`);
  shared.tokens(["a"]).catch(() => {});
  const [socket] = await once(server, "connection");
  const [bytes] = await once(socket, "data");
  await shared.close();
  socket.destroy();
  expect(bytes[0] === HANDSHAKE).toBe(isTls);
});

test.each([
  ["?sslmode=require", /option "sslmode"/],
  ["?ssl=hunter2", /option "ssl"/],
  ["/cache", /database's number/],
])("a URL that ends in %s is refused", (end, message) => {
  expect(() => redis(`redis://:hunter2@cache${end}`)).toThrow(message);
  expect(() => redis(`redis://:hunter2@cache${end}`)).not.toThrow(/hunter2/);
});
