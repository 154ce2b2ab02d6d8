import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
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
  const parser = parse({ bom: true, raw: true, skip_empty_lines: true, record_delimiter: ["\r\n", "\n", "\r"] });
  const file = createReadStream(path, { signal, encoding: await encodingOf(path) });
  file.on("error", (error) => parser.destroy(error)).pipe(parser);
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

/** The parser reads UTF-16 too, but garbles the raw text that nulls and line numbers come from. */
async function encodingOf(path: string): Promise<BufferEncoding | undefined> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(2));
    return buffer.readUInt16LE() === 0xfeff ? "utf16le" : undefined;
  } finally {
    await file.close();
  }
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
