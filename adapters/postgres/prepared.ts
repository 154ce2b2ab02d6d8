import { randomBytes } from "node:crypto";
import { LRUCache } from "lru-cache";

const MOST_STATEMENTS = 100;
const LONGEST_TEXT = 16_000;
/** The server plans a statement's first five runs for their own values. After that it may use one plan for all. */
const RUNS_PLANNED_AFRESH = 5;
/** How long one plan for all may serve. A table can outgrow it before anything tells the server to plan again. */
const PLAN_MS = 1000;
/** The server would keep the type that it gave such a parameter, even after the column beside it had changed. */
const UNTYPED_PARAMETER = /(?<!LIMIT |OFFSET )\$\d+(?!\d|::)/;

/** No other process or copy of this package has these names, so one can be missing but never mean other text. */
const PREFIX = `setwise_${randomBytes(6).toString("hex")}_`;
let named = 0;

/** How to send one statement. */
export interface Use {
  /** Empty for the unnamed statement. */
  readonly name: string;
  /** With this one. On the first, the server has yet to parse it. */
  readonly runs: number;
  /** The most rows that it has given on this connection. Whoever runs it keeps this up. */
  mostRows: number | undefined;
}

interface Named extends Use {
  readonly expires: number;
  runs: number;
}

export function unnamed(): Use {
  return { name: "", runs: 1, mostRows: undefined };
}

/** The named statements of one connection. */
export class Prepared {
  /** Those that are no longer wanted. The next statement closes them on its way. */
  readonly unwanted: string[] = [];
  readonly #statements = new LRUCache<string, Named>({
    max: MOST_STATEMENTS,
    dispose: ({ name }) => this.unwanted.push(name),
  });

  /** Only a statement that suits a generic plan is left to get one plan for all values. Any other is prepared anew before it could. */
  use(text: string, suitsGenericPlan: boolean): Use {
    const known = this.#statements.get(text);
    if (known && (known.runs < RUNS_PLANNED_AFRESH || (suitsGenericPlan && known.expires > performance.now()))) {
      known.runs++;
      return known;
    }
    if (!known && (text.length > LONGEST_TEXT || UNTYPED_PARAMETER.test(text))) return unnamed();
    const name = `${PREFIX}${named++}`;
    const made = { name, runs: 1, mostRows: known?.mostRows, expires: performance.now() + PLAN_MS };
    this.#statements.set(text, made);
    return made;
  }

  forget(text: string): void {
    this.#statements.delete(text);
  }

  forgetAll(): void {
    this.#statements.clear();
  }
}

/** Whether a named statement failed for being missing, or older than its table. Unnamed, it would not have. */
export function isStale(error: unknown): boolean {
  const { code, routine } = (error ?? {}) as { code?: string; routine?: string };
  return code === "26000" || (code === "0A000" && routine === "RevalidateCachedQuery");
}
