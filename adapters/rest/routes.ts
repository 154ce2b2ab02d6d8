import type { Expr, Ordering } from "../../src/plan/query.js";
import type { Column } from "../../src/plan/table.js";
import { keyParams } from "./capabilities.js";
import { combinations, type KeySet, keySetsOf, project } from "./key-sets.js";
import { type Batch, batchesOf, fieldParams, filtersFor, orderParams } from "./params.js";
import { isExact, pageSize, type Resource } from "./resource.js";
import { parameter, type Template, withQuery } from "./template.js";

/** The rows that are wanted of a resource. Whoever wants them checks the conditions again. */
export interface Wanted {
  readonly where: readonly Expr[];
  readonly order: readonly Ordering[];
  /** Undefined for whole records. */
  readonly columns: readonly Column[] | undefined;
}

/** One request, and the pages that follow it. */
export interface Call {
  readonly path: string;
  /** A value for each column in the route's path. */
  readonly values: readonly unknown[];
  /** The keys that it asks for in the route's `column`. */
  readonly keys: readonly unknown[] | undefined;
}

/** One way to get the wanted rows. */
export interface Route {
  readonly template: Template;
  /** Whether each call gives one row, not a list. */
  readonly single: boolean;
  readonly column: Column | undefined;
  readonly calls: readonly Call[];
  /** The fewest requests that it takes. */
  readonly requests: number;
  /** The conditions that narrow it. */
  readonly sent: readonly Expr[];
  /** Whether the server gives the wanted rows and no others. */
  readonly exact: boolean;
}

/** The routes by the keys that narrow a query most, cheapest first, and the single list that does without them. */
export interface Routes {
  readonly keyed: readonly Route[];
  readonly scan: Route | undefined;
}

/** Left in a URL for the page's number and size. */
const PAGING_ROOM = 64;

export function routesFor(resource: Resource, wanted: Wanted): Routes {
  const { lists, paths, table } = resource;
  const sets = keySetsOf(wanted.where);
  const listed = lists.flatMap((template) => listRoutes(resource, template, wanted, sets));
  // If every list is under a parent, its key may be in no reply. Then only a path that holds it can tell whose a row is.
  const losesParent = ({ template }: Route): boolean =>
    template.columns.some((column) => !paths.get?.columns.includes(column));
  const needsList = listed.length > 0 && listed.every(losesParent);
  const routes = [...(paths.get && !needsList ? getRoute(resource, paths.get, sets) : []), ...listed].sort(
    (a, b) => a.requests - b.requests || Number(b.single) - Number(a.single) || b.sent.length - a.sent.length,
  );
  // An id narrows most. After it comes a list, and a bridge puts its own first.
  const rank = ({ columns, condition }: KeySet): number =>
    table.id.length > 0 && table.id.every((column) => columns.includes(column)) ? 0 : condition.kind === "list" ? 1 : 2;
  const leading = sets
    .toSorted((a, b) => rank(a) - rank(b))
    .find(({ condition }) => routes.some(({ sent }) => sent.includes(condition)));
  const keyed = routes.filter(({ sent }) => leading && sent.includes(leading.condition));
  return { keyed, scan: routes.find((route) => !keyed.includes(route) && !route.single && route.calls.length === 1) };
}

/** The calls that a path makes of the keys in it. Undefined if a key is missing, or cannot stand in a path. */
function pathCalls(
  resource: Resource,
  template: Template,
  sets: readonly KeySet[],
): { calls: Call[]; used: KeySet[] } | undefined {
  const found = combinations(template.columns, sets);
  const calls: Call[] = [];
  for (const values of found?.tuples ?? []) {
    const path = template.fill(values);
    if (path === undefined || (values.length > 0 && path.length > roomIn(resource))) return undefined;
    calls.push({ path, values, keys: undefined });
  }
  return found && { calls, used: found.used };
}

function getRoute(resource: Resource, template: Template, sets: readonly KeySet[]): Route[] {
  const { calls, used } = pathCalls(resource, template, sets) ?? {};
  if (!calls || !used) return [];
  const sent = used.map(({ condition }) => condition);
  return [{ template, single: true, column: undefined, calls, requests: calls.length, sent, exact: false }];
}

/** The list with its plain filters, and the same for each way to send it the keys of a `list` condition. */
function listRoutes(resource: Resource, template: Template, wanted: Wanted, sets: readonly KeySet[]): Route[] {
  const inPath = pathCalls(resource, template, sets);
  if (!inPath) return [];
  const { calls: parents, used } = inPath;
  const fields = wanted.columns?.filter((column) => !template.columns.includes(column));
  const fixed = [...orderParams(resource, wanted.order), ...fieldParams(resource, fields)];
  const longest = parents.reduce((most, { path }) => Math.max(most, withQuery(path, fixed).length), 0);
  const room = roomIn(resource) - longest - PAGING_ROOM;
  const others = wanted.where.filter((condition) => !used.some((set) => set.condition === condition));

  function route(set?: KeySet, column?: Column, pack?: (room: number) => Batch[] | undefined, param?: string): Route[] {
    // Filters leave keys at least half of the room.
    const filters = filtersFor(resource, others, param ? [parameter(param, "")] : [], set ? room / 2 : room);
    const texts = filters.map(({ text }) => text);
    const batches = pack ? pack(room - texts.join("&").length - 2) : [undefined];
    if (!batches) return [];
    const calls = parents.flatMap((parent) =>
      batches.map((batch) => {
        const path = withQuery(parent.path, [...(batch ? [batch.text] : []), ...texts, ...fixed]);
        return { ...parent, path, keys: batch?.keys };
      }),
    );
    const size = resource.size.page ?? (resource.pagination.sizeParam ? pageSize(resource) : Number.POSITIVE_INFINITY);
    const requests = calls.reduce((sum, { keys }) => sum + Math.max(1, Math.ceil((keys?.length ?? 1) / size)), 0);
    const keyed = [...used, ...(set ? [set] : [])];
    const sent = [...keyed, ...filters].map(({ condition }) => condition);
    const exact =
      wanted.where.every((condition) => sent.includes(condition)) &&
      filters.every((filter) => filter.exact) &&
      keyed.every(({ columns }) => columns.length === 1 && isExact(resource, columns[0]));
    return [{ template, single: false, column, calls, requests, sent, exact }];
  }

  const lists = sets.filter((set) => set.condition.kind === "list" && !used.includes(set));
  const batched = lists.flatMap((set) =>
    set.columns.flatMap((column) =>
      keyParams(resource, column).flatMap((way) => {
        const keys = project(set, [column]).map(([key]) => key);
        return route(set, column, (left) => batchesOf(keys, way, left), way.param);
      }),
    ),
  );
  return [...route(), ...batched];
}

function roomIn({ client }: Resource): number {
  return client.settings.maxUrlLength - client.credentials.length;
}
