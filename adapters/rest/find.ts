import { SetwiseError } from "../../src/errors.js";
import { tableDetails } from "../../src/plan/table.js";
import { budgetFor } from "../../src/source/memory.js";
import { sizeOf, WHOLE_WINDOW_BYTES, wideBytes, windowBytes } from "../../src/source/row-size.js";
import type { Page, Reading } from "./pages.js";
import { follow, listPages, ownRecords } from "./records.js";
import { pageSize, type Resource } from "./resource.js";
import type { Route, Routes } from "./routes.js";

/** The route that was taken, and its records. */
export interface Found {
  readonly route: Route;
  readonly batches: AsyncIterable<object[]>;
}

/** The most pages that are held while it is not known whether a scan will win. */
const MAX_TRIAL = 100;

/**
 * Takes the cheapest keyed route or the scan, whichever needs fewer requests. A scan that may win is started, and its
 * first page's total settles it. With no total, it is given half as many requests as the keys would take.
 */
export async function find(
  resource: Resource,
  routes: Routes,
  byKeys: boolean,
  readingFor: (route: Route) => Reading,
): Promise<Found> {
  const { size } = resource;
  const [keyed] = routes.keyed;
  const { scan } = routes;
  const along = (route: Route): Found => ({ route, batches: follow(resource, route, readingFor(route)) });
  if (!keyed || !scan) return along(keyed ?? scan ?? noRoute(resource));
  const pagesFor = (rows: number, page = size.page ?? pageSize(resource)): number =>
    Math.max(1, Math.ceil(rows / page));
  const trial = Math.min(MAX_TRIAL, Math.floor((keyed.requests - 1) / 2));
  const mayWin = size.rows === undefined ? pagesFor(size.seen + 1) <= trial : pagesFor(size.rows) < keyed.requests;
  if (byKeys || !mayWin) return along(keyed);

  const reading = readingFor(scan);
  const list = listPages(resource, scan, scan.calls[0], reading);
  let room = windowBytes(budgetFor(reading.signal).limits, WHOLE_WINDOW_BYTES);
  const read: Page[] = [];
  for (let step = await list.next(); !step.done; step = await list.next()) {
    const { records, last, total = size.rows } = step.value;
    read.push(step.value);
    if (last || (total !== undefined && pagesFor(total, records.length || undefined) - read.length <= keyed.requests))
      break;
    for (const record of records) room -= wideBytes(sizeOf(record));
    if (total !== undefined || read.length >= trial || room < 0) return along(keyed);
  }
  async function* resumed(): AsyncIterable<Page> {
    while (read.length > 0) yield read.shift() as Page;
    yield* list;
  }
  return { route: scan, batches: ownRecords(resource, scan, scan.calls[0], resumed()) };
}

export function noRoute({ table, lists }: Resource): never {
  const names = lists[0].columns.map(({ name }) => `"${name}"`).join(" and ");
  const message = `Table "${table.name}" can be read only under /${lists[0].text}. A query must give ${names}, by eq(), in() or a reference, and not as "", "." or "..".`;
  throw new SetwiseError("unsupported", message, tableDetails(table));
}
