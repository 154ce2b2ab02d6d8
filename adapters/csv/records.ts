import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { TextDecoder } from "node:util";
import { parse } from "csv-parse";

/** A record's cells. An empty cell is null, unless it is quoted. */
export type Cells = (string | null)[];

export interface Located {
  readonly cells: Cells;
  /** The line on which the record ends. */
  readonly line: number;
}

/** Streams a file's records, the header first. */
export async function* readRecords(path: string, signal: AbortSignal): AsyncIterable<Located[]> {
  const parser = parse({ raw: true, skip_empty_lines: true, record_delimiter: ["\r\n", "\n", "\r"] });
  const file = createReadStream(path, { signal });
  // A failure at any stage reaches the loop below through the parser.
  pipeline(file, decode, parser, () => {});
  let line = 0;
  const locate = ({ record, raw }: { record: string[]; raw: string }): Located => {
    const breaks = raw.match(/\r\n|\r|\n/g)?.length ?? 0;
    line += breaks;
    return { cells: withNulls(record, raw), line: /[\r\n]$/.test(raw) ? line : line + 1 };
  };
  try {
    for await (const first of parser) {
      const batch = [locate(first)];
      for (let next = parser.read(); next !== null; next = parser.read()) batch.push(locate(next));
      yield batch;
    }
  } finally {
    file.destroy();
  }
}

/** The parser would replace bad bytes silently, and garble the raw text of UTF-16. This drops a byte order mark too. */
async function* decode(chunks: AsyncIterable<Buffer>): AsyncIterable<string> {
  let decoder: TextDecoder | undefined;
  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(chunk[0] === 0xff && chunk[1] === 0xfe ? "utf-16le" : "utf-8", { fatal: true });
    yield decoder.decode(chunk, { stream: true });
  }
  if (decoder) yield decoder.decode();
}

/** Walks the record's own text to tell `""` from nothing; the parser's `cast` hook could, but is many times slower. */
function withNulls(cells: Cells, raw: string): Cells {
  if (!cells.includes("")) return cells;
  let at = raw.search(/[^\r\n]/);
  return cells.map((cell) => {
    const quoted = raw[at] === '"';
    const text = cell as string;
    at += text.length + 1 + (quoted ? text.split('"').length + 1 : 0);
    return text === "" && !quoted ? null : text;
  });
}
