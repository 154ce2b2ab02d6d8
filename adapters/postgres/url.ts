import type pg from "pg";
import { SetwiseError } from "../../src/errors.js";
import { checkUrl, isDecodable } from "../../src/source/connection-url.js";
import { UrlOptions } from "../../src/source/url-options.js";

/** What a URL says about statements. The driver ignores all of it, so it also holds for the URL of a user's pool. */
export interface SessionOptions {
  /** Prisma's: the schema of tables that name none, which also goes first in the search path. */
  readonly schema: string | undefined;
  /** JDBC's and pgx's: the whole search path. */
  readonly searchPath: string | undefined;
  /** A pooler is in between, even if it does not show. */
  readonly isPooled: boolean;
  /** False if statements must not be named. */
  readonly prepare: false | undefined;
}

export function sessionOptions(connection: string | pg.Pool): SessionOptions {
  const url = typeof connection === "string" ? connection : connection.options?.connectionString;
  const options = new UrlOptions(url ?? "", "postgres");
  const name = (...keys: string[]): string | undefined => {
    const value = options.take(...keys);
    if (value?.includes("\0")) throw options.refusal(keys, "a name cannot hold U+0000");
    return value;
  };
  const unnamed = options.take("preparethreshold", "statementcachesize", "prepare", "preparedstatements");
  return {
    schema: name("schema"),
    searchPath: name("currentschema", "searchpath", "schemasearchpath"),
    isPooled: /^(true|1)$/i.test(options.take("pgbouncer") ?? ""),
    prepare: /^(false|0)$/i.test(unnamed ?? "") ? false : undefined,
  };
}

/** A URL in the form that the driver reads rightly. */
export function normalUrl(given: string): string {
  if (given.startsWith("/")) return given;
  const url = given
    .replace(/^jdbc:/i, "")
    // Left to the driver, one space or stray % would make it misread escapes such as %2F all over the URL.
    .replace(/[^:@/?&=]+/g, (part) => (isDecodable(part) ? part : part.replaceAll("%", "%25")))
    .replaceAll(" ", "%20");
  checkUrl(url, "postgres");
  if (/^[^/]*\/\/(?:[^/?#]*@)?[^/?#@]*,[^/?#@]*(?:[/?#]|$)/.test(url))
    throw new SetwiseError("invalid_model", "postgres() takes one host in its URL. Give the primary's, or a proxy's.");
  return url;
}
