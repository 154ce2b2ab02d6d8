import { hostname } from "node:os";

/** How the cache knows a source in every process. No part holds a credential. */
export interface SourceIdentity {
  /**
   * All that can change the rows that it gives: server, database, user and settings.
   * Without this, its rows are cached only in the process that read them.
   */
  readonly reader?: string | undefined;
  /**
   * Equal for every way to reach one database. It may be equal for others too, whose writes then invalidate it.
   * Without this, all sources of its kind count as one.
   */
  readonly database?: string | undefined;
  /** Its data lives in this process, so nothing about it is shared with others. */
  readonly inProcess?: boolean;
}

const THIS_MACHINE = /^(?:localhost$|127\.|\[?::1\]?$|0\.0\.0\.0$|\/)/i;

/** A host or a path as other machines must see it: each has a `localhost` of its own. */
export function serverName(host: string): string {
  return THIS_MACHINE.test(host) ? `${hostname()}/${host}` : host;
}
