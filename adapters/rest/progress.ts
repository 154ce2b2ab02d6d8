import { digest } from "../../src/plan/fingerprint.js";
import { storedName } from "../../src/plan/table.js";
import { pathReader, type Reader } from "../../src/values/read.js";
import { anonymousReply, type Client } from "./client.js";
import { type Envelope, totalHeader } from "./envelope.js";
import { formatJson } from "./json.js";
import type { Resource } from "./resource.js";

/** So many pages in a row with nothing new are a loop, even if each has a new cursor. */
const MAX_STALLS = 100;

/** Watches the pages of one list, so that one which loops, shifts or belies its total is an error. */
export class Progress {
  pages = 0;
  /** Those that were skipped included. */
  rows: number;
  readonly #client: Client;
  /** The row at which the reader stops. */
  readonly #end: number;
  readonly #byPosition: boolean;
  readonly #idFinders: readonly Reader[];
  readonly #urls = new Set<string>();
  readonly #ids = new Set<string>();
  #firstTotal: number | undefined;
  #lastPage = "";
  #stalls = 0;
  #hasAnonymousRows = false;

  constructor({ client, table, pagination }: Resource, start: number, most = Number.POSITIVE_INFINITY) {
    this.#client = client;
    this.#end = start + most;
    this.rows = start;
    this.#byPosition = pagination.type === "page" || pagination.type === "offset";
    this.#idFinders = table.id.map((column) => pathReader(storedName(column)));
  }

  add(url: URL, envelope: Envelope): void {
    const { reply, records, total } = envelope;
    if (this.#client.credentials.areMissingAt(reply.url)) this.#checkAnonymous(envelope);
    this.#urls.add(digest(url.href));
    // A Content-Range says that this is only a part, under any status, and even if no total was declared.
    const ranged = totalHeader(reply, "content-range");
    this.#firstTotal ??= total ?? (ranged === null ? undefined : Number(ranged));
    this.pages++;
    this.rows += records.length;
    if (total !== undefined && records.length > 0 && this.rows > total)
      throw new Error(
        `${reply.name} reaches row ${this.rows}, past its total of ${total}. Is "total" the number of rows?`,
      );
    let isKnown = false;
    for (const record of records) {
      // A part that the path supplies is missing from every row alike.
      const parts = this.#idFinders.map((find) => find(record));
      if (parts.every((part) => part === undefined || part === null)) continue;
      const id = formatJson(parts);
      if (this.#ids.has(id)) {
        const cause = "The server may be ignoring the pagination, or its rows moved between pages";
        throw new Error(`${reply.name} gave the row with id ${id.slice(1, -1)} again. ${cause}.`);
      }
      this.#ids.add(id);
      isKnown = true;
    }
    const page = isKnown || records.length === 0 ? "" : digest(formatJson(records));
    const repeats = page !== "" && page === this.#lastPage;
    this.#lastPage = page;
    this.#stalls = repeats || records.length === 0 ? this.#stalls + 1 : 0;
    if ((repeats && this.#byPosition) || this.#stalls > MAX_STALLS) throw loop(reply.name);
  }

  /** Takes the next page's URL, or undefined at the end. */
  goOn(url: URL | undefined, { reply, records, total, more }: Envelope): void {
    if (url && this.#urls.has(digest(url.href))) throw loop(reply.name);
    if (url) return;
    if (more) throw new Error(`${reply.name} says that there are more rows, but not where.`);
    if (total === undefined && this.rows >= this.#end) return;
    if (
      reply.status === 206 &&
      this.pages === 1 &&
      records.length > 0 &&
      this.#firstTotal === undefined &&
      more !== false
    )
      throw new Error(`${reply.name} gave 206 Partial Content, and no way to the rest.`);
    // A row deleted from an earlier page moves another out of sight, so the first total is the one to meet.
    const promised = this.#firstTotal ?? total ?? 0;
    if (this.rows < promised)
      throw new Error(`${reply.name} ends the list after ${this.rows} of its ${promised} rows.`);
  }

  /** Many APIs give an empty page to a caller who has not logged in, which looks like the end of the list. */
  #checkAnonymous({ reply, records }: Envelope): void {
    if (records.length > 0) {
      this.#hasAnonymousRows = true;
      this.#client.warnOfAnonymous(reply);
    } else if (!this.#hasAnonymousRows && this.rows < (this.#firstTotal ?? Number.POSITIVE_INFINITY))
      throw new Error(`${reply.name} ${anonymousReply("no rows")}. If the API has moved, change the base URL.`);
  }
}

function loop(name: string): Error {
  return new Error(`${name} leads to no new rows: the pagination runs in a loop.`);
}
