import { fingerprint } from "../../plan/fingerprint.js";
import { isAggregate, literal } from "../../plan/nodes.js";
import {
  aggregateOf,
  type Expr,
  groupColumns,
  groupOver,
  isSliced,
  type Query,
  queryOf,
  type Subquery,
} from "../../plan/query.js";
import { twoValued } from "../../plan/rewrite.js";
import type { Table } from "../../plan/table.js";
import { reads } from "../../plan/walk.js";
import type { AggregateFunction } from "../../values/aggregates.js";
import { zeroOf } from "../../values/numbers.js";
import { BOOLEAN, type Type } from "../../values/types.js";
import { ExpressionWriter, type Joiner } from "./expression-writer.js";
import type { Grouping, Groupings } from "./join-methods.js";
import { chained } from "./nesting.js";
import { isNullWithout, type Relation, rowFingerprint, toOne } from "./relations.js";

/** The joins of one SELECT, which stand in for subqueries on its rows. */
export class Joins {
  /** Writes on the SELECT's own rows. */
  readonly writer: ExpressionWriter;
  /**
   * Whether the rows must pass their plain conditions in a derived table. They then meet their groups in a FULL JOIN,
   * which gives what a LEFT JOIN would, since each group has its row. But a server can only hash or merge it, whereas
   * it would repeat the grouping for each row of a LEFT JOIN if it expected just one.
   */
  readonly filtersFirst: boolean;
  readonly #query: Query;
  readonly #outer: ExpressionWriter;
  readonly #clauses: string[] = [];
  readonly #aggregates = new Map<string, string>();
  readonly #aliases = new Map<string, string>();
  #selecting = false;

  constructor(query: Query, outer: ExpressionWriter, groupings?: Groupings) {
    const { rendering } = outer;
    this.#query = query;
    this.#outer = outer;
    this.writer = new ExpressionWriter(rendering, query.from.row, outer, { join: this.#join });
    this.filtersFirst = rendering.dialect.hashesJoins === true && groupings !== undefined && groupings.plain.length > 0;
    for (const group of groupings?.groups ?? []) this.#joinGroup(group, (groupings as Groupings).plain);
  }

  /** The clauses so far, each after a space. */
  get text(): string {
    return this.#clauses.join("");
  }

  /** Says that only selected values are left. Under a limit, a subquery gives those for fewer rows than a join. */
  startSelecting(): void {
    this.#selecting = true;
  }

  /** Joins a table of exactly one row, and gives its alias. */
  joinSingle(table: string): string {
    const alias = this.writer.rendering.alias();
    this.#clauses.push(` CROSS JOIN ${table} ${alias}`);
    return alias;
  }

  readonly #join: Joiner = (subquery, at) => {
    if (isAggregate(subquery.mode))
      return at === this.writer && this.#aggregates.size > 0 ? this.#aggregates.get(fingerprint(subquery)) : undefined;
    const relation = toOne(subquery);
    if (!relation) return undefined;
    const { query, outputs } = subquery;
    if (subquery.mode === "exists") return relation.from.table.query ? undefined : this.#exists(query, relation, at);
    const joined = this.#rowOf(query, relation, at);
    const value = joined?.value(outputs[0]);
    // A server can make an inner join of an outer one only if it sees that the value is null without the row.
    if (!joined || isNullWithout(outputs[0], relation.from.row)) return value;
    return `(CASE WHEN ${joined.stored(relation.keys[0])} IS NOT NULL THEN ${value} END)`;
  };

  /** The row is joined by its keys alone, so that several tests of it share the join. */
  #exists(query: Query, relation: Relation, at: ExpressionWriter): string | undefined {
    const keys = query.where.filter((condition) => !relation.where.includes(condition));
    const joined = this.#rowOf(queryOf(query.from, keys), { ...relation, where: [] }, at);
    if (!joined) return undefined;
    const tests = relation.where.map((condition) => joined.value(twoValued(condition)));
    return `(${chained("AND", [`${joined.stored(relation.keys[0])} IS NOT NULL`, ...tests])})`;
  }

