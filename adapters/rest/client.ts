import { STATUS_CODES } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../src/errors.js";
import type { Settings } from "./check-options.js";
import { type Credentials, isHttp } from "./credentials.js";
import { type Answer, exchange } from "./exchange.js";
import { RequestFailure } from "./failure.js";
import { parseJson } from "./json.js";
import { OverLimit } from "./limits.js";
import type { RestHeaders } from "./options.js";
import type { Silence } from "./silence.js";
import { isDone, isPassing, leavesDoubt, REDIRECTS, retryAfter } from "./statuses.js";
import { Throttle } from "./throttle.js";

export interface Request {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  readonly url: URL;
  /** What errors call it. It holds no credential. */
  readonly name: string;
  readonly body?: string | undefined;
  readonly headers?: RestHeaders;
  /** The statuses, besides success, that the caller handles. */
  readonly expects?: readonly number[];
}

export interface Reply extends Answer {
  readonly name: string;
  /** Where it came from, after redirects. */
  readonly url: URL;
  /** Whether an earlier try may have taken effect. */
  readonly repeated: boolean;
}

const MAX_REDIRECTS = 10;
const EXCERPT = 300;
const MEDIA_TYPE = /^(?:application|text|image|multipart)\/[\w.+-]+/i;

/** Sends a source's requests, and tries again where that is safe. */
export class Client {
  readonly settings: Settings;
  readonly credentials: Credentials;
  readonly #throttle: Throttle;
  readonly #running = new Set<Promise<unknown>>();
  #hasWarned = false;

  constructor(credentials: Credentials, settings: Settings) {
    this.settings = settings;
    this.credentials = credentials;
    this.#throttle = new Throttle(settings);
  }

  url(path: string): URL {
    return new URL(this.credentials.base.href + path);
  }

