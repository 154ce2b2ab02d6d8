import { SetwiseError } from "../../errors.js";
import { ITEM, type Plan, type RowVariable, type Term } from "../../plan/logical.js";
import { call, junction } from "../../plan/nodes.js";
import { type Column, tableDetails } from "../../plan/table.js";
import { keyType } from "../../values/keys.js";
import { itemType, typeName } from "../../values/types.js";
import { show } from "../../values/write.js";
import { membership } from "../expressions/conditions.js";
import { unify } from "../expressions/operands.js";
import { type Entity, fieldTerm, type ModelClass, type State } from "../sets/state.js";
import { filtered } from "../sets/steps.js";
import type { Declaration } from "./declaration.js";

export interface Reference {
  readonly target: Entity;
  readonly from: readonly Column[];
  readonly to: readonly Column[];
  readonly single: boolean;
}

const resolved = new WeakMap<Entity, Map<ModelClass, Map<string, Reference>>>();

/** Each instance of a model declares its references anew, and they are resolved once. */
export function referenceOf(owner: Entity, declaration: Declaration): Reference {
  const { kind, target, key } = declaration;
  const name = typeof key === "string" ? `${kind} ${key}` : kind + JSON.stringify(key);
  const known = resolved.get(owner)?.get(target)?.get(name);
  if (known) return known;
  const reference = resolveReference(owner, declaration);
  const byTarget = resolved.get(owner) ?? new Map<ModelClass, Map<string, Reference>>();
  resolved.set(owner, byTarget.set(target, (byTarget.get(target) ?? new Map()).set(name, reference)));
  return reference;
}

export function resolveReference(owner: Entity, { kind, target: model, key }: Declaration, name?: string): Reference {
  const fail = (problem: string, column?: string): never => {
    const reference = name === undefined ? "A reference" : `The reference "${name}"`;
    const label = owner.name === owner.table.name ? "" : ` (${owner.name})`;
    throw new SetwiseError("invalid_model", `${reference} of table "${owner.table.name}"${label} ${problem}.`, {
      ...tableDetails(owner.table),
      column,
    });
  };
  if (typeof model !== "function") return fail(`needs a model class as its target, not ${show(model)}`);
  const target = owner.entityOf(model);
  if (target.stored === (kind === "embedded"))
    fail(`needs a class made with ${kind === "embedded" ? "embedded()" : "table()"} as its target`);
  if (kind === "embedded") {
    if (typeof key !== "string" || key === "" || key.includes("\0"))
      return fail(`needs the stored name of an array, not ${show(key)}`);
    return { target, from: [owner.embeddedColumn(model, key)], to: [], single: false };
  }

  const columns = ({ table, columns: all }: Entity, names: unknown): readonly Column[] => {
    if (names === undefined)
      return table.id.length > 0 ? table.id : fail(`needs an id on table "${table.name}", or { from, to }`);
    return [names]
      .flat()
      .map(
        (wanted) =>
          all.find((column) => column.name === wanted) ??
          fail(`names ${show(wanted)}, which is no column of table "${table.name}"`, String(wanted)),
      );
  };
  const explicit =
    typeof key === "object" && key !== null && !Array.isArray(key)
      ? (key as { from?: unknown; to?: unknown })
      : undefined;
  const unknown = Object.keys(explicit ?? {}).find((name) => name !== "from" && name !== "to");
  if (unknown) fail(`takes only { from, to } as its key, not "${unknown}". Narrow the related set in a method`);
  const from = columns(owner, explicit ? explicit.from : kind === "one" ? (key ?? null) : undefined);
  const to = columns(target, explicit ? explicit.to : kind === "many" ? (key ?? null) : undefined);
  if (from.length !== to.length || from.length === 0)
    fail(`matches ${from.length} of its columns with ${to.length} of table "${target.table.name}"`);
  from.forEach((column, i) => {
    const [a, b] = [column.type, to[i].type].map((type) => (from.length === 1 ? itemType(type) : type));
    if (keyType(a, b)) return;
    fail(
      `cannot match "${column.name}" (${typeName(column.type)}) with "${to[i].name}" (${typeName(to[i].type)}) of table "${target.table.name}"`,
      column.name,
    );
  });
  return { target, from, to, single: kind === "one" && from[0].type.kind !== "array" };
}

/** The target's rows that relate to some row of the set. */
export function follow(state: State, { target, from, to, single }: Reference): State {
  const { stores, strategy, ttl } = state;
  const stillSingle = state.single && single;
  if (!target.stored) return { ...state, single: stillSingle, entity: target, plan: items(state.plan, from[0]) };
  const row = Symbol();
  return filtered(
    { ...target.all(), stores, strategy, ttl, single: stillSingle },
    row,
    relates(
      state.plan,
      from,
      to.map((column) => fieldTerm(row, column)),
    ),
  );
}

function relates(origin: Plan, from: readonly Column[], targetKeys: readonly Term[]): Term {
  const { type } = from[0];
  const isRow = origin.kind === "row" && type.kind !== "array";
  const row: RowVariable = isRow ? origin.row : Symbol();
  const keys =
    type.kind === "array"
      ? [fieldTerm(row, { name: ITEM, ...type.item })]
      : from.map((column) => fieldTerm(row, column));
  const pairs = targetKeys.map((key, i) => unify(key, keys[i], "follow", true));
  if (isRow)
    return junction(
      "and",
      pairs.map((pair) => call(pair[0].type.kind === "array" ? "has" : "eq", pair)),
    );
  const plan = type.kind === "array" ? items(origin, from[0]) : origin;
  return membership(
    pairs.map(([key]) => key),
    plan,
    row,
    pairs.map(([, key]) => key),
  );
}

function items(input: Plan, array: Column): Plan {
  const row = Symbol();
  return { kind: "unnest", input, row, array: fieldTerm(row, array) };
}
