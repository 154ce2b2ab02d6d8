import type { Field, Kind } from "../../values/types.js";
import { Expr } from "../expressions/expr.js";
import { TERM } from "../expressions/operands.js";
import { fieldsOf, fieldTerm, rowOf, type State } from "../sets/state.js";
import { declarationsOf } from "./declaration.js";
import { resolveReference } from "./references.js";

/** A column or a computed field, as plain data. */
export interface FieldDescription {
  /** What rows and queries call it. */
  readonly name: string;
  /** An enum is "text", with `values`. */
  readonly type: Kind;
  /** Whether its value may be null. */
  readonly nullable: boolean;
  /** A column's name in the store, if the model gives one. */
  readonly stored?: string;
  /** Whether the model marks the column `unique()`. */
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

/** A way from one set to another, as plain data. */
export interface ReferenceDescription {
  /** What `follow` takes. */
  readonly name: string;
  /** How it was declared. */
  readonly kind: "one" | "many" | "embedded";
  /** The target's name in `federation({ tables })`, or else its stored name. */
  readonly target: string;
  /** This table's key columns, by their names in the model. */
  readonly from: readonly string[];
  /** The target's columns that those match, in the same order. */
  readonly to: readonly string[];
}

/** A set's shape, as plain data. */
export interface SetDescription {
  /** Undefined for embedded documents and groups. */
  readonly table: { readonly name: string; readonly source: string; readonly stored: string } | undefined;
  /** The fields that `list()` gives. */
  readonly columns: readonly FieldDescription[];
  /** The names of the id's columns; empty if there is no id. */
  readonly id: readonly string[];
  /** The column that is marked `title()`, if any. */
  readonly title: string | undefined;
  /** Computed and derived fields, which a row has only if they are selected. */
  readonly computed: readonly FieldDescription[];
  /** Those that can be followed from this set. */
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
