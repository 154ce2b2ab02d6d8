import { readFileSync } from "node:fs";
import type { PoolOptions } from "mysql2";
import { SetwiseError } from "../../src/errors.js";
import { checkUrl, MYSQL_SCHEME } from "../../src/source/connection-url.js";
import { normalize, type Tls, type TlsRequest, tlsOf, tlsRequest } from "./tls.js";

/** What a URL says about connecting. Nothing in it can change a value that is read or written. */
export interface Address {
  readonly url: string;
  /** For mysql2, apart from what must be read from files. */
  readonly options: PoolOptions;
  readonly tls: Tls | undefined;
  readonly publicKeyFile: string | undefined;
}

/** The options of mysql2 that are passed on: as text, and as JSON. */
const TEXT_OPTIONS = ["socketPath", "localAddress", "password1", "password2", "password3", "serverPublicKey"];
const JSON_OPTIONS = [
  ...["connectionLimit", "maxIdle", "idleTimeout", "queueLimit", "waitForConnections"],
  ...["connectTimeout", "connectAttributes", "enableKeepAlive", "keepAliveInitialDelay", "compress"],
  ...["allowPublicKeyRetrieval", "enableCleartextPlugin", "insecureAuth"],
  ...["maxAllowedPacket", "pipelining", "disableEval", "trace"],
];

/** Other clients' names for them, normalized. */
const ALIASES = new Map([
  ["socket", "socketPath"],
  ["unixsocket", "socketPath"],
  ["connectionlimit", "connectionLimit"],
  ["pool", "connectionLimit"],
  ["getserverpublickey", "allowPublicKeyRetrieval"],
  ["allowcleartextpasswords", "enableCleartextPlugin"],
  ["enablecleartextplugin", "enableCleartextPlugin"],
]);
const PUBLIC_KEY_FILE = ["serverpublickeypath", "serverrsapublickeyfile"];

/** How clients are told to encode and convert values. Setwise does that in one way, so these need no warning. */
const CONVERSIONS = [
  ...["charset", "charsetnumber", "collation", "encoding", "characterencoding", "useunicode"],
  ...["timezone", "servertimezone", "connectiontimezone", "loc", "parsetime", "datestrings"],
  ...["decimalnumbers", "supportbignumbers", "bignumberstrings", "jsonstrings", "typecast"],
  ...["rowsasarray", "nesttables", "namedplaceholders", "stringifyobjects", "nobackslashescapes"],
];

export function parseUrl(written: string): Address {
  const isUrl = typeof written === "string" && MYSQL_SCHEME.test(written);
  // The URL standard allows no underscore in a scheme, and sees no host after jdbc:.
  const url = isUrl ? written.replace(MYSQL_SCHEME, "mysql://") : "";
  checkUrl(url, "mysql");
  if (!isUrl || !URL.canParse(url))
    throw new SetwiseError("invalid_model", "mysql() needs a URL such as mysql://user:password@host/database.");
  const { hostname, port, pathname, username, password, searchParams } = new URL(url);
  const options: Record<string, unknown> = {
    host: decode(hostname.replace(/^\[|\]$/g, "")),
    port: Number(port) || undefined,
    database: decode(pathname.slice(1)),
    user: decode(username),
    password: decode(password),
  };
  const requests: TlsRequest[] = [];
  let publicKeyFile: string | undefined;
  for (const [given, value] of searchParams) {
    const name = ALIASES.get(normalize(given)) ?? given;
    const request = name.startsWith("password") ? undefined : tlsRequest(name, value);
    if (request) requests.push(request);
    else if (name === "user" || name === "password") options[name] ||= value;
    else if (TEXT_OPTIONS.includes(name)) options[name] = value;
    else if (JSON_OPTIONS.includes(name)) options[name] = parseJson(value);
    // With this spelling, the mysql client, Prisma and Rails all count in seconds.
    else if (/^connect[-_]timeout$/.test(name)) options.connectTimeout = Number(value) * 1000;
    else if (PUBLIC_KEY_FILE.includes(normalize(name))) publicKeyFile = value;
    else if (!CONVERSIONS.includes(normalize(name)))
      process.emitWarning(`mysql() ignores the URL option "${name}".`, "SetwiseWarning");
  }
  return { url, options, tls: tlsOf(requests), publicKeyFile };
}

/** The options for mysql2, with the contents of the files that the URL names. */
export function loadOptions({ options, tls, publicKeyFile }: Address): PoolOptions {
  return {
    ...options,
    ...(tls && { ssl: tls.load() as NonNullable<PoolOptions["ssl"]> }),
    ...(publicKeyFile && { serverPublicKey: readFileSync(publicKeyFile) }),
  };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new SetwiseError(
      "invalid_model",
      'mysql() was given a URL with a "%" that encodes nothing. Write it as %25.',
    );
  }
}

function parseJson(value: string): unknown {
  try {
    return JSON.parse(value || "true");
  } catch {
    return value;
  }
}
