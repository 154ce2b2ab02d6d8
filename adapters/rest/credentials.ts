import { unescape as decoded } from "node:querystring";
import { SetwiseError } from "../../src/errors.js";
import { untilAborted } from "../../src/source/abort.js";
import { unencodedPassword } from "../../src/source/connection-url.js";
import type { RestHeaders, RestOptions } from "./options.js";

/** A server that refuses every token could have any number issued, and is unlikely to echo the old ones. */
const MOST_KEPT = 1000;

/** The base URL, and whatever in it or in the headers may be a secret. All of that goes only to its origin. */
export class Credentials {
  /** With no userinfo or query, and ending in a slash. */
  readonly base: URL;
  /** Whether there is nothing that could be a secret. */
  readonly isAnonymous: boolean;
  readonly #query: readonly string[];
  readonly #basic: RestHeaders;
  readonly #supply: RestOptions["headers"];
  readonly #inUrl: readonly string[];
  /** The secrets of each of the latest sets of headers. */
  readonly #inHeaders: string[][] = [];
  #headers: Promise<RestHeaders> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #waiting = 0;

  constructor(baseUrl: string | URL, headers: RestOptions["headers"]) {
    const url = URL.canParse(String(baseUrl)) ? new URL(baseUrl) : undefined;
    // A path may hold an @, so only a URL that does not parse, or has one after its #, is suspected.
    if (/^https?:\/\/.*@/is.test(String(baseUrl)) && (!url || url.hash.includes("@"))) throw unencodedPassword("rest");
    if (!url || !isHttp(url)) throw new SetwiseError("invalid_model", "rest() needs an http or https base URL.");
    const userinfo = [url.username, url.password].map((part) => decoded(part));
    const basic = userinfo.some(Boolean) ? Buffer.from(userinfo.join(":")).toString("base64") : undefined;
    this.base = new URL(url.origin + url.pathname.replace(/\/?$/, "/"));
    this.#query = pairsOf(url);
    this.#basic = basic ? { authorization: `Basic ${basic}` } : {};
    this.#supply = typeof headers === "function" ? headers : { ...headers };
    this.isAnonymous = !basic && this.#query.length === 0 && headers === undefined;
    this.#inUrl = formsOf([
      ...userinfo,
      basic ?? "",
      ...this.#query.map((pair) => pair.slice(pair.indexOf("=") + 1)),
      ...url.searchParams.values(),
    ]);
  }

  /** What the base URL adds to the length of a path. */
  get length(): number {
    return this.base.href.length + this.#query.join("&").length + 1;
  }

  isHome(url: URL): boolean {
    return url.origin === this.base.origin;
  }

  /** Whether a request to this URL lacks the credentials, and has no signature in their place, as a link to a CDN does. */
  areMissingAt(url: URL): boolean {
    return (
      !this.isAnonymous && !this.isHome(url) && !pairsOf(url).some((pair) => /signature$|^sig$/i.test(nameOf(pair)))
    );
  }

  /** At home, the URL gains the base URL's query. Elsewhere it loses it, even if the server put it there. */
  address(url: URL): URL {
    const own = pairsOf(url);
    const named = new Set(own.map(nameOf));
    const pairs = this.isHome(url)
      ? [...own, ...this.#query.filter((pair) => !named.has(nameOf(pair)))]
      : own.filter((pair) => !this.#query.some((secret) => sameParameter(pair, secret)));
    return Object.assign(new URL(url), { username: "", password: "", hash: "", search: pairs.join("&") });
  }

  /** The same promise until `refresh`, so that requests share one token. After a failure, the next request asks anew. */
  headers(timeout: number): Promise<RestHeaders> {
    this.#headers ??= this.#loadWithin(timeout).catch((error: unknown) => {
      this.#headers = undefined;
      throw error;
    });
    return this.#headers;
  }

  /** The time limit on `headers` keeps the process alive only while a request waits for them. */
  async waitFor(headers: Promise<RestHeaders>, signal: AbortSignal): Promise<RestHeaders> {
    this.#waiting++;
    this.#timer?.ref();
    try {
      return await untilAborted(headers, signal);
    } finally {
      if (--this.#waiting === 0) this.#timer?.unref();
    }
  }

  /** Drops headers that the server refused. Says whether asking again may give others. */
  refresh(refused: Promise<RestHeaders>): boolean {
    if (typeof this.#supply !== "function") return false;
    if (this.#headers === refused) this.#headers = undefined;
    return true;
  }

  /** Hides the secrets that a server may have echoed. */
  redact(text: string): string {
    const longestFirst = [...new Set([...this.#inUrl, ...this.#inHeaders.flat()])].sort((a, b) => b.length - a.length);
    const hide = (said: string): string => longestFirst.reduce((rest, secret) => rest.replaceAll(secret, "***"), said);
    // The text stays as the server wrote it, unless its escapes conceal a secret.
    const hidden = hide(text);
    const plain = unescaped(hidden);
    return hide(plain) === plain ? hidden : hide(plain);
  }

  #loadWithin(timeout: number): Promise<RestHeaders> {
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error(`headers() gave no answer within ${timeout} ms.`)), timeout);
    this.#timer = timer;
    return untilAborted(this.#load(), late.signal).finally(() => clearTimeout(timer));
  }

  async #load(): Promise<RestHeaders> {
    const given = typeof this.#supply === "function" ? await this.#supply() : this.#supply;
    if (typeof given !== "object" || given === null) throw new Error("headers() must give an object of headers.");
    const headers = { ...this.#basic };
    const secrets: string[] = [];
    if (this.#inHeaders.push(secrets) > MOST_KEPT) this.#inHeaders.shift();
    for (const [name, value] of given instanceof Headers ? given : Object.entries(given)) {
      // Left to fetch, this error would show the value.
      if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw new Error("A header has a name that HTTP cannot carry.");
      if (typeof value !== "string" || /[^\t\x20-\x7e\x80-\xff]/.test(value.trim()))
        throw new Error(`The header "${name}" has a value that HTTP cannot carry.`);
      headers[name.toLowerCase()] = value.trim();
      secrets.push(...formsOf([value.trim(), ...value.split(/[\s=;,]+/).slice(1)]));
    }
    return headers;
  }
}

function formsOf(secrets: readonly string[]): string[] {
  return secrets.filter(Boolean).flatMap((secret) => {
    const escaped = JSON.stringify(secret).slice(1, -1);
    return [secret, encodeURIComponent(secret), escaped, escaped.replaceAll("/", "\\/")];
  });
}

const ENTITIES: Readonly<Record<string, string>> = { quot: '"', apos: "'", amp: "&", lt: "<", gt: ">" };

/** Undoes the escapes of URLs, JSON and HTML, in any of their spellings. */
function unescaped(text: string): string {
  return text
    .replace(/(?:%[\da-f]{2})+/gi, (bytes) => decoded(bytes))
    .replace(/\\u([\da-f]{4})|&#x([\da-f]+);|&#(\d+);/gi, (_, json, hex, digits) =>
      String.fromCharCode(digits ? Number(digits) : Number.parseInt(json ?? hex, 16)),
    )
    .replace(/&(quot|apos|amp|lt|gt);/g, (_, name: string) => ENTITIES[name]);
}

export function isHttp({ protocol }: URL): boolean {
  return protocol === "http:" || protocol === "https:";
}

/** As they are written: encoding them anew could break a signed link. */
function pairsOf({ search }: URL): string[] {
  return search.slice(1).split("&").filter(Boolean);
}

function nameOf(pair: string): string {
  return decoded(pair.split("=")[0]);
}

function sameParameter(a: string, b: string): boolean {
  return String(new URLSearchParams(a)) === String(new URLSearchParams(b));
}
