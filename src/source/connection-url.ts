import { SetwiseError } from "../errors.js";

/** With the forms of JDBC, Rails and SQLAlchemy. */
export const MYSQL_SCHEME = /^(?:jdbc:)?(?:mysql2?|mariadb)(?:\+\w+)?:\/\//i;

const PARTS = /^[^:/?#]*:\/\/([^/?#]*)([^?#]*)([^#]*)(.*)$/s;
const HOST = /^(?:\[[^\]]*\]|[^:]*)(?::\d+)?$/;
/** The start of an option that must not be lost or shown: one for TLS, or a password. */
const SENSITIVE = String.raw`\s*(?:[\w-]*(?:ssl|tls|encrypt|password|pwd|channel_?binding|require_?auth)[\w-]*=|(?:ssl|tls)(?:&|$))`;
const IN_ADDRESS = new RegExp(
  String.raw`[;&][\w -]+=|,(?=[\w-]+=)${SENSITIVE}|(?:[;&\s]|%3F|%3B|%26|%20)${SENSITIVE}`,
  "i",
);
const IN_VALUE = new RegExp(`[?;]${SENSITIVE}`, "i");
const IN_FRAGMENT = new RegExp(`[#?;&]${SENSITIVE}`, "i");

export interface UrlRules {
  /** The driver ends a password at its first `@`, where the URL standard takes the last. */
  readonly endsAtFirstAt?: boolean;
}

/** Refuses a connection URL that a driver would misread, and so show a password or leave out TLS. */
export function checkUrl(url: string, adapter: string, rules?: UrlRules): void {
  checkUrlPassword(url, adapter, rules);
  const place = misplacedOption(url);
  if (place === undefined) return;
  throw new SetwiseError(
    "invalid_model",
    `${adapter}() found an option ${place} in its URL. Begin the options with one ?, and separate them with &. Percent-encode a ?, ; or & that is part of a name or a password.`,
  );
}

/** Where an option ended up that was appended with the wrong separator. */
function misplacedOption(url: string): string | undefined {
  const [, authority = "", path = "", query = "", fragment = ""] = PARTS.exec(url) ?? [];
  if (IN_ADDRESS.test(authority.slice(authority.lastIndexOf("@") + 1))) return "inside the host";
  if (IN_ADDRESS.test(path)) return "inside the database's name";
  if (IN_FRAGMENT.test(fragment)) return "after a #";
  const isInValue = query.split("&").some((option) => {
    const [[name, value] = ["", ""]] = new URLSearchParams(option);
    // Once it is encoded, a password may hold anything.
    return IN_VALUE.test(/password/i.test(name) ? option.slice(option.indexOf("=")) : value);
  });
  return isInValue ? "inside the value of another" : undefined;
}

/**
 * Refuses a connection URL whose password has a character that needs percent-encoding. Many such URLs parse, with the
 * user taken for the host and the rest of the password for the database, which a driver would then send or show.
 */
export function checkUrlPassword(url: string, adapter: string, { endsAtFirstAt = false }: UrlRules = {}): void {
  const [, authority = "", path = "", query = "", fragment = ""] = PARTS.exec(url) ?? [];
  const login = authority.slice(0, Math.max(0, authority.lastIndexOf("@")));
  const hosts = authority.slice(authority.lastIndexOf("@") + 1).split(",");
  const isCutShort =
    fragment.includes("@") ||
    (fragment !== "" && /password=[^&]*$/i.test(query)) ||
    // After a login, a database's name may hold an @, unless what follows looks like a host.
    (login ? /@.*[/:.]/s : /@/).test(path) ||
    // So may the value of an option, such as ?user=ann@server.
    query.split("&").some((option) => option.split("=")[0].includes("@")) ||
    ((path + query).includes("@") && !hosts.every((host) => HOST.test(host)));
  if (isCutShort || !isDecodable(login) || (endsAtFirstAt && login.includes("@"))) throw unencodedPassword(adapter);
}

export function unencodedPassword(adapter: string): SetwiseError {
  return new SetwiseError(
    "invalid_model",
    `${adapter}() cannot tell where the password in its URL ends. Percent-encode the user and the password, as encodeURIComponent does: write / as %2F, ? as %3F, # as %23, @ as %40 and % as %25.`,
  );
}

export function isDecodable(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}
