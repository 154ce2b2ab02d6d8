import type pg from "pg";
import type { DataRows } from "./data-rows.js";

type Listener = (chunk: Buffer) => void;

/**
 * Takes the next statement's rows from the socket before `pg` has made a string of each value. `pg` gets every other
 * message, and gets the socket back at the first that follows a row or reports an error. `skipped` statements come before it.
 */
export function tapRows(connection: pg.Connection, rows: DataRows, skipped: number): void {
  const { stream } = connection;
  const listeners = stream.listeners("data") as Listener[];
  if (listeners.length !== 1) return;
  const [parse] = listeners;
  let heard: "nothing" | "bound" | "error" = "nothing";
  let binds = 0;
  const bound = (): void => (binds++ < skipped ? undefined : hear("bound"));
  const failed = (): void => hear("error");

  function hear(what: typeof heard): void {
    heard = what;
    connection.off("bindComplete", bound).off("errorMessage", failed);
  }

  function receive(chunk: Buffer): void {
    // Byte by byte, since only its own event shows that the driver holds no part of a message.
    let at = 0;
    while (heard === "nothing" && at < chunk.length) parse(chunk.subarray(at, ++at));
    if (heard === "nothing") return;
    const rest = heard === "error" ? chunk.subarray(at) : rows.take(at === 0 ? chunk : chunk.subarray(at));
    if (!rest) return;
    stream.on("data", parse).off("data", receive);
    parse(rest);
  }

  connection.on("bindComplete", bound).on("errorMessage", failed);
  stream.on("data", receive).off("data", parse);
}
