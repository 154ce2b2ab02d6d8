import { describe, expect, test } from "vitest";
import { drawChart, logAxis, spreadOut } from "../bench/harness/chart.js";
import { digest, orderedDigest } from "../bench/harness/digest.js";
import { count, type Histogram, percentiles } from "../bench/harness/histogram.js";
import { type Measurement, measure } from "../bench/harness/measure.js";
import { compare, exponent, overall, verdict } from "../bench/harness/ratios.js";

describe("ratios", () => {
  const timed = (name: string, median: number, runs = 3): Measurement => ({ name, median, runs, spread: 0 });
  const all = [
    timed("ours", 9),
    timed("SQL: join", 30),
    timed("SQL: nested", 10),
    timed("SQLite", 1),
    timed("slow", 5, 0),
  ];

  test("are taken against a peer's fastest form", () => {
    const ratio = compare(all, { of: "ours", to: "SQL", target: 0.9 });
    expect(ratio).toEqual({ of: "ours", to: "SQL: nested", ratio: 0.9, target: 0.9 });
    expect([0.9, 0.89, undefined].map((target) => verdict({ ...ratio, target }))).toEqual(["met", "MISSED", ""]);
  });

  test("leave out a rival that was stopped", () => {
    const { to, ratio } = compare(all, { of: "ours", to: "best", among: ["slow", "SQL: join"] });
    expect({ to, ratio }).toEqual({ to: "best: SQL: join", ratio: 0.3 });
  });

  test("are never met if a side did not finish", () => {
    expect(verdict(compare(all, { of: "ours", to: "absent", target: 1 }))).toBe("not run");
    expect(verdict(compare(all, { of: "slow", to: "SQL", target: 1 }))).toBe("not run");
    expect(verdict(compare(all, { of: "slow", to: "SQLite", target: 1 }))).toBe("MISSED");
  });

  test("have a geometric mean and a worst, which meet no target if a run was stopped", () => {
    const of = (stopped: boolean) =>
      overall(
        [
          { name: "a", ratio: 0.5, stopped: false },
          { name: "b", ratio: 8, stopped },
        ],
        "SQL",
        { mean: 2.5, worst: 5 },
      );
    expect(of(false)).toMatchObject([{ ratio: expect.closeTo(2) }, { of: "worst (b)", ratio: 8 }]);
    expect(of(false).map(verdict)).toEqual(["met", "MISSED"]);
    expect(of(true).map(verdict)).toEqual(["not run", "MISSED"]);
  });

  test("tell linear growth from quadratic", () => {
    expect(exponent({ size: 10, ms: 3 }, { size: 40, ms: 12 })).toBeCloseTo(1);
    expect(exponent({ size: 10, ms: 3 }, { size: 40, ms: 48 })).toBeCloseTo(2);
  });
});

describe("answers", () => {
  const row = { id: 1, at: new Date(5), name: "a" };
  const other = { id: 2, at: new Date(6), name: "b" };

  test("agree in any order of rows and fields", () => {
    expect(digest([row, other])).toBe(digest([other, { name: "a", at: new Date(5), id: 1 }]));
    expect(orderedDigest([row, other])).not.toBe(orderedDigest([other, row]));
  });

  test("differ by a value, a type, a field or a row", () => {
    const changes = [
      {},
      { id: "1" },
      { id: 1n },
      { id: -1 },
      { at: 5 },
      { at: new Date(6) },
      { name: "b" },
      { more: null },
    ];
    const answers = [...changes.map((change) => [{ ...row, ...change }, other]), [row], [row, other, other]];
    answers.push([
      { ...row, id: 2 },
      { ...other, id: 1 },
    ]);
    expect(new Set(answers.map(digest)).size).toBe(answers.length);
  });

  test("are checked in every round of a question that varies", async () => {
    const contenders = [
      { name: "right", run: async ({ round }: { round: number }) => round },
      { name: "stuck", run: async () => 0 },
    ];
    const contest = { title: "Rounds", contenders, digest, varies: true };
    await expect(measure(contest, { runs: 3, seconds: 1 })).rejects.toThrow(/Rounds: .*another answer/);
  });
});

test("percentiles are read from several histograms at once", () => {
  const histograms: Histogram[] = [{}, {}];
  for (let ms = 1000; ms > 0; ms--) count(histograms[ms % 2], ms);
  const { requests, p50, p99 } = percentiles(histograms);
  expect(requests).toBe(1000);
  expect(Math.abs(p50 / 500 - 1)).toBeLessThan(0.011);
  expect(Math.abs(p99 / 990 - 1)).toBeLessThan(0.011);
});

describe("the chart", () => {
  test("has logarithmic axes that hold every value", () => {
    const { ticks, at } = logAxis([0.3, 70], 300, 0);
    expect(ticks).toEqual([0.1, 1, 10, 100]);
    expect(ticks.map(at)).toEqual([300, 200, 100, 0]);
    expect(logAxis([10], 0, 1).ticks).toEqual([10, 100]);
  });

  test("keeps labels apart and in order", () => {
    expect(spreadOut([52, 10, 50, 50], 15)).toEqual([80, 10, 50, 65]);
  });

  test("draws and labels each line that has points", () => {
    const points = [
      { share: 0.0001, ms: 1 },
      { share: 0.01, ms: 10 },
      { share: 1, ms: 10_000 },
    ];
    const lines = [
      { name: "bridge", points },
      { name: "default", points },
      { name: "fetch", points: [] },
    ];
    const svg = drawChart([{ title: "A <B> & C", lines }]);
    const texts = [...svg.matchAll(/<text[^>]*>([^<]*)</g)].map(([, text]) => text);
    expect(texts).toEqual(
      expect.arrayContaining(["A &lt;B> &amp; C", "0.01%", "100%", "1 ms", "10 s", "bridge", "default"]),
    );
    expect(texts).not.toContain("fetch");
    const drawn = [...svg.matchAll(/d="M(\S+) (\S+)L(\S+) (\S+)L(\S+) (\S+)"/g)].map((match) =>
      match.slice(1).map(Number),
    );
    expect(drawn).toHaveLength(2);
    const [x0, y0, x1, y1, x2, y2] = drawn[0];
    expect((x1 - x0) / (x2 - x0)).toBeCloseTo(1 / 2);
    expect((y1 - y0) / (y2 - y0)).toBeCloseTo(1 / 4);
    expect(y2).toBeLessThan(y0);
  });
});
