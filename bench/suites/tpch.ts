import { setTimeout as sleep } from "node:timers/promises";
import { orderedDigest } from "../harness/digest.js";
import type { Measurement } from "../harness/measure.js";
import { overall } from "../harness/ratios.js";
import { figure, print, printRatios, printTable, progress, whole } from "../harness/report.js";
import { runRow } from "../harness/row.js";
import type { SuiteContext } from "../harness/suite.js";
import { SETTLE_MS } from "../rows/csv.js";
import { SETWISE } from "../rows/definition.js";
import { MULTI_HOP_QUERIES } from "../tpch/multi-hop.js";
import { PLACEMENTS, type Placement, TpchStores } from "../tpch/placements.js";
import { type Answer, bySetwise, bySql, comparable, type Query } from "../tpch/query.js";
import { standardQueries } from "../tpch/standard.js";

/** At `--scale 1`. */
const SCALE_FACTOR = 0.05;
const TIME_LIMIT_MS = 10_000;
const SQL = "plain SQL";

interface Timed {
  readonly name: string;
  readonly ours: Measurement;
  readonly sql: Measurement;
}

/** Queries on TPC-H's tables in each placement, beside plain SQL in one PostgreSQL. */
export async function tpch(context: SuiteContext): Promise<void> {
  const scaleFactor = Number((SCALE_FACTOR * context.scale).toPrecision(12));
  const groups = { standard: standardQueries(scaleFactor), hops: MULTI_HOP_QUERIES };
  const stores = await TpchStores.open(context.stores, scaleFactor);
  const failed: string[] = [];
  try {
    for (const [place, placement] of Object.entries<Placement>(PLACEMENTS)) {
      let loading: Promise<void> | undefined;
      for (const [group, queries] of Object.entries(groups)) {
        const chosen = queries.filter(({ name }) =>
          [`${place}-${name}`, `${place}-${group}`, name, group].map(context.wants).includes(true),
        );
        if (chosen.length === 0) continue;
        loading ??= load(stores, placement);
        await loading;
        const timed: Timed[] = [];
        for (const query of chosen) {
          const row = `${place}-${query.name}`;
          try {
            timed.push(await time(context, row, stores, placement, query));
          } catch (error) {
            // The other queries are still worth measuring.
            console.error(`[${row}]`, error);
            failed.push(row);
          }
        }
        const title = `${timed.length} of ${queries.length} queries at scale factor ${scaleFactor}, ${placement.title}`;
        const targets = timed.length === queries.length ? placement.targets : undefined;
        if (timed.length > 0) report(context, `${place}-${group}`, title, timed, targets);
      }
    }
  } finally {
    await stores.close();
  }
  if (failed.length > 0) throw new Error(`These gave an error or a wrong answer: ${failed.join(", ")}.`);
}

function hasCsv({ stores }: Placement): boolean {
  return Object.values(stores).includes("csv");
}

async function load(stores: TpchStores, placement: Placement): Promise<void> {
  progress(`Loading TPC-H: ${placement.title}`);
  await stores.load(placement);
  if (hasCsv(placement)) await sleep(SETTLE_MS);
}

async function time(
  context: SuiteContext,
  row: string,
  stores: TpchStores,
  placement: Placement,
  query: Query,
): Promise<Timed> {
  const db = stores.bind(placement);
  const [ours, sql] = await runRow<Answer>(context, row, {
    title: query.title,
    contenders: [
      {
        name: SETWISE,
        run: ({ meter, timeout }) => bySetwise(query, meter ? stores.bind(placement, meter) : db, { timeout }),
        stop: () => stores.via.stopWork(),
      },
      {
        name: SQL,
        async run({ meter }) {
          const answer = await bySql(query, stores.via.main);
          meter?.(answer.length);
          return answer;
        },
      },
    ],
    // As text, so that the order of a row's values counts too.
    digest: (answer) => orderedDigest(comparable(answer).map((values) => JSON.stringify(values))),
    brief: true,
    warm: hasCsv(placement),
    timeLimit: TIME_LIMIT_MS * Math.max(context.scale, 1),
    comparisons: [{ of: SETWISE, to: SQL }],
  });
  return { name: query.name, ours, sql };
}

function report(
  { record }: SuiteContext,
  row: string,
  title: string,
  timed: readonly Timed[],
  targets: Placement["targets"] | undefined,
): void {
  print(`\n[${row}] ${title}`);
  printTable([
    ["", `${SETWISE} ms`, "SQL ms", "ratio", "statements", "rows moved", ""],
    ...timed.map(({ name, ours, sql }) => {
      const over = ours.runs === 0 ? "> " : "";
      const traffic = [ours.statements, ours.rows].map((n) => (n === undefined ? "" : whole(n)));
      const ratio = over + (ours.median / sql.median).toFixed(2);
      return [name, over + figure(ours.median), figure(sql.median), ratio, ...traffic, over && "passed the time limit"];
    }),
  ]);
  const each = timed.map(({ name, ours, sql }) => ({
    name,
    ratio: ours.median / sql.median,
    stopped: ours.runs === 0,
  }));
  const ratios = overall(each, SQL, targets);
  printRatios(ratios);
  record({ row, title, ratios, figures: { queries: each } });
}
