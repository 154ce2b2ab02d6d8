import { storedName } from "../../src/plan/table.js";
import { heapSpace } from "../../src/source/heap.js";
import { BATCH_BYTES } from "../../src/source/row-size.js";
import { pathReader } from "../../src/values/read.js";
import { linkFrom } from "./client.js";
import { type Envelope, listIn, tokenIn } from "./envelope.js";
import { OverLimit, PAST } from "./limits.js";
import { nextLink } from "./link-header.js";
import { Progress } from "./progress.js";
import { pageSize, type Resource } from "./resource.js";
import { parameter, withQuery } from "./template.js";

export interface Page {
  readonly records: object[];
  /** The rows on all pages, if the server says. */
  readonly total: number | undefined;
  readonly last: boolean;
}

export interface Reading {
  readonly signal: AbortSignal;
  /** Called for each page or row that is asked for. */
  readonly onRequest?: (() => void) | undefined;
  /** The rows to skip. Only offset pagination can. */
  readonly start?: number | undefined;
  /** How many rows the reader will take. */
  readonly most?: number | undefined;
}

const SHOWN = 200;
/** How many times its own size a reply takes on the heap, as text and then as values. */
const PARSING = 3;

/** What errors and plans call a request. */
export function requestName(method: string, path: string): string {
  return `${method} /${path.length > SHOWN ? `${path.slice(0, SHOWN)}…` : path}`;
}

/** The first page's path. `position` is a later page's number, offset or cursor. */
export function pagePath(
  resource: Resource,
  path: string,
  { start = 0, most }: Partial<Reading>,
  position?: string | number,
): string {
  const { pagination } = resource;
  const first = pagination.type === "page" ? (pagination.first ?? 1) : pagination.type === "offset" ? start : undefined;
  const at = position ?? first;
  const size = Math.max(1, Math.min(pageSize(resource), most ?? Number.POSITIVE_INFINITY));
  return withQuery(path, [
    ...(pagination.type !== "link" && at !== undefined ? [parameter(pagination.param, encodeURIComponent(at))] : []),
    ...(pagination.sizeParam ? [parameter(pagination.sizeParam, String(size))] : []),
  ]);
}

/**
 * Asks for each page only when the one before has been taken. A short page does not end the list, as the server may
 * cap the size. With `optional`, a list that is not there has no rows.
 */
export async function* pages(
  resource: Resource,
  path: string,
  optional: boolean,
  reading: Reading,
): AsyncGenerator<Page, void> {
  const { client, pagination, table } = resource;
  const first = pagePath(resource, path, reading);
  const progress = new Progress(resource, reading.start ?? 0, reading.most);
  const pathAt = (position: string | number): URL => client.url(pagePath(resource, path, reading, position));

  function nextUrl(page: Envelope): URL | undefined {
    const { reply, records, total, more } = page;
    if (more === false) return undefined;
    const isOver = !more && (records.length === 0 || (total !== undefined && progress.rows >= total));
    if (pagination.type === "page") return isOver ? undefined : pathAt((pagination.first ?? 1) + progress.pages);
    if (pagination.type === "offset") return isOver ? undefined : pathAt(progress.rows);
    const token = pagination.next && tokenIn(page, pagination.next);
    if (pagination.type === "cursor") {
      const lastId = (): unknown =>
        records.length > 0 && pathReader(storedName(table.id[0]))(records[records.length - 1]);
      const cursor = pagination.next || isOver ? token : records.length > 0 ? String(lastId()) : undefined;
      return cursor === undefined ? undefined : pathAt(cursor);
    }
    const { credentials } = client;
    const isHere = (anchor: string): boolean => {
      const context = linkFrom(reply.url, anchor);
      return context?.hash === "" && credentials.address(context).href === credentials.address(reply.url).href;
    };
    const link = pagination.next ? (token ?? null) : nextLink(reply.headers.get("link") ?? "", isHere);
    const url = link === undefined ? undefined : linkFrom(reply.url, link);
    if (link !== null && !url) throw new Error(`${reply.name} gave a link that cannot be followed.`);
    return url;
  }

  for (let url: URL | undefined = client.url(first); url; ) {
    const { maxPages } = client.settings;
    if (progress.pages === maxPages)
      throw new OverLimit(`${requestName("GET", first)} ${PAST.maxPages(maxPages)}.`, false);
    const name = requestName("GET", first) + (progress.pages > 0 ? ` (page ${progress.pages + 1})` : "");
    const expects = optional && progress.pages === 0 ? [404, 410] : [];
    reading.onRequest?.();
    const reply = await client.send({ method: "GET", url, name, expects }, reading.signal);
    if (expects.includes(reply.status)) return;
    const bytes = reply.body.length;
    if (bytes > BATCH_BYTES && bytes * PARSING > heapSpace().free)
      throw new OverLimit(`${name} ${PAST.heap(bytes)}.`, false);
    const page = listIn(reply, resource);
    progress.add(url, page);
    url = nextUrl(page);
    progress.goOn(url, page);
    yield { records: page.records, total: page.total, last: !url };
  }
}
