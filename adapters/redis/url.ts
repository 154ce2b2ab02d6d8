import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { SetwiseError } from "../../src/errors.js";
import { checkUrl } from "../../src/source/connection-url.js";
import { UrlOptions } from "../../src/source/url-options.js";

const BOOLEANS = { true: true, 1: true, yes: true, on: true, false: false, 0: false, no: false, off: false };
const CHECKS = { required: true, "cert-required": true, optional: true, full: true, none: false, "cert-none": false };

export interface UrlSettings {
  /** For the driver, without the options that were taken here. */
  readonly url: string;
  /** Reads the files that the URL names. Undefined for plain text. */
  readonly tls: (() => ConnectionOptions) | undefined;
}

export function notRedis(): SetwiseError {
  return new SetwiseError("invalid_model", "redis() needs a redis:// or rediss:// URL, or an ioredis client.");
}

/** Reads the TLS options of redis-py, go-redis and Lettuce, which the driver would ignore, and refuses any others. */
export function urlSettings(given: string): UrlSettings {
  const [, secure] = /^(?:redis|valkey)(s?):\/\//.exec(given) ?? [];
  if (secure === undefined) throw notRedis();
  checkUrl(given, "redis");
  if (!URL.canParse(given)) throw notRedis();
  const { hostname, pathname } = new URL(given);
  if (!/^(\/\d*)?\/?$/.test(pathname))
    throw new SetwiseError(
      "invalid_model",
      "redis() takes only a database's number after the host. If its password has a /, percent-encode that as %2F.",
    );

  const options = new UrlOptions(given, "redis");
  // The driver has certificates of its own under these names.
  const hasProfile = /[?&]tls=RedisCloud(Fixed|Flexible)(&|$)/.test(given);
  const switched = options.flag(BOOLEANS, "ssl", ...(hasProfile ? [] : ["tls"]));
  const skips = options.choose(BOOLEANS, "skipverify");
  const checks = options.choose(CHECKS, "sslcertreqs", "verifypeer") ?? (skips === undefined ? undefined : !skips);
  const checksName = options.choose(BOOLEANS, "sslcheckhostname");
  const files = { ca: options.take("sslcacerts"), cert: options.take("sslcertfile"), key: options.take("sslkeyfile") };
  const unknown = options.rest.find(({ key }) => /ssl|tls|encrypt/.test(key) && !(hasProfile && key === "tls"));
  if (unknown) throw options.refusal([unknown.key], "write rediss:// for TLS, or pass an ioredis client");

  const [server] = given.replace(/^valkey/, "redis").split(/[?#]/);
  const url = `${server}?${options.rest.map(({ text }) => text).join("&")}`;
  const isImplied = [checks, checksName, ...Object.values(files)].some((option) => option !== undefined);
  if (!secure && !(switched ?? isImplied)) return { url, tls: undefined };
  const tls = (): ConnectionOptions => ({
    // A proxy in front of many databases routes by this name.
    ...(isIP(hostname.replace(/[[\]]/g, "")) === 0 && { servername: hostname }),
    ...Object.fromEntries(Object.entries(files).flatMap(([name, path]) => (path ? [[name, readFileSync(path)]] : []))),
    ...(checks === false && { rejectUnauthorized: false }),
    ...(checksName === false && { checkServerIdentity: () => undefined }),
  });
  return { url, tls };
}
