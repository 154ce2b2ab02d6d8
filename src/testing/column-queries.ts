import type { Expr } from "../model/expressions/expr.js";
import { when } from "../model/expressions/when.js";
import { t } from "../model/tables/columns.js";
import { DATE_PARTS } from "../values/temporal.js";
import { ORDERED_KINDS } from "../values/types.js";
import { show } from "../values/write.js";
import { anyOrder, type NamedQuery } from "./check.js";
import { type Db, type SampleKind, VALUES } from "./sample.js";

// Every operator on every kind of column. The planner sends a source whichever of them it declares.

/** These queries are built for each kind in turn, so they are typed as if every column were an integer. */
type Value = Expr<number, "int">;
type Test = Expr<boolean, "boolean">;
type Pick<T> = (row: object) => T;
type Step = readonly [method: string, ...operands: unknown[]];

const apply = <T = Value>(on: unknown, [method, ...operands]: Step): T =>
  Reflect.apply(Reflect.get(on as object, method), on, operands);
const named = ([method, ...operands]: Step): string => `${method}(${operands.map(show).join(", ")})`;

const ARITHMETIC: Step[] = [["add", 1], ["sub", 7], ["mul", 3], ["div", 4], ["div", 0], ["round"]];
const PARTS = Object.keys(DATE_PARTS).map((part): Step => [part]);
const CALCULATIONS: Partial<Record<SampleKind, readonly Step[]>> = {
  int: [...ARITHMETIC, ["cast", t.text()]],
  bigint: ARITHMETIC.slice(0, 3),
  float: ARITHMETIC,
  decimal: [...ARITHMETIC.slice(0, 3), ["add", "0.20"], ["round", 1], ["cast", t.text()]],
  text: [["upper"], ["lower"], ["length"], ["concat", "é"], ["cast", t.int()]],
  timestamp: PARTS,
  date: PARTS.filter(([part]) => !["hour", "minute", "second"].includes(part)),
};

export function columnQueries(kinds: readonly SampleKind[]): NamedQuery[] {
  return kinds.flatMap((kind) => {
    const column: Pick<Value> = (row) => Reflect.get(row, kind);
    const [first] = VALUES[kind];
    const steps = [...(CALCULATIONS[kind] ?? []), ["coalesce", first] as const];
    return [
      [`reads ${kind}`, (db) => anyOrder(db.samples.select("id", kind).list())] satisfies NamedQuery,
      ...testsOf(kind).flatMap((step) => filters(`${kind}.${named(step)}`, (row) => apply(column(row), step))),
      ...(kind === "boolean" ? filters(kind, (row) => Reflect.get(row, kind)) : []),
      ...(ORDERED_KINDS.includes(kind)
        ? [
            ...orders(kind, column),
            ...groups(kind, column),
            ...steps.map((step) => calculation(`${kind}.${step[0]}()`, (row) => apply(column(row), step))),
            calculation(`when() on ${kind}`, (row) => when(apply<Test>(column(row), ["ne", first]), column(row), null)),
          ]
        : []),
    ];
  });
}

function testsOf(kind: SampleKind): Step[] {
  if (kind === "json") return [["isNull"]];
  if (kind === "array") return [["isNull"], ["has", 2], ["has", 3]];
  const values = VALUES[kind];
  const each = (methods: readonly string[], operands: readonly unknown[]): Step[] =>
    methods.flatMap((method) => operands.map((operand): Step => [method, operand]));
  const text = [
    ...each(["eq"], [...values.slice(2), "apple\0"]),
    ...each(["gt"], ["M", "\uff5e"]),
    ...each(["contains", "startsWith", "endsWith"], ["A", "e", "k_9", "4.", "%", "\\", ""]),
  ];
  return [
    ["isNull"],
    ...each(["eq", "ne", "gt", "gte", "lt", "lte"], values.slice(0, 2)),
    ...each(["in"], [values.slice(0, 1), values.slice(1)]),
    ...(kind === "text" ? text : []),
  ];
}

function idsWhere(db: Db, test: Pick<Test>): Promise<unknown[]> {
  return anyOrder(db.samples.where(test).select("id").list());
}

/** The negation tells null from false. */
function filters(name: string, test: Pick<Test>): NamedQuery[] {
  return [
    [`filters by ${name}`, (db) => idsWhere(db, test)],
    [`filters by ${name}.not()`, (db) => idsWhere(db, (row) => test(row).not())],
  ];
}

/** Only conditions and orders take an expression to a source, so it is compared with each of the values that it has. */
function calculation(name: string, value: Pick<unknown>): NamedQuery {
  const of = value as Pick<Value>;
  async function ask(db: Db): Promise<unknown[]> {
    const rows = await db.samples
      .orderBy((row) => [of(row), row.id])
      .select((row) => ({ id: row.id, value: of(row) }))
      .list();
    const found: unknown[] = [rows, await idsWhere(db, (row) => of(row).isNull())];
    const results = rows.map(({ value }) => value).filter((result) => result !== null);
    for (const result of new Set(results)) found.push(await idsWhere(db, (row) => of(row).eq(result)));
    return found;
  }
  return [`calculates ${name}`, ask];
}

function orders(kind: string, column: Pick<Value>): NamedQuery[] {
  return (["asc", "desc"] as const).flatMap((direction): NamedQuery[] => {
    const ordered = (db: Db) => db.samples.orderBy((row) => column(row)[direction]()).select("id");
    return [
      [`orders by ${kind} ${direction}`, (db) => ordered(db).list()],
      [`slices an order by ${kind} ${direction}`, (db) => ordered(db).offset(2).limit(5).list()],
    ];
  });
}

function groups(kind: string, column: Pick<Value>): NamedQuery[] {
  const sums = ["int", "bigint", "float", "decimal"].includes(kind);
  const counted = (db: Db) =>
    db.samples.groupBy(
      (row) => ({ key: column(row) }),
      (group) => ({ size: group.count() }),
    );
  const keys = (db: Db) => db.samples.where((row) => row.id.lt(4)).values(column);
  return [
    [`groups by ${kind}`, (db) => anyOrder(counted(db).list())],
    ...(["bridge", "pushdown"] as const).map(
      (using): NamedQuery => [`matches ${kind} keys`, (db) => idsWhere(db, (row) => column(row).in(keys(db))), using],
    ),
    ...(["min", "max", ...(sums ? ["sum"] : [])] as const).map(
      (fn): NamedQuery => [`takes the ${fn} of ${kind}`, (db) => apply(db.samples, [fn, column])],
    ),
  ];
}
