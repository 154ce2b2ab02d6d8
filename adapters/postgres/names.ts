import { SetwiseError } from "../../src/errors.js";
import { doubleQuoted } from "../../src/sql/compiler/names.js";
import { show } from "../../src/values/write.js";

const LONGEST_NAME = 63;

/** The server would cut a long name short without an error, and so might take it for another. */
export function quote(name: string): string {
  if (Buffer.byteLength(name) <= LONGEST_NAME) return doubleQuoted(name);
  const message = `The name ${show(name)} is longer than the ${LONGEST_NAME} bytes that PostgreSQL keeps. Use the name as it is stored.`;
  throw new SetwiseError("invalid_model", message);
}
