import type { ModelClass } from "../sets/state.js";

/** The key under which a reference's function keeps its declaration. */
export const DECLARATION = Symbol("declaration");

export interface Declaration {
  readonly kind: "one" | "many" | "embedded";
  readonly target: ModelClass;
  /** As the user gave it: a name, names, `{ from, to }`, or an embedded array's path. */
  readonly key: unknown;
}

/** Undefined unless the member of a model is a reference. */
export function declarationOf(member: unknown): Declaration | undefined {
  return typeof member === "function" && DECLARATION in member ? (member[DECLARATION] as Declaration) : undefined;
}

/** The references that a model's instance declares, by name. */
export function declarationsOf(instance: object): [string, Declaration][] {
  return Object.entries(instance).flatMap(([name, member]): [string, Declaration][] => {
    const declaration = declarationOf(member);
    return declaration ? [[name, declaration]] : [];
  });
}
