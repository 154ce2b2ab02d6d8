import type { Dice } from "./dice.js";

/**
 * Statistics that have nothing to do with the rows, so that tiny tables meet every plan that large ones would.
 * `few` and `broadcast` are the engine's sizes to go with them.
 */
export function drawStatistics(dice: Dice, world) {
  const micros = () => dice.pick([0, 1, 1, 30, 1000]);
  const tables = Object.values(world.tables).map(({ name, columns }) => {
    const rows = dice.pick([1, 8, 20, 5000, 3_000_000]);
    const names = ["_id", ...columns.map((column) => column.stored ?? column.name)];
    const indexed = dice.pick([0, 0.5, 1, 1]);
    const statistics = {
      rows,
      indexes: names.filter(() => dice.chance(indexed)).map((each) => [each]),
      distinct: new Map(names.filter(() => dice.chance(0.5)).map((each) => [each, dice.pick([1, 3, rows])])),
      converted: new Map(names.filter(() => dice.chance(0.4)).map((each) => [each, "other"])),
      costs: {
        statement: dice.pick([0, 0, 10]),
        key: micros(),
        seek: micros(),
        scan: dice.pick([0, 0, 1]),
        row: micros(),
      },
    };
    return [name, statistics];
  });
  return { few: dice.pick([0, 0, 2]), broadcast: dice.pick([2, 100, 100]), tables: Object.fromEntries(tables) };
}