  send(request: Request, signal: AbortSignal): Promise<Reply> {
    return this.track(this.#send(request, signal));
  }

  /** Makes `drain` wait for some work. */
  track<T>(work: Promise<T>): Promise<T> {
    this.#running.add(work);
    return work.finally(() => this.#running.delete(work));
  }

  /** Waits for the work that is under way now. The connections are Node's, and an idle one keeps no process alive. */
  async drain(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  async #send(request: Request, signal: AbortSignal): Promise<Reply> {
    const { method, name, expects = [] } = request;
    const { retries, retryDelay, maxRetryAfter, timeout } = this.settings;
    const repeatable = method !== "POST" && method !== "PATCH";
    let { url } = request;
    let [tries, redirects, refreshed, uncertain] = [0, 0, false, false];
    const failure = (problem: string, status?: number): RequestFailure =>
      new RequestFailure(`${name} ${problem}${tries > 0 ? `, on try ${tries + 1}` : ""}.`, uncertain, status);

    const checkWait = ({ status, headers }: Answer): void => {
      const wait = retryAfter(headers) ?? 0;
      if (wait > maxRetryAfter)
        throw failure(`gave ${status} and asks to wait ${wait} ms, more than maxRetryAfter (${maxRetryAfter})`, status);
    };

    try {
      while (true) {
        const secrets = this.credentials.isHome(url) ? this.credentials.headers(timeout) : undefined;
        const own = secrets && (await this.credentials.waitFor(secrets, signal));
        const outcome = await this.#once({ ...request, url }, own, signal);
        if ("problem" in outcome) {
          uncertain ||= outcome.sent;
          if (outcome.overLimit) throw new OverLimit(`${name} ${outcome.problem}.`, uncertain);
          if (!outcome.passing || (uncertain && !repeatable) || tries === retries) throw failure(outcome.problem);
        } else {
          const { status, headers } = outcome;
          // Many APIs hide what a caller may not see behind a 404.
          if (expects.includes(status) && this.credentials.areMissingAt(url))
            throw failure(anonymousReply(status), status);
          if (isDone(method, status) || expects.includes(status)) return { ...outcome, name, url, repeated: uncertain };
          if (status === 401 && secrets && !refreshed && this.credentials.refresh(secrets)) {
            refreshed = true;
            continue;
          }
          if (REDIRECTS.includes(status)) {
            const target = linkFrom(url, headers.get("location"));
            // After a 301, 302 or 303, nothing tells whether a write was done or is still to do.
            uncertain ||= method !== "GET" && status < 307;
            if (!target || ++redirects > MAX_REDIRECTS) throw failure("was redirected in a loop or to nowhere", status);
            if (method !== "GET" && (status < 307 || !this.credentials.isHome(target)))
              throw failure("was redirected, and a write follows only a 307 or 308 within its origin", status);
            checkWait(outcome);
            url = target;
            continue;
          }
          if (!secrets && (status === 401 || status === 403)) throw failure(anonymousReply(status), status);
          uncertain ||= leavesDoubt(status);
          if (!isPassing(outcome) || (uncertain && !repeatable) || tries === retries)
            throw failure(this.refusal(outcome), status);
          checkWait(outcome);
        }
        const delay = Math.min(retryDelay * 2 ** tries++, Math.max(retryDelay, maxRetryAfter));
        await sleep(delay * (0.5 + Math.random() / 2), undefined, { signal });
      }
    } catch (error) {
      throw error instanceof RequestFailure
        ? error
        : new RequestFailure(messageOf(error), uncertain, undefined, { cause: error });
    }
  }

  /** Nothing tells whether the rows that an anonymous caller gets are all of them. */
  warnOfAnonymous({ name, url }: Reply): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const message = `${name} leads to ${url.origin}, which gets no credentials and so may leave rows out.`;
    process.emitWarning(`${message} If the API has moved, change the base URL.`, "SetwiseWarning");
  }

  /** A status, and the start of what the server said. */
  refusal({ status, body }: Answer): string {
    const said = this.credentials.redact(Buffer.from(body).toString()).replace(/\s+/g, " ").trim();
    const excerpt = said && ` (${said.slice(0, EXCERPT)}${said.length > EXCERPT ? "…" : ""})`;
    return `gave ${status} ${STATUS_CODES[status] ?? ""}`.trim() + excerpt;
  }

  #once(
    { method, url, body, headers }: Request,
    secrets: RestHeaders | undefined,
    signal: AbortSignal,
  ): Promise<Answer | Silence> {
    const types = { accept: "application/json", ...(body !== undefined && { "content-type": "application/json" }) };
    const init = { method, body, headers: { ...types, ...secrets, ...headers } };
    return this.#throttle.run(async () => {
      const outcome = await exchange(this.credentials.address(url), init, this.settings, signal);
      if ("problem" in outcome) return outcome;
      // Every request waits, not only the one that was told to.
      const wait = isDone(method, outcome.status) ? undefined : retryAfter(outcome.headers);
      if (wait !== undefined && wait <= this.settings.maxRetryAfter) this.#throttle.pause(wait);
      return outcome;
    }, signal);
  }
}

export function anonymousReply(given: number | string): string {
  return `leads to another origin, which gets no credentials and gave ${given}`;
}

/** Where a link in a reply leads; undefined if that is not an HTTP address. */
export function linkFrom(url: URL, link: string | null): URL | undefined {
  const target = link !== null && URL.canParse(link, url.href) ? new URL(link, url) : undefined;
  return target && isHttp(target) ? target : undefined;
}

/** The parser's own error is left out, as it quotes the body. */
export function bodyOf({ name, body, headers }: Reply): unknown {
  try {
    return parseJson(new TextDecoder("utf-8", { fatal: true }).decode(body));
  } catch {
    const type = MEDIA_TYPE.exec(headers.get("content-type") ?? "")?.[0] ?? "no type";
    throw new Error(`${name} gave ${body.length} bytes of ${type} that are not JSON in UTF-8.`);
  }
}
