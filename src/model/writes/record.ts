import { isDeepStrictEqual } from "node:util";
import { answerWhole } from "../../engine/answer.js";
import { reading } from "../../engine/calls.js";
import type { FetchOptions } from "../../engine/run.js";
import { invalidQuery, SetwiseError } from "../../errors.js";
import { columnDetails } from "../../plan/table.js";
import { guardMethods } from "../../source/arguments.js";
import { rowId } from "../../source/type-mismatch.js";
import { copy } from "../../values/copy.js";
import { optionsAfter } from "../arguments/options.js";
import { withId } from "../sets/ids.js";
import { requestFor } from "../sets/request.js";
import { type Entity, evaluated, type State, stateIn } from "../sets/state.js";
import type { UntypedRow } from "../sets/untyped.js";
import { isDeferred } from "./cells.js";
import { deleteOne } from "./delete.js";
import { refuseLosingEmbedded } from "./embedded.js";
import { writeThrough } from "./hooks.js";
import { insertOne } from "./insert.js";
import { notFound } from "./refusals.js";
import { setDefaults } from "./set-defaults.js";
import { patch } from "./update-one.js";

/** A row whose fields are its own properties. It remembers what was stored, to save only what differs. */
class StoredRecord {
  #state: State;
  #saved: UntypedRow = {};

  constructor(state: State, row: UntypedRow) {
    this.#state = state;
    this.#take(row);
  }

  async save(options: FetchOptions = {}): Promise<this> {
    const sent = this.#values();
    if (Object.keys(this.#changes(sent)).length === 0) return this;
    return this.#take(
      await writeThrough(this.#state, options, (call) => patch(call, this.#id, this.#expecting(this.#changes(sent)))),
      sent,
    );
  }

  async reload(options: FetchOptions = {}): Promise<this> {
    return this.#take(await fetchRow(this.#state, this.#id, options));
  }

  async delete(options: FetchOptions = {}): Promise<boolean> {
    const { version } = this.#entity;
    return writeThrough(this.#state, options, (call) =>
      deleteOne(call, this.#id, version && this.#saved[version.name]),
    );
  }

  async saveInto(set: unknown, options: FetchOptions = {}): Promise<object> {
    const into = stateIn(set);
    if (!into?.entity || into.selected) throw invalidQuery("saveInto() needs a set of a table.");
    const sent = this.#values();
    if (into.entity !== this.#entity) return copyInto(into, withId(this.#state, this.#id, "saveInto"), sent, options);
    const row = await writeThrough(
      { ...this.#state, stores: into.stores.confinedTo ? into.stores : this.#state.stores },
      options,
      async (call) => {
        const changes = this.#changes(sent);
        const target = evaluated(into);
        const fixed = await setDefaults({ ...call, state: target }, ({ name }) => !Object.hasOwn(changes, name));
        const moved = this.#changes(
          Object.fromEntries(
            [...fixed]
              .filter(([column]) => !call.entity.table.id.includes(column))
              .map(([{ name }, value]) => [name, value]),
          ),
        );
        return patch(call, this.#id, this.#expecting({ ...moved, ...changes }), target);
      },
    );
    this.#state = into;
    return this.#take(row, sent);
  }

  get #entity(): Entity {
    return this.#state.entity as Entity;
  }

  get #id(): unknown {
    return rowId(this.#entity.table.id.map(({ name }) => this.#saved[name]));
  }

  #values(): UntypedRow {
    return Object.fromEntries(
      Object.entries(this).map(([name, value]) => [name, isDeferred(value) ? value : copy(value)]),
    );
  }

  #changes(values: UntypedRow): UntypedRow {
    return Object.fromEntries(
      Object.entries(values).filter(([name, value]) => !isDeepStrictEqual(value, this.#saved[name])),
    );
  }

  #expecting(changes: UntypedRow): UntypedRow {
    const { version } = this.#entity;
    return version ? { [version.name]: this.#saved[version.name], ...changes } : changes;
  }

  /** A field that was assigned while `sent` was on its way keeps its new value. */
  #take(row: UntypedRow, sent?: UntypedRow): this {
    const fields = this as unknown as UntypedRow;
    this.#saved = row;
    for (const name of Object.keys(row))
      if (!sent || isDeepStrictEqual(fields[name], sent[name])) fields[name] = copy(row[name]);
    return this;
  }
}

guardMethods(StoredRecord.prototype, {
  signatures: { save: optionsAfter(0), reload: optionsAfter(0), delete: optionsAfter(0), saveInto: optionsAfter(1) },
});

const classes = new WeakMap<Entity, typeof StoredRecord>();

export async function load(state: State, id: unknown, options: FetchOptions): Promise<object> {
  return recordOf(state, await fetchRow(state, id, options));
}

async function fetchRow(state: State, id: unknown, options: FetchOptions): Promise<UntypedRow> {
  const request = requestFor(withId(state, id, "load"), "first");
  const [row] = await reading(state.stores, options, (signal) => answerWhole(request, signal));
  if (row) return row as UntypedRow;
  throw notFound((state.entity as Entity).table, id);
}

/** Into another table it is inserted, so that it never overwrites a row that merely has the same id. */
async function copyInto(into: State, stored: State, values: UntypedRow, options: FetchOptions): Promise<object> {
  // A model that can have no records must fail before the row is written.
  classOf(into.entity as Entity);
  const inserted = await writeThrough(into, options, async (call) => {
    await refuseLosingEmbedded(call, stored, "saveInto");
    const { [call.entity.version?.name ?? ""]: _, ...row } = values;
    return insertOne(call, row, "saveInto");
  });
  return recordOf(into, inserted);
}

/** Sealed, so that a misspelt field is an error and not a change that is never saved. */
function recordOf(state: State, row: UntypedRow): object {
  return Object.seal(new (classOf(state.entity as Entity))(state, row));
}

function classOf(entity: Entity): typeof StoredRecord {
  if (!classes.has(entity)) classes.set(entity, recordClass(entity));
  return classes.get(entity) as typeof StoredRecord;
}

function recordClass({ columns, recordMethods }: Entity): typeof StoredRecord {
  const Record = class extends StoredRecord {};
  Object.defineProperties(Record.prototype, Object.getOwnPropertyDescriptors(recordMethods));
  const clash = columns.find(
    ({ name }) =>
      name !== "constructor" && [recordMethods, StoredRecord.prototype].some((methods) => Object.hasOwn(methods, name)),
  );
  if (!clash) return Record;
  const message = `A record of table "${clash.table.name}" cannot have both a column and a method named "${clash.name}". Rename the column in the model.`;
  throw new SetwiseError("invalid_model", message, columnDetails(clash));
}
