import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { federation, SetwiseError } from "setwise";
import { readers } from "../../support/read-back.js";
import { arbitrary } from "../generate/dice.js";
import { drawWorld } from "../generate/world.js";
import { modelOf } from "../model.js";
import { openWorld } from "../open-world.js";
import { drawWrite } from "./generate.js";
import { expectedOf, modelRow, NOW } from "./naive.js";
import { perform, show, writeCode } from "./perform.js";

export const WRITES_PER_WORLD = 25;

interface Options {
  /** More options for the federation, such as a cache. */
  settings?: object;
  /** Runs after each write, when the world's rows are those of the stores. It gives the report of a failure. */
  between?: (context: { db; world; dice }) => Promise<string | undefined>;
}

/**
 * Makes one world's writes, and after each reads the table back with its plain driver. The tables of a store that has
 * no entry in `readers` are only read. It counts what happens with `count(name)`, and gives the report of a failure.
 */
export async function checkSequence(
  seed: number,
  length: number,
  count: (name: string) => void,
  options: Options = {},
) {
  const [dice] = fc.sample(
    arbitrary((own) => own),
    { seed, numRuns: 1 },
  );
  const world = drawWritableWorld(dice);
  const { sources, loaded, close } = await openWorld(world);
  const statements = [];
  const onQuery = ({ source, text }) => statements.push(`${source}> ${text.slice(0, 900)}`);
  const db = federation({ sources, tables: modelOf(world, () => db), onQuery, ...options.settings });
  const read = (table) =>
    readers[world.sources[table.source]](
      loaded.find(({ name }) => name === table.source),
      { ...table, columns: table.columns.map(described) },
    );

  async function step({ write, wanted }) {
    const { table } = write;
    const transactional = Boolean(sources[table.source].begin);
    const start = new Date();
    statements.length = 0;
    const { result, error } = await perform(write, db, transactional).then(
      (result) => ({ result }),
      (error) => ({ error }),
    );
    const stored = await read(table);
    if (isExcused(error, write, world)) {
      for (const name of ["writes", "excused"]) count(name);
      if (error.applied.length > 0) table.rows = adopted(table, stored);
      return undefined;
    }
    const now = stored.map((row) => row[table.softDelete]).find((mark) => mark >= start && mark <= new Date());
    const dated = (record) =>
      record[table.softDelete] === NOW ? { ...record, [table.softDelete]: now ?? NOW } : record;
    const kept = error || !wanted.rows || (write.undone && transactional);
    const rows = kept ? table.rows : wanted.rows.map(dated);
    const isRight = error
      ? error instanceof SetwiseError && wanted.errors?.includes(error.code) && error.applied.length === 0
      : wanted.rows && isDeepStrictEqual(result, wanted.result);
    const differences = compareRows(table, rows, stored);
    if (!isRight || differences.length > 0) {
      const outcomes = [
        `expected ${show(wanted.result)} or ${show(wanted.errors)}`,
        `received ${error?.stack ?? show(result)}`,
      ];
      return [writeCode(write), ...outcomes, ...differences, ...statements.slice(-4), `rows ${show(table.rows)}`].join(
        "\n",
      );
    }
    const changes = compareRows(table, table.rows, stored).length > 0;
    for (const name of ["writes", error?.code ?? "accepted", ...(changes ? ["changed", write.method] : [])])
      count(name);
    table.rows = rows;
    return options.between?.({ db, world, dice });
  }

  try {
    for (let n = 1; n <= length; n++) {
      const failure = await step(drawDecided(dice, world));
      if (failure) return `Write ${n} of seed ${seed}, in ${show(world.sources)}:\n${failure}`;
    }
    const tables = Object.values(world.tables).filter(({ source }) => readers[world.sources[source]]);
    const differences = await Promise.all(
      tables.map(async (table) => compareRows(table, table.rows, await read(table))),
    );
    return differences.flat().length > 0 ? `After seed ${seed}:\n${differences.flat().join("\n")}` : undefined;
  } finally {
    await close();
  }
}

function drawWritableWorld(dice) {
  while (true) {
    const world = drawWorld(dice);
    const tables = Object.values(world.tables);
    if (world.edgeFloats || !tables.some(({ source, id }) => id.length > 0 && readers[world.sources[source]])) continue;
    // These forms hold any int, not just those that the table starts with.
    for (const column of tables.flatMap(({ columns }) => columns))
      if ((column.type.item ?? column.type).kind === "int") column.form = column.form < 3 ? 2 : 5;
    return Object.assign(world, { written: true });
  }
}

/** A write that has one right outcome. Those that change nothing prove less, so most are drawn again. */
function drawDecided(dice, world) {
  while (true) {
    const write = drawWrite(dice, world);
    const wanted = readers[world.sources[write.table.source]] && expectedOf(write, world);
    if (wanted && (wanted.result || dice.chance(0.2))) return { write, wanted };
  }
}

/** An API may not take keys, and MongoDB and MariaDB stop a statement whose numbers they might round. */
function isExcused(error, { table }, { sources }) {
  if (error?.code === "unsupported") return sources[error.source] === "rest" && error.applied.length === 0;
  const reason = { mongo: /34 digits|declares no scale/, mysql: /a number is too large/ }[sources[table.source]];
  return error?.code === "overflow" && reason?.test(error.message);
}

/** The records of a table that was written in part, with the fields that no column declares. */
function adopted({ id, rows }, stored) {
  const original = (row) => rows.find((record) => id.every((name) => isDeepStrictEqual(record[name], row[name])));
  return stored.map((row) => ({ ...original(row), ...row }));
}

function described({ name, stored, type }) {
  return { name, stored, type: type.kind, scale: type.scale, item: type.item && described({ type: type.item }) };
}

function compareRows(table, records, stored) {
  const left = [...stored];
  const missing = records
    .map((record) => modelRow(table, record))
    .filter((row) => {
      const index = left.findIndex((other) => isDeepStrictEqual(row, other));
      return index < 0 || !left.splice(index, 1);
    });
  return [...missing.map((row) => `missing ${show(row)}`), ...left.map((row) => `extra   ${show(row)}`)];
}
