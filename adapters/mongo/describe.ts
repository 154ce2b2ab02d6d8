import { BSON } from "mongodb";

const LONGEST_LIST = 20;

/** A command as the shell would take it, with long lists of values cut short. */
export function describeCommand(collection: string, method: string, args: readonly unknown[]): string {
  return `${collection}.${method}(${args.map((arg) => JSON.stringify(readable(arg))).join(", ")})`;
}

/** The same for a pipeline, a stage a line. */
export function describePipeline(collection: string, stages: readonly unknown[]): string {
  const lines = stages.map((stage) => `  ${JSON.stringify(readable(stage))}`);
  return `${collection}.aggregate([\n${lines.join(",\n")}\n])`;
}

function readable(value: unknown, key = ""): unknown {
  if (Array.isArray(value)) {
    const isList = key === "$in" || key === "$nin" || key === "$literal";
    if (isList && value.length === 0) return ["…keys"];
    return isList && value.length > LONGEST_LIST ? [`…${value.length} values`] : value.map((item) => readable(item));
  }
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date || value instanceof BSON.BSONValue)
    return BSON.EJSON.serialize(value, { relaxed: !isLarge(value) });
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([name, item]) => [name, readable(item, name)]));
}

function isLarge(value: unknown): boolean {
  return value instanceof BSON.Long && !Number.isSafeInteger(value.toNumber());
}
