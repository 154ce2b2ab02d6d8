import fc from "fast-check";
import { EVERYTHING, type Style, serveTables } from "../rest/api.js";
import { arbitrary, type Dice } from "./generate/dice.js";
import { dataOf, jsonValue } from "./stored-forms.js";

/** Each table gets an API of its own manners, which the table alone decides. */
export async function loadRest(tables, world) {
  const data = tables.map((table) => dataOf(table, world, jsonValue));
  const { source, server } = await serveTables(data, ({ name }) => {
    const table = world.tables[name];
    const seed = table.columns.reduce((sum, { form }) => (sum * 7 + form) % 2 ** 30, table.rows.length);
    return fc.sample(
      arbitrary((dice) => drawStyle(dice, table)),
      { seed, numRuns: 1 },
    )[0];
  });
  return { source, drop: server.close };
}

function drawStyle(dice: Dice, { id, columns }): Style {
  const share = dice.pick([0, 0.5, 1, 1]);
  const can = new Map(columns.map(({ name, stored = name }) => [stored, EVERYTHING.filter(() => dice.chance(share))]));
  return {
    // Without ids, two equal pages cannot be told from a server that ignores the page's number.
    pagination: dice.pick(["none", "cursor", "link", ...(id.length > 0 ? ["page", "offset", "offset"] : [])]),
    cap: dice.int(3, 9),
    total: dice.chance(0.6),
    exact: dice.chance(0.5),
    can: (name) => can.get(name) ?? [],
    multiple: dice.chance(0.5),
    separator: dice.pick([undefined, ",", "|"]),
    fields: dice.chance(0.5),
    get: dice.chance(0.6),
    maxUrlLength: dice.pick([250, 2000]),
  };
}
