import { setImmediate as nextTurn } from "node:timers/promises";
import { type AggregationCursor, BSON, type Document } from "mongodb";
import { BATCH_BYTES } from "../../src/source/row-size.js";
import { closeSafely } from "./close-cursor.js";
import { READING } from "./options.js";
import type { Context } from "./runner.js";

/** Documents as the server sent them: the BSON of each starts at one of the offsets. */
export interface RawBatch {
  readonly bytes: Buffer;
  readonly offsets: readonly number[];
}

/** The driver's own hold on a reply, which is no part of its published interface. */
interface Reply {
  toBytes?(): Uint8Array;
  clear?(): void;
}

const { collation: _, ...UNCOLLATED } = READING;

interface ReadOptions {
  readonly primary: boolean;
  /** It is a view whose own collation must apply. */
  readonly hasCollation?: boolean;
}

/** A pipeline's results. The server works on the next batch while the reader has this one. */
export async function* rawBatches(
  { collection, runner, signal }: Context,
  stages: Document[],
  { primary, hasCollation }: ReadOptions,
): AsyncIterable<RawBatch> {
  const options = { ...(hasCollation ? UNCOLLATED : READING), ...runner.readOptions(signal, primary), raw: true };
  const cursor = collection.aggregate(stages, options);
  let fetching: Promise<boolean> | undefined;
  const ask = (): Promise<boolean> => runner.read(signal, () => (fetching = cursor.hasNext()));
  let asking: Promise<boolean> | undefined = ask();
  try {
    for (let isFirst = true; await asking; isFirst = false) {
      const batch = takeBatch(cursor);
      asking = undefined;
      if (!cursor.id?.isZero()) {
        if (isFirst) closeSafely(cursor, collection.db.client, () => fetching);
        asking = ask();
        asking.catch(() => {});
        // Lets the driver put the request on the wire.
        await nextTurn();
      }
      yield* inParts(batch);
    }
    // To the driver, a cursor that its client has closed has simply ended.
    if (cursor.killed || !cursor.id?.isZero()) throw new Error("The client was closed before the last row was read.");
  } finally {
    // Not awaited: the request to close waits for the one for the next batch, and may meet a stalled server.
    runner.close(cursor).catch(() => {});
  }
}

/** A reply may hold 16 MB, which takes several times that once it is decoded. */
function* inParts(batch: RawBatch): Generator<RawBatch> {
  const { bytes, offsets } = batch;
  let start = 0;
  for (let end = 1; bytes.length > BATCH_BYTES && end < offsets.length; end++) {
    if (offsets[end] - offsets[start] < BATCH_BYTES) continue;
    yield { bytes, offsets: offsets.slice(start, end) };
    start = end;
  }
  yield start === 0 ? batch : { bytes, offsets: offsets.slice(start) };
}

/** The BSON of each result of a pipeline that a write depends on. */
export async function* rawDocuments(context: Context, stages: Document[]): AsyncIterable<Buffer[]> {
  for await (const { bytes, offsets } of rawBatches(context, stages, { primary: true }))
    yield offsets.map((at) => bytes.subarray(at, at + bytes.readInt32LE(at)));
}

/** The driver indexes each document that it hands out, which costs more than decoding it. So the reply is taken whole. */
export function takeBatch(cursor: AggregationCursor): RawBatch {
  const reply = (cursor as unknown as { documents?: Reply }).documents;
  if (!reply?.toBytes || !reply.clear) return joined(cursor.readBufferedDocuments() as Uint8Array[]);
  const { buffer, byteOffset, length } = reply.toBytes();
  const bytes = Buffer.from(buffer, byteOffset, length);
  reply.clear();
  const list = fieldAt(bytes, fieldAt(bytes, 0, ["cursor"]), ["firstBatch", "nextBatch"]);
  const offsets: number[] = [];
  // Each item is a type, its index as a name, and a document.
  for (let at = list + 4; bytes[at] !== 0; at += bytes.readInt32LE(at)) {
    while (bytes[at++] !== 0);
    offsets.push(at);
  }
  return { bytes, offsets };
}

function fieldAt(bytes: Buffer, document: number, names: readonly string[]): number {
  for (const [, name, nameLength, value] of BSON.onDemand.parseToElements(bytes, document))
    if (names.includes(bytes.toString("latin1", name, name + nameLength))) return value;
  throw new Error(`The server's reply has no ${names[0]}.`);
}

function joined(documents: readonly Uint8Array[]): RawBatch {
  const offsets: number[] = [];
  let at = 0;
  for (const { length } of documents) {
    offsets.push(at);
    at += length;
  }
  return { bytes: Buffer.concat(documents), offsets };
}
