import { t, when } from "setwise";

// Turns a question into the calls that a user would write. `scope` holds `db`, and each callback's argument by name.

/** More pages than any world can fill, so that a cursor that never ends is a wrong answer and no hang. */
const MAX_PAGES = 200;

export async function ask({ fetch, set, scalar, argument }, db, strategy?: string) {
  const steered = (node) =>
    strategy ? { ...node, steps: [...node.steps, { step: "using", argument: strategy }] } : node;
  if (fetch === "scalar") return await expression({ ...scalar, set: steered(scalar.set) }, { db });
  const rows = setOf(steered(set), { db });
  if (fetch !== "stream" && fetch !== "page") return rows[fetch](argument);
  const found = [];
  if (fetch === "stream") {
    for await (const row of rows.stream()) found.push(row);
    return found;
  }
  let after: string | undefined;
  do {
    const page = await rows.page({ size: argument, after });
    found.push(page.rows);
    after = page.next;
  } while (after !== undefined && found.length < MAX_PAGES);
  return found;
}

export function columnType({ kind, scale, values, item }, stored?: string) {
  if (kind === "array") return t.array(item.nullable ? columnType(item).nullable() : columnType(item), stored);
  return values ? t.enum(values, stored) : kind === "decimal" ? t.decimal(stored, { scale }) : t[kind](stored);
}

export function expression(node, scope) {
  if (node.op === "constant") return node.value;
  if (node.op === "field") return scope[node.row][node.name];
  if (node.op === "object") return shape(node.fields, scope);
  if (node.op === "rows") return setOf(node.set, scope);
  if (node.set && !node.of) return setOf(node.set, scope)[node.op]();
  if (node.set) return setOf(node.set, scope)[node.op]((row) => expression(node.of, { ...scope, [node.row]: row }));
  const [first, ...rest] = node.args.map((arg) => expression(arg, scope));
  if (node.op === "when") return when(first, ...rest);
  if (node.op === "cast") return first.cast(columnType(node.type));
  return node.list ? first[node.op](node.list.map(({ value }) => value)) : first[node.op](...rest);
}

function shape(fields, scope) {
  return Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, expression(field, scope)]));
}

function setOf({ from, name, steps }, scope) {
  return steps.reduce((set, step) => applyStep(set, step, scope), from === "table" ? scope.db[name] : scope[name]);
}

function applyStep(set, step, scope) {
  const on = (row) => ({ ...scope, [step.row]: row });
  switch (step.step) {
    case "follow":
      return set[step.reference.name]();
    case "where":
      return set.where((row) => expression(step.test, on(row)));
    case "orderBy":
      return set.orderBy((row) =>
        step.keys.map(({ by, direction }) =>
          direction ? expression(by, on(row))[direction]() : expression(by, on(row)),
        ),
      );
    case "select":
      return set.select((row) => shape(step.fields, on(row)));
    case "pick":
      return set.select(...step.fields.map(({ name }) => name));
    case "groupBy":
      return set.groupBy(
        (row) => shape(step.keys, on(row)),
        (group) => shape(step.totals, { ...scope, [step.group]: group }),
      );
    default:
      return set[step.step](step.other ? setOf(step.other, scope) : step.argument);
  }
}
