import { type Contest, type Measurement, measure } from "./measure.js";
import { profile } from "./profile.js";
import { type Comparison, compare } from "./ratios.js";
import { print, printMeasurements, printRatios } from "./report.js";
import type { SuiteContext } from "./suite.js";

/** A contest whose first contender is Setwise as a user would call it. */
export interface Row<Answer> extends Contest<Answer> {
  readonly comparisons: readonly Comparison[];
}

/** Measures, prints and records a row. */
export async function runRow<Answer>(context: SuiteContext, name: string, row: Row<Answer>): Promise<Measurement[]> {
  const measurements = await measure(row, context);
  const ratios = row.comparisons.map((comparison) => compare(measurements, comparison));
  print(`\n[${name}] ${row.title}`);
  printMeasurements(measurements);
  if (ratios.length > 0) printRatios(ratios);
  context.record({ row: name, title: row.title, ratios, figures: { measurements } });
  if (context.profile && measurements[0].runs > 0) await profile(context, name, row.contenders[0]);
  return measurements;
}
