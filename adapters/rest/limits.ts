import { SetwiseError } from "../../src/errors.js";
import { type Table, tableDetails } from "../../src/plan/table.js";
import { RequestFailure } from "./failure.js";

/** What follows a request's name in the error for each limit. */
export const PAST = {
  maxBodyBytes: (limit: number): string =>
    `gave more than maxBodyBytes (${limit}). Ask for smaller pages, or raise that option of rest()`,
  maxPages: (limit: number): string =>
    `leads to more pages than maxPages (${limit}). Narrow the query, ask for larger pages, or raise that option of rest()`,
  heap: (bytes: number): string =>
    `gave ${bytes} bytes, and the heap has no room to parse them. Ask for smaller pages, or start Node with a higher --max-old-space-size`,
  headers: (limit: number): string =>
    `gave headers of over ${limit} bytes. To allow more, start Node with a higher --max-http-header-size`,
};

export class OverLimit extends RequestFailure {}

/** Turns an `OverLimit` into the error that users see, and leaves any other as it is. */
export function explainedLimit(error: unknown, table: Table): unknown {
  if (!(error instanceof OverLimit)) return error;
  const message = `Source "${table.source}" stopped reading table "${table.name}": ${error.message}`;
  return new SetwiseError("limit_exceeded", message, tableDetails(table));
}
