import { type Federation, federation, type Source, softDelete, t, table } from "setwise";
import type { Meter } from "../harness/measure.js";
import type { Connections } from "./connections.js";

// One large table, with indexes that serve only a query that is written to suit them.

export const ACCOUNTS = 10;
export const EVENTS_PER_TOPIC = 20;
const BATCH_SIZE = 10_000;
const COLUMNS = { id: t.int().id(), account: t.int(), name: t.text(), at: t.timestamp() };

class Events extends table("log", "event", COLUMNS) {}

class LiveEvents extends table(
  "log",
  "event",
  { ...COLUMNS, topic: t.int(), deletedAt: t.timestamp("deleted_at").nullable() },
  { extensions: [softDelete("deletedAt")] },
) {}

const tables = { events: Events, liveEvents: LiveEvents };

export type Log = Federation<typeof tables>;

export function bindLog(log: Source, meter?: Meter): Log {
  return federation({ sources: { log }, tables, onQuery: meter && (({ rows }) => meter(rows)) });
}

/** SQL for the events with these ids. No two have the same time, and a third of them are deleted. */
function eventRows(first: number, last: number): string {
  return `SELECT n AS id, n % ${ACCOUNTS} AS account, n / ${EVENTS_PER_TOPIC} AS topic, 'Event' || n AS name,
      to_timestamp(1600000000 + n * 20) AS at, CASE WHEN n % 3 = 0 THEN to_timestamp(1700000000) END AS deleted_at
    FROM generate_series(${first}, ${last}) n`;
}

export async function loadEventRows({ main }: Connections, count: number): Promise<void> {
  await main.query(`
    CREATE UNLOGGED TABLE event WITH (autovacuum_enabled = false) AS ${eventRows(1, count)};
    ALTER TABLE event ADD PRIMARY KEY (id);
    CREATE INDEX ON event (at);
    CREATE INDEX ON event (lower(name));
    CREATE INDEX ON event (topic) WHERE deleted_at IS NULL`);
  await main.query("VACUUM ANALYZE event");
}

export async function loadEventDocuments({ main, events }: Connections, count: number): Promise<void> {
  for (let first = 1; first <= count; first += BATCH_SIZE) {
    const rows = eventRows(first, Math.min(first + BATCH_SIZE - 1, count));
    await events.insertMany((await main.query(`SELECT id AS _id, account, name, at FROM (${rows}) events`)).rows);
  }
  await events.createIndex({ account: 1, at: -1 });
}
