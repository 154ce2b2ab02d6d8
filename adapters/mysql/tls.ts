import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { SecureContextOptions, SecureVersion } from "node:tls";
import { SetwiseError } from "../../src/errors.js";

/** The mysql client's values of `ssl-mode`, from the weakest. */
const MODES = ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"] as const;
type Mode = (typeof MODES)[number];

type SslOptions = SecureContextOptions & { rejectUnauthorized?: boolean; verifyIdentity?: boolean };

/** What one option of a URL asks for. */
export interface TlsRequest {
  readonly mode?: Mode;
  /** It says that the server's certificate need not be checked, even if a CA is named. */
  readonly unverified?: boolean;
  /** Paths. A `ca` may be a folder. */
  readonly files?: Partial<Record<"ca" | "cert" | "key" | "pfx" | "crl", string>>;
  readonly ssl?: SslOptions;
  /** The name of a list of CAs that comes with mysql2. */
  readonly profile?: string;
}

export interface Tls {
  /** Whether a server that offers no TLS is used without it. */
  readonly isOptional: boolean;
  /** Reads the files, and gives mysql2's option `ssl`. */
  load(): SslOptions | string;
}

type Parse = (value: string) => TlsRequest | undefined;

const OFF: TlsRequest = { mode: "DISABLED" };
const PREFERRED: TlsRequest = { mode: "PREFERRED" };
const REQUIRED: TlsRequest = { mode: "REQUIRED" };
const UNVERIFIED: TlsRequest = { mode: "REQUIRED", unverified: true };
const VERIFY_CA: TlsRequest = { mode: "VERIFY_CA" };
const VERIFY_IDENTITY: TlsRequest = { mode: "VERIFY_IDENTITY" };
const VERSIONS: readonly SecureVersion[] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

/** One spelling for `ssl-mode`, `ssl_mode` and `sslMode`. */
export function normalize(word: string): string {
  return word.toLowerCase().replace(/[-_]/g, "");
}

function oneOf(meanings: Readonly<Record<string, TlsRequest>>): Parse {
  return (value) => Object.entries(meanings).find(([words]) => words.split(" ").includes(normalize(value)))?.[1];
}

function flag(on: TlsRequest, off: TlsRequest = {}, others: Readonly<Record<string, TlsRequest>> = {}): Parse {
  // An option with no value is on, as on a command line.
  return (value) => oneOf({ "true 1 yes on": on, "false 0 no off": off, ...others })(value || "true");
}

function file(role: keyof NonNullable<TlsRequest["files"]>): Parse {
  return (path) => (path ? { files: { [role]: path } } : undefined);
}

function versions(list: string): TlsRequest | undefined {
  const places = list
    .split(",")
    .map((name) => VERSIONS.findIndex((each) => normalize(each) === normalize(name.trim())));
  if (places.includes(-1)) return undefined;
  return { ssl: { minVersion: VERSIONS[Math.min(...places)], maxVersion: VERSIONS[Math.max(...places)] } };
}

/** As mysql2 reads it: JSON, or the name of a profile. */
function driverSsl(value: string): TlsRequest | undefined {
  if (/^"?Amazon RDS"?$/.test(value)) return { ...VERIFY_CA, profile: "Amazon RDS" };
  try {
    const ssl: SslOptions = JSON.parse(value);
    if (ssl?.constructor !== Object) return undefined;
    return {
      ...(ssl.rejectUnauthorized === false ? UNVERIFIED : ssl.verifyIdentity ? VERIFY_IDENTITY : VERIFY_CA),
      ssl,
    };
  } catch {
    return undefined;
  }
}

