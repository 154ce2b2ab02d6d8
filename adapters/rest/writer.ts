import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { type Column, tableDetails } from "../../src/plan/table.js";
import { typeMismatch } from "../../src/source/type-mismatch.js";
import { withValues } from "../../src/source/with-values.js";
import { violation } from "../../src/source/write-errors.js";
import { valueReader, withNull } from "../../src/values/read.js";
import { linkFrom, type Reply, type Request } from "./client.js";
import { rowIn } from "./envelope.js";
import { RequestFailure } from "./failure.js";
import { formatJson } from "./json.js";
import type { RestHeaders } from "./options.js";
import { requestName } from "./pages.js";
import type { Resource } from "./resource.js";
import { pathFor } from "./stored-rows.js";
import type { Template } from "./template.js";
import { FORMAT, jsonOf } from "./values.js";

export const METHODS = { create: "POST", patch: "PATCH", replace: "PUT", delete: "DELETE" } as const;

/** A conflict, and the two statuses with which servers refuse a body that fails their validation. */
const REFUSALS = [409, 400, 422];

/** Sends one statement's requests, a row at a time, and knows how far it got. */
export class Writer {
  readonly resource: Resource;
  readonly method: Request["method"];
  readonly signal: AbortSignal;
  readonly #template: Template;
  /** The rows known to be written. */
  count = 0;
  /** Whether one more may be. */
  uncertain = false;

  constructor(resource: Resource, method: Request["method"], template: Template, signal: AbortSignal) {
    this.resource = resource;
    this.method = method;
    this.signal = signal;
    this.#template = template;
  }

  path(record: object): string {
    return pathFor(this.resource, this.#template, record);
  }

  /** A copy of a record with these values, in their JSON forms. */
  assign(record: object, columns: readonly Column[], values: Row): object {
    const asNumbers = this.resource.declared.bigNumbers === "number";
    const forms = columns.map((column, i) => {
      const fits = column.type.kind !== "int" || withNull(column, valueReader(column.type))(values[i]) !== undefined;
      if (!fits) throw typeMismatch(column, { raw: values[i] }, { at: "as written" });
      return jsonOf(values[i], column.type, asNumbers);
    });
    return withValues(record, columns, forms);
  }

  /** Counts the row if the server takes it. Otherwise the reply has one of the statuses that the caller `expects`. */
  async send(
    record: object,
    body: object | undefined,
    headers: RestHeaders,
    expects: readonly number[],
  ): Promise<Reply> {
    const { method, resource } = this;
    const path = this.path(record);
    const request = { method, url: resource.client.url(path), name: requestName(method, path), headers };
    const handled = [...expects, ...REFUSALS, ...(method === "POST" ? [303] : [])];
    const answer = await resource.client
      .send({ ...request, body: body && formatJson(body), expects: handled }, this.signal)
      .catch((error: unknown) => {
        this.uncertain = error instanceof RequestFailure && error.uncertain;
        throw error;
      });
    const reply = answer.status === 303 ? await this.#confirm(answer) : answer;
    // If a repeat finds the row gone, the try before it has deleted it.
    if (reply.status < 400 || (reply.repeated && method === "DELETE" && [404, 410].includes(reply.status))) {
      this.count++;
      return { ...reply, status: reply.status < 400 ? reply.status : 204 };
    }
    this.uncertain = reply.repeated;
    if (reply.repeated || REFUSALS.includes(reply.status)) throw this.refusal(reply);
    return reply;
  }

  /** A 303 may lead to the new row, or to a login page. Gives the reply that holds the row. */
  async #confirm(redirect: Reply): Promise<Reply> {
    const { client, table } = this.resource;
    this.uncertain = true;
    const url = linkFrom(redirect.url, redirect.headers.get("location"));
    const name = `GET of the Location from ${redirect.name}`;
    const reply =
      url && client.credentials.isHome(url) && (await client.send({ method: "GET", url, name }, this.signal));
    const row = reply && rowIn(reply, this.resource);
    const telling = table.id.length > 0 ? table.id : table.columns;
    if (!reply || !row || telling.every((column) => FORMAT.finder(column)(row) === undefined))
      throw new RequestFailure(`${redirect.name} was redirected, but not to a row within its origin.`, true, 303);
    this.uncertain = false;
    return reply;
  }

  refusal(reply: Reply): Error {
    const { client, table } = this.resource;
    const cause = new RequestFailure(`${reply.name} ${client.refusal(reply)}.`, reply.repeated, reply.status);
    if (reply.status === 422 || (reply.status === 400 && this.method !== "DELETE"))
      return violation(table, { rule: "validator", reason: cause.message }, cause);
    if (reply.status !== 409 && reply.status !== 412) return cause;
    return new SetwiseError("conflict", `Table "${table.name}" refused a write: ${cause.message}`, {
      ...tableDetails(table),
      cause,
    });
  }
}
