import { t, table } from "setwise";
import { expect, it } from "vitest";
import { failure, open } from "./support.js";

async function holding(type, json: string, defaults = {}) {
  class Cells extends table("api", "cells", { id: t.int().id(), value: type }) {}
  const row = `{"id":1,"value":${json},"other":123456789012345678901.5}`;
  return open(({ method }) => ({ text: method === "GET" ? `[${row}]` : "" }), { defaults }, [], { cells: Cells });
}

it.each([
  ["9007199254740993", t.bigint(), 9007199254740993n],
  ['"9007199254740993"', t.bigint(), 9007199254740993n],
  ["9007199254740993", t.text(), "9007199254740993"],
  ["9007199254740991", t.int(), 9007199254740991],
  ["12345678901234567.89", t.decimal({ scale: 2 }), "12345678901234567.89"],
  ["0.1", t.decimal({ scale: 2 }), "0.10"],
  ["0.30000000000000004", t.float(), 0.30000000000000004],
  ["[9007199254740993, 1]", t.array(t.bigint()), [9007199254740993n, 1n]],
  ['{"a":[0.30000000000000004, "9007199254740993"]}', t.json(), { a: [0.30000000000000004, "9007199254740993"] }],
  ['"58"', t.int(), 58],
  ["58", t.text(), "58"],
  ['"AQL/"', t.bytes(), new Uint8Array([1, 2, 255])],
  ['"2031-03-09T10:00:00+02:00"', t.timestamp(), new Date("2031-03-09T08:00:00Z")],
])("reads %s exactly (%#)", async (json, type, value) => {
  expect(await (await holding(type, json)).db.cells.list()).toEqual([{ id: 1, value }]);
});

it.each([
  ["9007199254740993", t.int()],
  ["1.0000000000000000001", t.int()],
  ['{"a":9007199254740993}', t.json()],
  ["0.100000000000000000001", t.decimal({ scale: 2 })],
  ["1e999", t.float()],
  ['"007"', t.int()],
  ["1.5", t.text()],
  ["null", t.text()],
])("names the table, column and row where %s does not fit (%#)", async (json, type) => {
  const { db } = await holding(type, json);
  expect(await failure(db.cells.select("value").list())).toMatchObject({
    code: "invalid_value",
    table: "cells",
    column: "value",
    row: 1,
  });
});

it.each([
  ["string", '"9007199254740995"'],
  ["number", "9007199254740995"],
])(
  "writes a bigint as a %s, and sends back the numbers that it does not know unchanged",
  async (bigNumbers, written) => {
    const { db, server } = await holding(t.bigint(), "9007199254740993", { replace: true, bigNumbers });
    expect(await db.cells.updateAll((c) => ({ value: c.value.add(2) }))).toBe(1);
    expect(server.seen.at(-1).body).toBe(`{"id":1,"value":${written},"other":123456789012345678901.5}`);
  },
);
