import { MongoClient, type MongoClientOptions } from "mongodb";
import { messageOf, SetwiseError } from "../../src/errors.js";

/** These name a certificate or a key. The driver takes them without `tls=true`, and then connects in plain text. */
const TLS_FILES = /^(?:tls(?:CAFile|CRLFile|CertificateKeyFile(?:Password)?)|ca|cert|crl|key|pfx)$/i;
const TLS_CHECKS = /^(?:tls(?:Insecure|AllowInvalid\w+)|rejectUnauthorized|servername)$/i;
/** An unencoded & in the value of one of these makes the rest of a secret look like another option. */
const HOLDS_SECRET = /pass|pwd|secret|token|^auth$|^authMechanismProperties$/i;
const URL_PARTS = /^[^:]*:\/\/[^/?]*\/?([^?]*)\??(.*)$/s;

/** A client that has not yet connected. The `defaults` apply where the URL does not set them. */
export function newClient(url: string, defaults: MongoClientOptions = {}): MongoClient {
  const { options } = partsOf(url);
  const unset = Object.entries(defaults).filter(([name]) => !options.has(name.toLowerCase()));
  const names = [...options.keys()];
  const tls = options.get("tls") ?? options.get("ssl");
  if (tls === "false" && names.some((name) => TLS_FILES.test(name)))
    throw new SetwiseError("invalid_model", "The MongoDB URL names a TLS certificate or key, but turns TLS off.");
  const impliesTls = tls === undefined && names.some((name) => TLS_FILES.test(name) || TLS_CHECKS.test(name));
  return new MongoClient(url, { ...Object.fromEntries(unset), ...(impliesTls && { tls: true }) });
}

/** Refuses an option that the driver does not know. The driver would wait for the first query, and give only its position. */
export function checkOptionNames(url: string): void {
  const query = URL_PARTS.exec(url)?.[2] ?? "";
  const names = [...new URLSearchParams(query).keys()];
  const at = names.findIndex(isUnknownOption);
  if (at < 0) return;
  const name = names[at];
  const maySpill = query.includes("@") || names.slice(0, at).some((earlier) => HOLDS_SECRET.test(earlier));
  const isShown = !maySpill && /^[\w.-]+$/.test(name);
  const remedy = !isShown
    ? "Its name is not shown, as it may be part of a secret, in which & must be written as %26"
    : /ssl|tls|encrypt/i.test(name)
      ? "Write tls=true for TLS, and name PEM files with tlsCAFile and tlsCertificateKeyFile"
      : "Correct its spelling, or remove it";
  throw new SetwiseError(
    "invalid_model",
    `mongo() cannot honour ${isShown ? `the option "${name}"` : `option number ${at + 1}`} of its URL: the driver does not know it. ${remedy}.`,
  );
}

/** The driver does not export its list of options, so this asks a client that never connects. It checks names first. */
function isUnknownOption(name: string): boolean {
  try {
    new MongoClient(`mongodb://localhost/?${encodeURIComponent(name)}=`);
    return false;
  } catch (error) {
    return /unsupported option|^options? .* not supported/.test(messageOf(error));
  }
}

/** Refuses a client whose URL names no database, for which the driver would use one called "test". */
export function checkDatabase(client: MongoClient): void {
  if (client.options.dbName !== "test") return;
  // The driver keeps the URL outside its published interface.
  const url: unknown = Reflect.get(client, "s")?.url;
  if (typeof url !== "string") return;
  const { database, options } = partsOf(url);
  if (database !== "" || options.has("dbname")) return;
  throw new SetwiseError(
    "invalid_model",
    'The MongoDB URL names no database. Add one, as in mongodb://localhost/shop, or use mongo(url, { database: "shop" }).',
  );
}

/** Refuses a client of an older driver, which cannot serialize this driver's ObjectIds, decimals and other values. */
export function checkDriver(client: MongoClient): void {
  const version: unknown = Reflect.get(client.options ?? {}, "metadata")?.driver?.version;
  if (typeof version !== "string" || !/^[1-6]\./.test(version)) return;
  throw new SetwiseError(
    "invalid_model",
    `mongo() needs a MongoClient from version 7 of the mongodb package, and this one is from ${version.split("|")[0]}. Upgrade it, or pass the connection URL instead.`,
  );
}

/** The names of options are in lower case, since their case does not count. */
function partsOf(url: string): { database: string; options: Map<string, string> } {
  const [, database = "", query = ""] = URL_PARTS.exec(url) ?? [];
  const options = [...new URLSearchParams(query)].map(([name, value]) => [name.toLowerCase(), value] as const);
  return { database, options: new Map(options) };
}
