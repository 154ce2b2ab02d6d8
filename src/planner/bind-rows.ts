import { ITEM, type Unnest } from "../plan/logical.js";
import {
  type ColumnRef,
  derivedColumn,
  keyColumn,
  positionColumn,
  queryOf,
  storedColumn,
  type UnnestFrom,
} from "../plan/query.js";
import type { Column, Table } from "../plan/table.js";
import { isComparable } from "../values/types.js";
import { type Binder, type Bound, deeper, type Environment } from "./bound.js";
import { unordered } from "./order.js";

export function bindScan(table: Table, env: Environment): Bound {
  const row = env.level;
  // Without an id, only rows that agree in every column are interchangeable.
  const identity = table.id.length > 0 ? table.id : table.columns.filter((column) => isComparable(column.type));
  return {
    query: queryOf({ kind: "table", row, table }),
    field: (term) => {
      const ref = storedColumn(row, term.column as Column);
      return term.column?.storeOrder && env.storeOrder() ? { ...ref, storeOrder: true } : ref;
    },
    identity: identity.map((column) => storedColumn(row, column)),
  };
}

export function bindUnnest(plan: Unnest, env: Environment, binder: Binder): Bound {
  const row = env.level;
  const input = binder.plan(plan.input, deeper(env));
  const array = binder.on(plan.array, plan.row, input, deeper(env));
  const from: UnnestFrom = { kind: "unnest", row, input: unordered(input.query), keys: input.identity, array };
  const columns = itemColumns(from);
  return {
    query: queryOf(from),
    field: (term) => columns.find((column) => column.name === term.name) as ColumnRef,
    identity: [...from.keys.map((_, i) => keyColumn(from, i)), positionColumn(row)],
  };
}

export function itemColumns({ row, array }: UnnestFrom): ColumnRef[] {
  if (array.type.kind !== "array") return [];
  const { item } = array.type;
  if (item.type.kind !== "object") return [derivedColumn(row, ITEM, item)];
  return item.type.fields.map((field) => derivedColumn(row, field.name, field));
}