/** By normalized name. Several names for one option are separated by spaces. */
const OPTIONS: Readonly<Record<string, Parse>> = {
  sslmode: oneOf({
    "disabled disable none": OFF,
    "preferred prefer allow": PREFERRED,
    "required require": REQUIRED,
    "trust noverify": UNVERIFIED,
    verifyca: VERIFY_CA,
    "verifyidentity verifyfull": VERIFY_IDENTITY,
  }),
  ssl: (value) => flag(VERIFY_IDENTITY, OFF)(value) ?? driverSsl(value),
  tls: flag(VERIFY_IDENTITY, OFF, { skipverify: UNVERIFIED, preferred: PREFERRED }),
  sslaccept: oneOf({ strict: VERIFY_IDENTITY, acceptinvalidcerts: UNVERIFIED }),
  flags: (list) => (/(^|,)\s*SSL/i.test(list) ? REQUIRED : {}),
  usessl: flag(REQUIRED, OFF),
  requiressl: flag(REQUIRED),
  ssldisabled: flag(OFF),
  "verifyservercertificate sslverifycert": flag(VERIFY_CA, { unverified: true }),
  trustservercertificate: flag({ unverified: true }, VERIFY_IDENTITY),
  "sslverify sslverifyservercert sslverifyidentity sslcheckhostname": flag(VERIFY_IDENTITY),
  "sslca sslcapath sslrootcert serversslcert": (value) => (value === "system" ? VERIFY_IDENTITY : file("ca")(value)),
  sslcert: file("cert"),
  sslkey: file("key"),
  sslidentity: file("pfx"),
  sslcrl: file("crl"),
  sslpassword: (passphrase) => ({ ssl: { passphrase } }),
  sslcipher: (ciphers) => ({ ssl: { ciphers } }),
  "tlsversion tlsversions enabledtlsprotocols enabledsslprotocolsuites": versions,
};

const CONCERNS_TLS = /ssl|tls|cert|trust|keystore|encrypt|cipher/;

/** Undefined for an option that has nothing to do with TLS. Errors leave the value out, since it may be a secret. */
export function tlsRequest(name: string, value: string): TlsRequest | undefined {
  const refusal = (problem: string): SetwiseError =>
    new SetwiseError(
      "invalid_model",
      `mysql() ${problem}. Ask for TLS with ssl-mode=REQUIRED, VERIFY_CA or VERIFY_IDENTITY, and name PEM files with ssl-ca, ssl-cert and ssl-key.`,
    );
  const parse = Object.entries(OPTIONS).find(([names]) => names.split(" ").includes(normalize(name)))?.[1];
  if (!parse && !CONCERNS_TLS.test(normalize(name))) return undefined;
  const request = parse?.(value);
  if (!request) throw refusal(`does not support ${parse ? "this value of " : ""}the URL option "${name}"`);
  return request;
}

/** The strictest of the requests holds. Undefined if there is to be no TLS. */
export function tlsOf(requests: readonly TlsRequest[]): Tls | undefined {
  const modes = new Set(requests.flatMap(({ mode }) => mode ?? []));
  if (modes.has("DISABLED")) {
    if (modes.size === 1) return undefined;
    throw new SetwiseError("invalid_model", "mysql() was given a URL whose options turn TLS both on and off.");
  }
  const files: NonNullable<TlsRequest["files"]> = Object.assign({}, ...requests.map((each) => each.files));
  const ssl: SslOptions = Object.assign({}, ...requests.map((each) => each.ssl));
  // In Prisma's URLs, sslcert is the CA. Everywhere else it is the client's certificate, and comes with a key.
  const paths = files.cert && !files.key && !files.ca ? { ...files, ca: files.cert, cert: undefined } : files;
  const hasSettings = Object.keys({ ...files, ...ssl }).length > 0;
  if (hasSettings && modes.size === 0) modes.add("REQUIRED");
  if ((paths.ca || paths.crl) && !requests.some(({ unverified }) => unverified)) modes.add("VERIFY_CA");
  const mode = MODES.findLast((each) => modes.has(each));
  if (!mode) return undefined;
  const profile = requests.find((each) => each.profile)?.profile;
  if (profile && (hasSettings || mode !== "VERIFY_CA"))
    throw new SetwiseError(
      "invalid_model",
      `mysql() cannot combine ssl=${profile} with other TLS options. Use ssl-ca.`,
    );
  const checks = { rejectUnauthorized: mode.startsWith("VERIFY"), verifyIdentity: mode === "VERIFY_IDENTITY" };
  const contents = (): SslOptions =>
    Object.fromEntries(Object.entries(paths).flatMap(([role, path]) => (path ? [[role, read(path)]] : [])));
  return { isOptional: mode === "PREFERRED", load: () => profile ?? { ...ssl, ...contents(), ...checks } };
}

function read(path: string): Buffer | Buffer[] {
  if (!statSync(path).isDirectory()) return readFileSync(path);
  const inside = readdirSync(path).map((name) => join(path, name));
  return inside.filter((each) => statSync(each, { throwIfNoEntry: false })?.isFile()).map((each) => readFileSync(each));
}
