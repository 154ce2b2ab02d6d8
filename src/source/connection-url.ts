import { SetwiseError } from "../errors.js";

const PARTS = /^[^:/?#]*:\/\/([^/?#]*)([^?#]*)([^#]*)(.*)$/s;
const HOST = /^(?:\[[^\]]*\]|[^:]*)(?::\d+)?$/;

export interface UrlRules {
  /** The driver ends a password at its first `@`, where the URL standard takes the last. */
  readonly endsAtFirstAt?: boolean;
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
