import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { MULTI_HOP_QUERIES } from "../bench/tpch/multi-hop.js";
import { PLACEMENTS, TpchStores } from "../bench/tpch/placements.js";
import { bySetwise, bySql, comparable } from "../bench/tpch/query.js";
import { standardQueries } from "../bench/tpch/standard.js";

const SCALE_FACTOR = 0.001;
/** Values that find rows in so little data. */
const SUBSTITUTIONS = {
  q2: { size: 12, metal: "BRASS" },
  q17: { brand: "Brand#22", container: "LG BOX" },
  q18: { quantity: 240 },
  q19: { brands: ["Brand#41", "Brand#45", "Brand#35"] },
} as const;
const QUERIES = [...standardQueries(SCALE_FACTOR, SUBSTITUTIONS), ...MULTI_HOP_QUERIES];

let stores: TpchStores;
beforeAll(async () => {
  stores = await TpchStores.open(inject("stores"), SCALE_FACTOR);
});
afterAll(() => stores?.close());

describe.each([PLACEMENTS.postgres, PLACEMENTS.mixed])("the benchmark's queries, $title", (placement) => {
  beforeAll(() => stores.load(placement));

  test.each(QUERIES)("$name gives the answer of its SQL", async (query) => {
    const expected = comparable(await bySql(query, stores.via.main));
    expect(comparable(await bySetwise(query, stores.bind(placement)))).toEqual(expected);
    expect(
      expected.flat().some((value) => value !== null && Number(value) !== 0),
      "the answer holds something",
    ).toBe(true);
  });
});
