import { embedded, softDelete, t, table } from "setwise";
import { columnType, expression } from "./ask.js";
import { DERIVATIONS } from "./derivations.js";

/** The classes that a user would write for a world. `sets` gives the federation that is being asked. */
export function modelOf(world, sets) {
  const classes = {};
  for (const definition of Object.values(world.tables)) {
    classes[definition.name] = class extends baseOf(definition) {
      constructor() {
        super();
        for (const reference of definition.references) this[reference.name] = declare(this, reference, classes);
        for (const field of definition.computed) this[field.name] = compute(this, field, sets);
      }
    };
  }
  return Object.fromEntries(Object.entries(classes).filter(([name]) => world.tables[name].source));
}

function baseOf({ name, source, columns, id, softDelete: mark }) {
  const types = Object.fromEntries(
    columns.map((column) => {
      const type = columnType(column.type, column.stored);
      return [column.name, id.includes(column.name) ? type.id() : column.nullable ? type.nullable() : type];
    }),
  );
  return source ? table(source, name, types, { extensions: mark ? [softDelete(mark)] : [] }) : embedded(types);
}

function declare(set, { kind, target, path, from, to }, classes) {
  const names = (columns) => columns.map(({ name }) => name);
  return set[kind](classes[target], path ?? { from: names(from), to: names(to) });
}

function compute(set, { row, of, derivation, type }, sets) {
  const define = (own) => expression(of, { db: sets(), [row]: own });
  if (!derivation) return set.computed(define);
  return set.derived(
    t[type.kind]().nullable(),
    (own) => ({ input: define(own) }),
    async (rows) => rows.map(({ input }) => DERIVATIONS[derivation].apply(input)),
  );
}
