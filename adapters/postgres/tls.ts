import { readFileSync } from "node:fs";
import type { ConnectionOptions, SecureVersion } from "node:tls";
import type { UrlOptions } from "../../src/source/url-options.js";

type Mode = "disable" | "no-verify" | "require" | "verify-ca" | "verify-full";

/** libpq's values, node-postgres's, and MySQL's, which are often copied. No mode falls back to plain text. */
const MODES: Readonly<Record<string, Mode>> = {
  disable: "disable",
  disabled: "disable",
  allow: "require",
  prefer: "require",
  preferred: "require",
  require: "require",
  required: "require",
  "no-verify": "no-verify",
  "verify-ca": "verify-ca",
  "verify-full": "verify-full",
  "verify-identity": "verify-full",
};
const SWITCHES: Readonly<Record<string, Mode>> = {
  true: "verify-full",
  1: "verify-full",
  on: "verify-full",
  false: "disable",
  0: "disable",
  off: "disable",
  ...MODES,
};
const SWITCH_NAMES = ["ssl", "tls", "usessl", "requiressl"];
const ACCEPTS: Readonly<Record<string, Mode>> = { strict: "verify-full", "accept-invalid-certs": "no-verify" };
const FACTORIES: Readonly<Record<string, Mode>> = {
  "org.postgresql.ssl.nonvalidatingfactory": "no-verify",
  "org.postgresql.ssl.defaultjavasslfactory": "verify-full",
  "org.postgresql.ssl.libpqfactory": "require",
};
const VERSIONS: Readonly<Record<string, SecureVersion>> = {
  tlsv1: "TLSv1",
  "tlsv1.1": "TLSv1.1",
  "tlsv1.2": "TLSv1.2",
  "tlsv1.3": "TLSv1.3",
};

/** libpq's variables, by the option whose default each is. The two for the mode have keys of their own. */
export const TLS_VARIABLES: Readonly<Record<string, string>> = Object.fromEntries([
  ["pgsslmode", "PGSSLMODE"],
  ["pgrequiressl", "PGREQUIRESSL"],
  ...[
    ...["sslrootcert", "sslcert", "sslkey", "sslcrl", "sslcrldir", "sslcertmode", "sslnegotiation"],
    ...["sslminprotocolversion", "sslmaxprotocolversion", "channelbinding", "requireauth", "gssencmode"],
  ].map((key) => [key, `PG${key.toUpperCase()}`]),
]);

/** Reads the files anew for each connection, so that renewed certificates are used. */
export type Tls = () => ConnectionOptions | false;

/**
 * Takes a URL's options for TLS, and refuses any that it does not know. Gives undefined if neither it nor the
 * environment has any. With `isNeeded`, another option depends on TLS.
 */
export function tlsFrom(options: UrlOptions, isNeeded: boolean): Tls | undefined {
  const written = options.choose(MODES, "sslmode");
  const switched = options.flag(SWITCHES, ...SWITCH_NAMES);
  const check = options.choose(ACCEPTS, "sslaccept") ?? options.choose(FACTORIES, "sslfactory");
  const mode = written ?? ((switched ?? check) ? undefined : defaultMode(options));
  const asLibpq = options.take("uselibpqcompat") === "true";
  const [root, cert, key, pfx, crl] = ["sslrootcert", "sslcert", "sslkey", "sslidentity", "sslcrl"].map((name) =>
    options.take(name),
  );
  const given = {
    passphrase: options.take("sslpassword"),
    minVersion: options.choose(VERSIONS, "sslminprotocolversion"),
    maxVersion: options.choose(VERSIONS, "sslmaxprotocolversion"),
  };
  // The first two neither ask for TLS nor make it safer, and the URL may have overridden the others.
  options.take("sslsni", "sslcompression", "pgsslmode", "pgrequiressl");
  options.choose({ allow: true }, "sslcertmode");
  const unknown = options.rest.find(({ key }) => /ssl|tls|encrypt/.test(key));
  if (unknown) throw options.refusal([unknown.key], "write sslmode=verify-full for TLS, or pass a pg Pool");

  const isDisabled = (mode ?? switched) === "disable";
  if (isDisabled && (isNeeded || (switched ?? "disable") !== "disable"))
    throw options.refusal(
      written ? ["sslmode"] : switched ? SWITCH_NAMES : ["pgsslmode"],
      "it turns off TLS, which another option or a PG variable asks for",
    );
  if (![mode, switched, check, root, cert, key, pfx, crl, isNeeded, ...Object.values(given)].some(Boolean))
    return undefined;

  const rootFile = root === "system" ? undefined : root;
  const asked = mode?.startsWith("verify") ? mode : (check ?? mode ?? switched);
  // For node-postgres, "require" checks the certificate. For libpq it does only if a root is given.
  const level = asLibpq && asked === "require" ? (root ? "verify-ca" : "no-verify") : asked;
  return () => {
    const read = (path: string | undefined): Buffer | undefined => (path ? readFileSync(path) : undefined);
    const own = read(cert);
    // With no key, this is Prisma's sslcert, which names the root.
    const isRoot = own !== undefined && !key && !own.includes("PRIVATE KEY");
    const ca = read(rootFile) ?? (isRoot ? own : undefined);
    const all: ConnectionOptions = {
      ...given,
      ca,
      ...(!isRoot && { cert: own, key: read(key) ?? own }),
      pfx: read(pfx),
      crl: read(crl),
      ...(level === "no-verify" && { rejectUnauthorized: false }),
      // Anyone can have a certificate from a public root, so with those the name is still checked.
      ...(level === "verify-ca" && ca && { checkServerIdentity: () => undefined }),
    };
    return !isDisabled && Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
  };
}

/** The environment's mode. It never undoes what the URL's other options ask for. */
function defaultMode(options: UrlOptions): Mode | undefined {
  const mode = options.choose(MODES, "pgsslmode") ?? (options.take("pgrequiressl") === "1" ? "require" : undefined);
  const hasFiles = options.has("sslrootcert", "sslcert", "sslkey", "sslidentity", "sslcrl");
  const hasSettings = options.has("sslpassword", "sslminprotocolversion", "sslmaxprotocolversion");
  return (mode === "disable" && (hasFiles || hasSettings)) || (mode === "no-verify" && hasFiles) ? undefined : mode;
}

const UNTRUSTED = /^(DEPTH_ZERO_SELF_SIGNED_CERT|SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_(VERIFY_LEAF|GET_ISSUER))/;

/** Adds the remedy to the errors that a URL which suits libpq may meet here. */
export function withTlsRemedy(error: Error | undefined): Error | undefined {
  if (error && UNTRUSTED.test(String((error as NodeJS.ErrnoException).code)))
    error.message += ". Name the root certificate's file with sslrootcert, or skip the check with sslmode=no-verify";
  else if (error?.message === "The server does not support SSL connections")
    error.message += ". The URL or a variable such as PGSSLMODE asks for TLS; for plain text, write sslmode=disable";
  return error;
}
