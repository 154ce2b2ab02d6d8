import { t } from "setwise";

/** A table of wide rows. */
export interface Data {
  readonly kind: keyof typeof KINDS;
  /** About the bytes of one row in its store. */
  readonly width: number;
  readonly rows: number;
  /** So many rows at its start are narrow. */
  readonly narrow?: number;
  /** The bytes of a page, if an API serves it. By default 2 MB. */
  readonly page?: number;
}

/** Each value starts with its row's id, which `idIn` reads back. */
export const KINDS = {
  text: {
    type: () => t.text(),
    make: (id: number, width: number) => `${id}`.padStart(8, "0").padEnd(width, "x"),
    idIn: (text) => Number(text.slice(0, 8)),
  },
  // One such letter makes V8 spend two bytes on every character.
  "two-byte text": {
    type: () => t.text(),
    make: (id: number, width: number) => `${`${id}`.padStart(8, "0")}ж`.padEnd(width, "x"),
    idIn: (text) => Number(text.slice(0, 8)),
  },
  bytes: {
    type: () => t.bytes(),
    make: (id: number, width: number) => Buffer.from(KINDS.text.make(id, width)),
    idIn: (bytes) => Number(Buffer.from(bytes.subarray(0, 8)).toString()),
  },
  json: {
    type: () => t.json(),
    make: (id: number, width: number) => ({ id, parts: partsOf(width).map((text, n) => ({ n, text })) }),
    idIn: (json) => json.id,
  },
  array: {
    type: () => t.array(t.text()),
    make: (id: number, width: number) => [`${id}`, ...partsOf(width)],
    idIn: (array) => Number(array[0]),
  },
};

function partsOf(width: number) {
  return Array.from({ length: Math.floor(width / 200) }, (_, i) => `${i}ж`.padEnd(190, "x"));
}

export const DOCS_PER_OWNER = 2;
export const ownerOf = (id: number) => Math.ceil(id / DOCS_PER_OWNER);
export const docsOf = (owner: number) =>
  Array.from({ length: DOCS_PER_OWNER }, (_, i) => (owner - 1) * DOCS_PER_OWNER + i + 1);
export const titleOf = (id: number) => `the title of document ${`${id}`.padStart(8, "0")}`;

export function docOf({ kind, width, narrow = 0 }: Data, id: number) {
  return { id, ownerId: ownerOf(id), title: titleOf(id), body: KINDS[kind].make(id, id > narrow ? width : 10) };
}
