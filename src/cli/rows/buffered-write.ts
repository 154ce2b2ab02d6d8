import type { Output } from "../output.js";

const CHUNK = 65_536;
const LONGEST_WAIT_MS = 100;

/** Writes in large chunks, and takes no more pieces than the reader does. A slow source's rows still appear promptly. */
export async function writeBuffered(pieces: AsyncIterable<string>, out: Output): Promise<void> {
  let held = "";
  let writing: Promise<void> | undefined;
  const flush = (): void => {
    if (held === "") return;
    writing = out.write(held);
    // The loop hears of a failure at its next piece.
    writing.catch(() => {});
    held = "";
  };
  const timer = setInterval(flush, LONGEST_WAIT_MS);
  try {
    for await (const piece of pieces) {
      held += piece;
      if (held.length >= CHUNK) flush();
      if (!writing) continue;
      const current = writing;
      writing = undefined;
      await current;
    }
  } finally {
    clearInterval(timer);
    flush();
  }
  await writing;
}
