import type { Row } from "../../plan/evaluate.js";
import { PlanCache } from "../../plan/plan-cache.js";
import { type PlanKey, planKeyOf } from "../../plan/plan-key.js";
import { parameterize } from "../../plan/template.js";
import { rowDecoder } from "../../source/decode.js";
import type { Dialect } from "../../source/dialect.js";
import type { Fragment, Statement } from "../../source/source.js";
import type { HintedStatement, ReadHints } from "../connection/connection.js";
import type { SqlStore } from "../store.js";
import { pinsOneRow, suitsGenericPlan } from "./generic-plan.js";
import { renderGeneric } from "./generic-statement.js";
import { renderFragment } from "./render.js";

/** All that a fragment needs in order to run. */
export interface ReadyRead {
  readonly statement: HintedStatement & Pick<Statement, "reason">;
  readonly decode: (raw: unknown[]) => Row;
}

type Store = Pick<SqlStore<unknown>, "dialect" | "readsIn" | "encoding">;
type GenericRead = (fragment: Fragment, key: PlanKey) => ReadyRead | undefined;

const caches = new WeakMap<Store, PlanCache<GenericRead>>();

/** Renders a fragment, or finds what was rendered for its plan key. */
export function readyRead(fragment: Fragment, store: Store): ReadyRead {
  let cache = caches.get(store);
  if (!cache) {
    cache = new PlanCache();
    caches.set(store, cache);
  }
  const { estimates } = fragment;
  const key = planKeyOf(estimates ? { ...fragment, estimates: true } : fragment);
  const readFor = key && cache.get(key, () => genericRead(fragment, key, store));
  const known = key && readFor?.(fragment, key);
  if (key && readFor && !known) cache.drop(key);
  return known ?? freshRead(fragment, store, store.readsIn ?? store.dialect);
}

export function freshRead(fragment: Fragment, { encoding }: Store, dialect: Dialect): ReadyRead {
  const { text, values, reason } = renderFragment(fragment, dialect);
  const statement = { text, values, reason, read: hintsOf(fragment) };
  return { statement, decode: rowDecoder(fragment, encoding) };
}

function genericRead(example: Fragment, key: PlanKey, store: Store): GenericRead {
  const statementFor = renderGeneric(example, key, store.readsIn ?? store.dialect);
  const read = hintsOf(example);
  // A decoder's errors show what is selected, so only one that selects no value is kept.
  const { select } = example;
  const isFixed = parameterize(select, key) === select;
  const shared = isFixed ? rowDecoder(example, store.encoding) : undefined;
  return (fragment, { args }) => {
    const found = statementFor(args, fragment.estimates);
    if (!found) return undefined;
    const { text, values, reason } = found;
    return { statement: { text, values, reason, read }, decode: shared ?? rowDecoder(fragment, store.encoding) };
  };
}

function hintsOf({ query, select }: Fragment): ReadHints {
  const { from, limit } = query;
  const single = limit === 1 || pinsOneRow(query) || (from.kind === "group" && from.keys.length === 0);
  return { kinds: select.map(({ type }) => type.kind), suitsGenericPlan: suitsGenericPlan(query, select), single };
}
