import { ACCOUNTS, bindLog, EVENTS_PER_TOPIC, type Log } from "../data/events.js";
import type { Shop } from "../data/shop.js";
import { digest, orderedDigest } from "../harness/digest.js";
import type { Contender } from "../harness/measure.js";
import { seeded } from "../harness/random.js";
import { bothWays, documents } from "./by-hand.js";
import { type Definition, SETWISE, type Setting } from "./definition.js";

const SQL = "the same in SQL";
const DRIVER = "the MongoDB driver";
const LATEST = 20;

function ours<Answer>(
  { via }: Setting,
  place: "main" | "mongo",
  ask: (log: Log, round: number) => PromiseLike<Answer>,
): Contender<Answer> {
  const log = bindLog(via.sources[place]);
  return { name: SETWISE, run: ({ meter, round }) => ask(meter ? bindLog(via.sources[place], meter) : log, round) };
}

interface InSql<Values extends unknown[]> {
  readonly title: string;
  readonly target: number;
  readonly sql: string;
  values(shop: Shop, round: number): Values;
  ask(log: Log, ...values: Values): PromiseLike<unknown>;
}

function besideSql<Values extends unknown[]>(
  name: string,
  { title, target, sql, values, ask }: InSql<Values>,
): Definition {
  return {
    name,
    async open(setting) {
      const { shop, via } = setting;
      await shop.load("main events");
      return {
        title,
        contenders: [
          ours(setting, "main", (log, round) => ask(log, ...values(shop, round))),
          ...bothWays(`${SQL}: pg`, (send, { round }) => send(via.main, sql, ...values(shop, round))),
        ],
        digest,
        varies: true,
        comparisons: [{ of: SETWISE, to: SQL, target }],
      };
    },
  };
}

export const indexedMax: Definition = besideSql<[]>("max", {
  title: "The max of an indexed column",
  target: 2,
  sql: "SELECT max(at) FROM event",
  values: () => [],
  ask: async ({ events }) => [{ max: await events.max((e) => e.at) }],
});

export const indexedLower: Definition = besideSql<[string]>("lower", {
  title: "A match of lower(), on its index",
  target: 3,
  sql: "SELECT id, account, name, at FROM event WHERE lower(name) = $1",
  values: (shop, round) => [`event${seeded(round)(shop.events) + 1}`],
  ask: ({ events }, name) => events.where((e) => e.name.lower().eq(name)).list(),
});

export const partialIndex: Definition = besideSql<[number]>("soft-delete", {
  title: "Rows that are not soft-deleted, on a partial index",
  target: 3,
  sql: "SELECT id, name, at FROM event WHERE topic = $1 AND deleted_at IS NULL",
  values: (shop, round) => [seeded(round)(shop.events / EVENTS_PER_TOPIC)],
  ask: ({ liveEvents }, topic) =>
    liveEvents
      .where((e) => e.topic.eq(topic))
      .select("id", "name", "at")
      .list(),
});

export const latestDocuments: Definition = {
  name: "latest",
  async open(setting) {
    const { shop, via } = setting;
    await shop.load("mongo events");
    return {
      title: `The latest ${LATEST} documents of an account, by an index`,
      contenders: [
        ours(setting, "mongo", ({ events }, round) =>
          events
            .where((e) => e.account.eq(round % ACCOUNTS))
            .orderBy((e) => e.at.desc())
            .limit(LATEST)
            .list(),
        ),
        {
          name: DRIVER,
          async run(turn) {
            const cursor = via.events
              .find({ account: turn.round % ACCOUNTS })
              .sort({ at: -1 })
              .limit(LATEST);
            return (await documents(cursor, turn)).map(({ _id, account, name, at }) => ({
              id: _id,
              account,
              name,
              at,
            }));
          },
        },
      ],
      digest: orderedDigest,
      varies: true,
      comparisons: [{ of: SETWISE, to: DRIVER, target: 4 }],
    };
  },
};
