import { BSON, type Document } from "mongodb";
import type { Violation } from "../../src/source/write-errors.js";

const SHOWN_RULES = 3;
const LONGEST_RULE = 200;

/** One keyword of a `$jsonSchema`, or one query operator, that a document fails. */
interface Rule {
  readonly name: string;
  readonly path: string | undefined;
  readonly specifiedAs: Document;
  /** The words of the validator's author. */
  readonly description: string | undefined;
}

/** Reads the `errInfo` of a validator's refusal. The reason quotes the validator, and no value of the document. */
export function brokenRule(errInfo: Document | undefined): Violation {
  const rules = rulesIn(errInfo?.details, [], undefined);
  const reasons = rules.slice(0, SHOWN_RULES).map(({ path, specifiedAs, description }) => {
    const rule = BSON.EJSON.stringify(specifiedAs).slice(0, LONGEST_RULE);
    return `${path === undefined ? "the document" : `"${path}"`} fails ${rule}${description ? ` (${description})` : ""}`;
  });
  const reason = reasons.join("; ") || "the document failed validation";
  return { rule: "validator", constraint: rules[0]?.name, column: rules[0]?.path, reason };
}

function rulesIn(node: unknown, steps: readonly string[], about: string | undefined): Rule[] {
  if (Array.isArray(node)) return node.flatMap((item) => rulesIn(item, steps, about));
  if (typeof node !== "object" || node === null) return [];
  const { operatorName, specifiedAs, propertyName, missingProperties, description = about } = node as Document;
  const own = propertyName === undefined ? steps : [...steps, propertyName];
  const below = Object.entries(node).filter(([key]) => key === "details" || key.endsWith("NotSatisfied"));
  const inner = below.flatMap(([, each]) => rulesIn(each, own, description));
  if (inner.length > 0 || typeof operatorName !== "string") return inner;
  // A query operator is specified under the path that it tests.
  const tested = operatorName.startsWith("$")
    ? Object.keys(specifiedAs ?? {}).find((key) => key[0] !== "$")
    : undefined;
  const path = [...own, missingProperties?.[0] ?? tested].filter((step) => step !== undefined).join(".");
  return [
    { name: operatorName, path: path || undefined, specifiedAs: specifiedAs ?? { [operatorName]: true }, description },
  ];
}