  /** Writes on the related row, if that is joined. */
  #rowOf(query: Query, relation: Relation, at: ExpressionWriter): ExpressionWriter | undefined {
    if (!relation.from.table.query && !at.rendering.methods) return undefined;
    const name = `${at.alias} ${rowFingerprint(relation)}`;
    if (!this.#aliases.has(name) && this.#suits(relation, at))
      this.#aliases.set(name, this.#joinRow(query, relation, at));
    const alias = this.#aliases.get(name);
    return alias ? new ExpressionWriter(at.rendering, relation.from.row, at, { alias, join: this.#join }) : undefined;
  }

  #suits(relation: Relation, at: ExpressionWriter): boolean {
    // It has no index, so a subquery would scan it for each row.
    if (relation.from.table.query) return true;
    if ((this.#selecting && isSliced(this.#query)) || !relation.outerKeys.some((key) => reads(key, at.row)))
      return false;
    return at.rendering.methods?.joinsOne(relation, this.#query, this.#clauses.length, this.#selecting) === true;
  }

  /** Gives the row's alias. */
  #joinRow(query: Query, { from, keys, outerKeys }: Relation, at: ExpressionWriter): string {
    const { rendering } = at;
    const alias = rendering.alias();
    const on = new ExpressionWriter(rendering, from.row, at, {
      alias,
      // A join that read this row would have to come after it.
      join: (subquery) => (reads(subquery, from.row) ? undefined : this.#join(subquery, at)),
    });
    const conditions = query.where.map((condition) => on.condition(condition));
    const table = rendering.table(from.table, this.#outer);
    if (isGiven(from.table) && rendering.dialect.probe) {
      const pairs = keys.map((key, i): Pair => [on.value(key), at.value(outerKeys[i]), key.type]);
      this.#joinProbed(table, alias, pairs, conditions);
    } else this.#add("LEFT", table, alias, conditions);
    return alias;
  }

  #joinGroup({ relation, subqueries }: Grouping, plain: readonly Expr[]): void {
    const { writer } = this;
    const { rendering } = writer;
    const { from, keys, outerKeys, where } = relation;
    const inKeys: Subquery = {
      kind: "subquery",
      mode: "in",
      query: queryOf(this.#query.from, plain),
      args: keys,
      outputs: outerKeys,
      strategy: undefined,
      type: BOOLEAN,
      nullable: true,
    };
    const aggregates = subqueries.map(({ mode, outputs }) => aggregateOf(mode as AggregateFunction, outputs[0]));
    const group = groupOver(queryOf(from, plain.length > 0 ? [inKeys, ...where] : where), keys, aggregates);
    const alias = rendering.alias();
    const columns = groupColumns(group).map(({ name }) => `${alias}.${rendering.dialect.quote(name)}`);
    const pairs = keys.map((key, i): Pair => [columns[i], writer.value(outerKeys[i]), key.type]);
    const conditions = pairs.map(([key, outerKey]) => `${key} = ${outerKey}`);
    const table = rendering.group(group, this.#outer);
    if (rendering.dialect.probe) this.#joinProbed(table, alias, pairs, conditions);
    else this.#add(this.filtersFirst ? "FULL" : "LEFT", table, alias, conditions);
    aggregates.forEach(({ type, nullable }, i) => {
      const value = columns[keys.length + i];
      const none = nullable ? undefined : writer.value(literal(zeroOf(type), type));
      this.#aggregates.set(fingerprint(subqueries[i]), none ? `COALESCE(${value}, ${none})` : value);
    });
  }

  /** The limit makes the server keep the rows, which it then indexes by their probes. */
  #joinProbed(table: string, alias: string, pairs: readonly Pair[], conditions: readonly string[]): void {
    const { dialect } = this.writer.rendering;
    const probe = dialect.probe as NonNullable<typeof dialect.probe>;
    const names = pairs.map((_, i) => dialect.quote(`#p${i}`));
    const probes = pairs.map(([key, , type], i) => `${probe(key, type)} AS ${names[i]}`);
    const found = pairs.map(([, outerKey, type], i) => `${alias}.${names[i]} = ${probe(outerKey, type)}`);
    const kept = `(SELECT ${alias}.*, ${probes.join(", ")} FROM ${table} ${alias}${dialect.padding ?? ""} LIMIT ${Number.MAX_SAFE_INTEGER})`;
    this.#add("LEFT", kept, alias, [...found, ...conditions]);
  }

  #add(kind: "LEFT" | "FULL", table: string, alias: string, conditions: readonly string[]): void {
    this.#clauses.push(` ${kind} JOIN ${table} ${alias} ON ${conditions.join(" AND ")}`);
  }
}

type Pair = readonly [key: string, outerKey: string, type: Type];

/** Whether a query table holds rows that travel with the statement. Any other may have indexes beneath it. */
function isGiven({ query }: Table): boolean {
  const parts = query?.parts ?? [];
  return parts.some(
    (part) => typeof part !== "string" && part.kind === "rows" && query?.args[part.index].kind === "literal",
  );
}
