import type pg from "pg";
import { isBroken } from "../../src/sql/connection/pool.js";
import { UnsupportedStatement } from "./features.js";

/** A shutdown, a crash, a server that is starting, a dropped database, or a session that was idle for too long. */
const ENDS_SESSION = /^(57P0|25P0[34])/;
const DRIVER_SAYS_LOST = /^(Connection terminated unexpectedly|Client has encountered a connection error)/;

/** The severity is in the server's language, so the codes decide where it is not English. */
export function isRefusal(error: unknown): boolean {
  if (error instanceof UnsupportedStatement) return true;
  const { severity } = (error ?? {}) as pg.DatabaseError;
  return typeof severity === "string" && severity !== "FATAL" && severity !== "PANIC" && !isLost(error);
}

export function isLost(error: unknown): boolean {
  const { code = "", severity, routine, message = "" } = (error ?? {}) as pg.DatabaseError;
  if (!severity) return isBroken(error) || DRIVER_SAYS_LOST.test(message);
  // A pooler reports the loss of its own connection in class 08, and names no routine.
  return (severity !== "ERROR" && ENDS_SESSION.test(code)) || (code.startsWith("08") && !routine);
}
