import { type Capabilities, supporting, UNLIMITED } from "../../src/source/capabilities.js";
import { SQL_CAPABILITIES, wantsEstimates } from "../../src/sql/capabilities.js";
import { OPERATORS, type Operator } from "../../src/values/operators.js";
import { type Kind, ORDERED_KINDS } from "../../src/values/types.js";

/** The SQL for work on text that not every database does as the engine would. Users' own SQL seldom has `textlen`. */
export const TEXT_SQL = {
  order: 'COLLATE "C")',
  length: "textlen(",
  case: 'COLLATE "und-x-icu") COLLATE "default")',
} as const;

type Feature = keyof typeof TEXT_SQL;

/** For each kind of that work which a database cannot do, the reason. */
export type MissingFeatures = Readonly<Partial<Record<Feature, string>>>;

/** In these, the order of bytes is that of code points. SQL_ASCII keeps the UTF-8 that it is sent. */
const IN_CODE_POINT_ORDER = ["UTF8", "LATIN1", "SQL_ASCII"];
/** The first counts bytes, and some characters of the second are two code points. */
const MISCOUNTING = ["SQL_ASCII", "EUC_JIS_2004"];

export function missingFeatures(encoding: string, hasIcu: boolean): MissingFeatures {
  const reason = (work: string): string => `a database in the encoding ${encoding} cannot ${work} as Unicode does`;
  return {
    ...(!IN_CODE_POINT_ORDER.includes(encoding) && { order: reason("order text") }),
    ...(MISCOUNTING.includes(encoding) && { length: reason("count characters") }),
    ...(!hasIcu && { case: "a server without ICU cannot change case as Unicode does" }),
    ...(encoding !== "UTF8" && { case: reason("change case") }),
  };
}

export const HIDDEN_EXTREMES: readonly Kind[] = ["float", "decimal"];

export function capabilitiesOf(lacks: MissingFeatures): Capabilities {
  const absent: Operator[] = [
    ...(lacks.case ? (["search", "upper", "lower"] as const) : []),
    ...(lacks.length ? (["length"] as const) : []),
  ];
  const order = lacks.order ? { kinds: ORDERED_KINDS.filter((kind) => kind !== "text" && kind !== "objectId") } : {};
  return {
    ...SQL_CAPABILITIES,
    order,
    operators: {
      ...supporting(OPERATORS.filter((op) => !absent.includes(op))),
      ...{ gt: order, gte: order, lt: order, lte: order },
    },
    keys: { list: UNLIMITED, chunk: { maxCount: 50_000, maxBytes: 64 * 2 ** 20 }, concurrency: 2 },
    wantsEstimates: wantsEstimates(
      ["timestamp", "float", "decimal"],
      ["text", "objectId", "timestamp", "float"],
      HIDDEN_EXTREMES,
    ),
    unnest: true,
    rejectsNul: true,
  };
}

/** A statement that was not sent. If it was a read, the engine plans it again with what is now known of the database. */
export class UnsupportedStatement extends Error {
  readonly isRead: boolean;

  constructor(reason: string, isRead: boolean) {
    super(
      isRead
        ? reason
        : `${reason}. The statement was planned before that was known. It was not sent, and this source can now run it again`,
    );
    this.isRead = isRead;
  }
}

/** A source learns what its database lacks from its first connection, so a statement may have been planned without that. */
export function checkFeatures(text: string, lacks: MissingFeatures, isRead: boolean): void {
  for (const feature in lacks)
    if (text.includes(TEXT_SQL[feature as Feature]))
      throw new UnsupportedStatement(lacks[feature as Feature] as string, isRead);
}
