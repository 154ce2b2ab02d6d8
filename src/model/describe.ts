import type { Field, Kind } from "../values/types.js";
import { Expr } from "./expr.js";
import { TERM } from "./operands.js";
import { declarationsOf, resolveReference } from "./references.js";
import { fieldsOf, fieldTerm, rowOf, type State } from "./state.js";

export interface FieldDescription {
  readonly name: string;
  readonly type: Kind;
  readonly nullable: boolean;
  /** A column's name in the store, if the model gives one. */
  readonly stored?: string;
  readonly unique?: boolean;
  /** A decimal's digits after the point. */
  readonly scale?: number;
  /** An enum's values. */
  readonly values?: readonly string[];
  /** An array's items. */
  readonly item?: FieldDescription;
  /** An object's fields. */
  readonly fields?: readonly FieldDescription[];
}

export interface ReferenceDescription {
  readonly name: string;
  readonly kind: "one" | "many" | "embedded";
  /** The target's name in `federation({ tables })`, or else its stored name. */
  readonly target: string;
  readonly from: readonly string[];
  readonly to: readonly string[];
}

/** A set's shape, as plain data. */
export interface SetDescription {
  /** Undefined for embedded documents and groups. */
  readonly table: { readonly name: string; readonly source: string; readonly stored: string } | undefined;
  /** The fields that `list()` gives. */
  readonly columns: readonly FieldDescription[];
  readonly id: readonly string[];
  readonly title: string | undefined;
  readonly computed: readonly FieldDescription[];
  readonly references: readonly ReferenceDescription[];
}

export function describeSet(state: State): SetDescription {
  const { entity } = state;
  const { view } = rowOf(state);
  const columns = fieldsOf(state);
  const names = (fields: readonly Field[]): string[] => fields.map(({ name }) => name);
  const computed = Object.entries(view).flatMap(([name, member]) => {
    if (!(member instanceof Expr) || names(columns).includes(name)) return [];
    const { type, nullable } = member[TERM];
    return describeField({ name, type, nullable });
  });
  const references = declarationsOf(view).flatMap(([name, declaration]): ReferenceDescription[] => {
    if (!entity) return [];
    const { target, from, to, single } = resolveReference(entity, declaration, name);
    return [
      {
        name,
        kind: !target.stored ? "embedded" : single ? "one" : "many",
        target: target.name,
        from: target.stored ? names(from) : [],
        to: names(to),
      },
    ];
  });
  const title = entity?.title?.name;
  return {
    table: entity?.stored ? { name: entity.name, source: entity.table.source, stored: entity.table.name } : undefined,
    columns: columns.map(describeField),
    id: names(entity?.table.id ?? []),
    title: title !== undefined && names(columns).includes(title) ? title : undefined,
    computed,
    references,
  };
}

export function describeField(field: Field): FieldDescription {
  const { name, type, stored } = field;
  const { nullable } = fieldTerm(Symbol(), field);
  return {
    ...{ name, type: type.kind, nullable },
    ...(stored !== undefined && { stored }),
    ...("unique" in field && field.unique === true && { unique: true }),
    ...(type.kind === "decimal" && type.scale !== undefined && { scale: type.scale }),
    ...(type.kind === "text" && type.values && { values: [...type.values] }),
    ...(type.kind === "array" && { item: describeField({ name, ...type.item }) }),
    ...(type.kind === "object" && { fields: type.fields.map(describeField) }),
  };
}
