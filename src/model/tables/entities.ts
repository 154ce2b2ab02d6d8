import type { Stores } from "../../engine/run.js";
import { messageOf, SetwiseError } from "../../errors.js";
import { PlanCache } from "../../plan/plan-cache.js";
import { nameOf } from "../../plan/plan-key.js";
import { type Column, tableDetails } from "../../plan/table.js";
import type { Source } from "../../source/source.js";
import type { Field } from "../../values/types.js";
import { show } from "../../values/write.js";
import type { Entity, ModelClass, State } from "../sets/state.js";
import { bindTable } from "./bind-table.js";
import { expand } from "./computed.js";
import { declarationsOf } from "./declaration.js";
import { ownMembersOf } from "./immutable.js";
import { resolveReference } from "./references.js";
import { checkExtensions, withStandingConditions } from "./standing-conditions.js";
import { DEFINITION, type Definition } from "./table.js";

/** Binds model classes to one federation's sources: those that it lists, and all that their references reach. */
export function bindEntities(
  models: ReadonlyMap<string, ModelClass>,
  sources: ReadonlyMap<string, Source>,
  stores: Stores,
): Map<string, Entity> {
  const entities = new Map<ModelClass, Entity>();
  const ownMembers = new Set<string>();
  const plans: State["plans"] = new PlanCache();

  function entityOf(model: ModelClass, listedAs?: string): Entity {
    const known = entities.get(model);
    if (known) return known;
    const definition =
      typeof model === "function" && DEFINITION in model ? (model[DEFINITION] as Definition) : undefined;
    if (!definition || (listedAs !== undefined && !definition.place)) {
      const given = listedAs === undefined ? `A reference's target, ${show(model)},` : `Table "${listedAs}"`;
      throw new SetwiseError("invalid_model", `${given} must be a class that extends table(…).`, { table: listedAs });
    }
    const stored = definition.place?.name;
    const name = typeof stored === "string" ? stored : model.name || (stored ? "query" : "embedded");
    const entity = createEntity(model, definition, listedAs ?? name);
    entities.set(model, entity);
    for (const member of ownMembersOf(blank(entity))) ownMembers.add(member);
    return entity;
  }

  function createEntity(model: ModelClass, definition: Definition, name: string): Entity {
    const stored = bindTable(definition, name, sources);
    const { table } = stored;
    for (const constant of [stored.columns, ...stored.columns.map(({ type }) => type)]) nameOf(constant);
    const hidden = new Map<ModelClass, Map<string, Column>>();
    let all: State | undefined;
    const entity: Entity = {
      ...{ ...stored, model, name, entityOf, ownMembers },
      extensions: definition.extensions ?? [],
      recordMethods: definition.records ?? {},
      stored: definition.place !== undefined,
      all() {
        if (all) return all;
        const scan: State = {
          stores,
          plans,
          entity,
          plan: { kind: "scan", table },
          selected: undefined,
          strategy: undefined,
          ttl: undefined,
          single: false,
        };
        all = withStandingConditions(scan);
        return all;
      },
      embeddedColumn(target, path) {
        const byPath = hidden.get(target) ?? new Map<string, Column>();
        if (!byPath.has(path)) hidden.set(target, byPath.set(path, embeddedColumn(entity, entityOf(target), path)));
        return byPath.get(path) as Column;
      },
    };
    return entity;
  }

  const listed = new Map([...models].map(([name, model]) => [name, entityOf(model, name)]));
  // Checking references adds their targets to the map, so this loop reaches those too.
  for (const entity of entities.values()) checkMembers(entity);
  for (const entity of entities.values()) checkExtensions(entity);
  return listed;
}

function blank({ model, table }: Entity): object {
  try {
    return new model();
  } catch (cause) {
    const message = `The class of table "${table.name}" cannot be constructed: ${messageOf(cause)}`;
    throw new SetwiseError("invalid_model", message, { ...tableDetails(table), cause });
  }
}

function checkMembers(entity: Entity): void {
  const instance = blank(entity);
  const { table } = entity;
  const clash = entity.columns.find(({ name }) => Object.hasOwn(instance, name));
  if (clash) {
    const message = `Table "${table.name}" declares "${clash.name}" both as a column and as a member of its class.`;
    throw new SetwiseError("invalid_model", message, { ...tableDetails(table), column: clash.name });
  }
  for (const [name, declaration] of declarationsOf(instance)) resolveReference(entity, declaration, name);
}

/** An array of documents is read whole, with the arrays embedded in them. A missing array has no documents. */
function embeddedColumn(owner: Entity, target: Entity, path: string): Column {
  const inner = expand(target, path, () =>
    declarationsOf(new target.model()).flatMap(([name, declaration]) =>
      declaration.kind === "embedded" ? resolveReference(target, declaration, name).from : [],
    ),
  );
  const fields: Field[] = [...target.table.columns, ...inner].map(({ name, stored, type, nullable }) => ({
    name,
    stored,
    type,
    nullable,
  }));
  const type = { kind: "array", item: { type: { kind: "object", fields }, nullable: false } } as const;
  return { table: owner.table, name: `${path}[${target.name}]`, stored: path, type, nullable: true, storeOrder: false };
}
