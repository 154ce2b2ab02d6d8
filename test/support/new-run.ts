import { ownRun } from "../../scripts/stores/own-run.js";
import { atEnd } from "./connections.js";

/** A run for servers of this file's own, which end with it. */
export function newRun() {
  const { run, close } = ownRun();
  atEnd(close);
  return run;
}
