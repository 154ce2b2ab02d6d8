import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, inject, onTestFinished } from "vitest";
import { serve } from "../rest/serve.js";
import { newFolder, newMongoDatabase, newPostgresSchema } from "../support/connections.js";
import { newMysqlDatabase, newSqliteFile } from "../support/load-sql.js";
import { type Data, docOf, docsOf } from "./data.js";
import type { Place } from "./model.js";
import { MAY_REFUSE, MAY_REFUSE_TEXT, WRITES_THAT_MAY_REFUSE } from "./queries.js";

export const MB = 2 ** 20;

export interface Job {
  readonly wide: Place;
  readonly narrow: Place | undefined;
  readonly data: Data;
  /** `limits.memory` and the heap, in bytes. */
  readonly limit: number;
  readonly heap: number;
  readonly queries: readonly string[];
}

/** An empty store of each kind. */
export const PLACES: Record<string, (data: Data) => Promise<Place>> = {
  async postgres() {
    const { url, schema } = await newPostgresSchema();
    return { store: "postgres", at: `${url}?options=-csearch_path%3D${schema}`, options: { schema } };
  },
  mysql: async () => ({ store: "mysql", at: (await newMysqlDatabase()).url }),
  async sqlite() {
    const { file, raw } = await newSqliteFile();
    raw.pragma("journal_mode = WAL");
    return { store: "sqlite", at: file };
  },
  mongo: async () => ({
    store: "mongo",
    at: inject("stores").mongoUrl,
    options: { database: newMongoDatabase().databaseName },
  }),
  csv: async () => ({ store: "csv", at: await newFolder() }),
  rest: newApi,
  memory: async () => ({ store: "memory" }),
};

/** It makes each document when it is asked for. */
async function newApi(data: Data): Promise<Place> {
  const size = Math.ceil((data.page ?? 2 * MB) / data.width);
  const server = await serve(({ query }) => {
    const [wanted, owners] = ["ids", "owners"].map((name) => query.get(name)?.split(",").map(Number));
    const ids = wanted ?? owners?.flatMap(docsOf) ?? Array.from({ length: data.rows }, (_, i) => i + 1);
    const start = (Number(query.get("page")) - 1) * size;
    const docs = ids.slice(start, start + size).map((id) => docOf(data, id));
    const encoded = (body) => (body instanceof Buffer ? body.toString("base64") : body);
    return { json: { rows: docs.map((doc) => ({ ...doc, body: encoded(doc.body) })), total: ids.length } };
  });
  onTestFinished(async () => void (await server.close()));
  const list = (param: string) => ({ in: { param, separator: "," } });
  const doc = {
    ...{ rows: "rows", total: "total", sortedBy: "id", pagination: { type: "page", param: "page" } },
    filters: { id: list("ids"), ownerId: list("owners") },
  };
  return { store: "rest", at: server.url, options: { resources: { doc } } };
}

/**
 * Runs queries in a process whose heap is twice `limits.memory` plus 128 MB. It expects each to give its answer, or
 * `limit_exceeded` where that is allowed, and the process to end by itself.
 */
export async function expectAnswers(stores: readonly string[], data: Data, limit: number, queries: readonly string[]) {
  const [wide, narrow] = await Promise.all(stores.map((store) => PLACES[store](data)));
  const job: Job = { wide, narrow, data, limit, heap: 2 * limit + 128 * MB, queries };
  const script = fileURLToPath(new URL("child.ts", import.meta.url));
  const flags = ["--import", "tsx", "--expose-gc", `--max-old-space-size=${job.heap / MB}`];
  const child = spawn(process.execPath, [...flags, script, JSON.stringify(job)]);
  onTestFinished(() => void child.kill());
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  const mayRefuse = { ...MAY_REFUSE, ...MAY_REFUSE_TEXT, ...WRITES_THAT_MAY_REFUSE };
  const outcomes = stdout
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const allowed = (name: string) => (name in mayRefuse ? expect.stringMatching(/^(answer|limit_exceeded)$/) : "answer");
  expect(Object.fromEntries(outcomes), stderr.slice(0, 1500)).toEqual(
    Object.fromEntries(queries.map((name) => [name, allowed(name)])),
  );
  expect([code, stderr]).toEqual([0, ""]);
}
