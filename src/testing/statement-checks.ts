import type { Row } from "../plan/evaluate.js";
import { queryOf, storedColumn } from "../plan/query.js";
import type { Table } from "../plan/table.js";
import type { Source, Statement } from "../source/source.js";
import { copy } from "../values/copy.js";
import { anyOrder, type Check, expectSame } from "./check.js";

/** More readers than a pool is likely to have connections. */
const READERS = 24;

/** What the engine relies on in every statement, whatever the capabilities. */
export function statementChecks(source: Source, table: Table): Check[] {
  const scan = (columns = table.columns): Statement =>
    source.prepare({
      query: queryOf({ kind: "table", row: 0, table }),
      select: columns.map((column) => storedColumn(0, column)),
    });

  async function read(statement: Statement): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const batch of statement.run(new AbortController().signal)) rows.push(...batch);
    return rows;
  }

  const checks: Record<string, Check[1]> = {
    async "names itself and its statements"() {
      const names = [source.kind, source.location, scan().text];
      expectSame(
        names.map((name) => typeof name === "string" && name !== ""),
        [true, true, true],
      );
    },
    async "gives one value for each selected column"() {
      for (const columns of [[], table.id, table.columns])
        expectSame(new Set((await read(scan(columns))).map((row) => row.length)), new Set([columns.length]));
    },
    async "gives new rows each time"() {
      const rows = await anyOrder(read(scan()));
      const wanted = copy(rows);
      rows.forEach(spoil);
      expectSame(await anyOrder(read(scan())), wanted);
    },
    async "frees what it holds when a reader leaves or aborts"() {
      const { length } = await read(scan());
      for (let i = 0; i < READERS; i++) {
        const controller = new AbortController();
        const batches = scan().run(controller.signal)[Symbol.asyncIterator]();
        const first = batches.next();
        if (i % 2 === 0) await first;
        else controller.abort();
        await first.catch(() => {});
        await batches.return?.();
      }
      expectSame((await read(scan())).length, length);
    },
  };
  return Object.entries(checks);
}

/** Changes everything that can be changed in a value, as its reader may. */
function spoil(value: unknown): void {
  if (value instanceof Date) value.setTime(0);
  else if (value instanceof Uint8Array) value.fill(7);
  else if (typeof value === "object" && value !== null) {
    Object.values(value).forEach(spoil);
    Reflect.set(value, Array.isArray(value) ? value.length : "spoiled", true);
  }
}
