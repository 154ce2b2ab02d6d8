import type { Connections } from "../data/connections.js";
import type { Shop } from "../data/shop.js";
import { runRow } from "../harness/row.js";
import type { SuiteContext } from "../harness/suite.js";
import { besidePeers, type Crossing } from "./crossing.js";
import { firstScan, laterScans } from "./csv.js";
import type { Definition } from "./definition.js";
import { fewKeys, manyKeys } from "./keys.js";
import { manyRows, oneRow, oneRowPrepared } from "./one-table.js";
import { selectiveInMongo, selectiveInPostgres } from "./selective-target.js";
import { topTen } from "./top-ten.js";
import { totalsOfMany, totalsOfOne, totalsOfOnePrepared } from "./totals.js";
import { twoDatabases } from "./two-databases.js";

export const CROSSINGS: readonly Crossing[] = [
  fewKeys,
  manyKeys,
  topTen,
  selectiveInPostgres,
  selectiveInMongo,
  twoDatabases,
];

export const ROWS: readonly Definition[] = [
  oneRow,
  oneRowPrepared,
  manyRows,
  totalsOfOne,
  totalsOfOnePrepared,
  totalsOfMany,
  ...CROSSINGS.map(besidePeers),
  firstScan,
  laterScans,
];

/** Runs those that are wanted, with no proxy. */
export async function runDefinitions(context: SuiteContext, rows: readonly Definition[]): Promise<void> {
  for (const row of rows.filter(({ name }) => context.wants(name))) {
    const shop = await context.data.shop(context.scale);
    await runDefinition(context, row, { shop, via: shop.direct, brief: false });
  }
}

export async function runDefinition(
  context: SuiteContext,
  { name, open }: Definition,
  { shop, via, brief }: { shop: Shop; via: Connections; brief: boolean },
): Promise<void> {
  const cleanUps: (() => unknown)[] = [];
  try {
    await runRow(context, name, { ...(await open({ shop, via, defer: (cleanUp) => cleanUps.push(cleanUp) })), brief });
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}
