import type { Filter, Plan, Slice, Sort } from "../../plan/logical.js";
import { setOf } from "../sets/row-set.js";
import { type Entity, evaluatedForWrite, fieldsOf, type State, stateOf } from "../sets/state.js";
import { describeField } from "./describe.js";
import type { ExtendedTable, ExtensionAccess } from "./extension.js";

export function accessFor(extension: object): ExtensionAccess {
  return {
    tableOf: (set) => extendedTable(stateOf(set)),
    lifted: (set) => setOf(lifted(stateOf(set), extension)),
    unhooked(set) {
      const state = stateOf(set);
      return setOf({ ...state, unhooked: [...(state.unhooked ?? []), extension] });
    },
  };
}

export function extendedTable(state: State): ExtendedTable {
  return { name: (state.entity as Entity).table.name, columns: fieldsOf(state).map(describeField) };
}

export function lifted(state: State, extension: object): State {
  return { ...state, plan: without(state.plan, [extension]), lifted: [...(state.lifted ?? []), extension] };
}

/** The table's rows under the standing conditions that still apply to a set. */
export function standingPlan(state: State): Plan {
  return without(evaluatedForWrite(state).standing as Plan, state.lifted ?? []);
}

function without(plan: Plan, extensions: readonly object[]): Plan {
  const kept: (Filter | Sort | Slice)[] = [];
  let start = plan;
  for (; start.kind === "filter" || start.kind === "sort" || start.kind === "slice"; start = start.input)
    if (start.kind !== "filter" || !start.standing || !extensions.includes(start.standing)) kept.push(start);
  if (start.kind === "combine")
    start = { ...start, left: without(start.left, extensions), right: without(start.right, extensions) };
  return kept.reduceRight<Plan>((input, step) => ({ ...step, input }), start);
}
