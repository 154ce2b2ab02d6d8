import { SetwiseError } from "../../src/errors.js";
import { columnDetails, type Table } from "../../src/plan/table.js";
import { rowId } from "../../src/source/type-mismatch.js";
import type { Hash } from "../../src/values/keys.js";
import { show } from "../../src/values/write.js";
import { Fingerprints, fingerprint, keyHasher } from "./keys.js";

/** The ids that fit in 32 MB. */
const CAPACITY = 3_000_000;
const MAX_SUSPECTS = 10_000;

/** Goes through all of a table's ids again. */
export type IdPass = (take: (id: readonly unknown[], at: () => string) => void) => Promise<void>;

/**
 * Finds a repeated id in bounded memory, beside a scan. Ids that ascend need no memory. Once they have not, they are
 * kept as fingerprints, and further passes cover those that came earlier or did not fit.
 */
export class IdCheck {
  readonly #table: Table;
  readonly #capacity: number;
  readonly #hash: (id: readonly unknown[]) => Hash;
  readonly #suspects = new Set<number>();
  /** Undefined once it has overflowed. */
  #seen: Fingerprints | undefined = new Fingerprints();
  #last: Hash;
  #ascending = true;
  #count = 0;

  constructor(table: Table, capacity = CAPACITY) {
    this.#table = table;
    this.#capacity = capacity;
    this.#hash = keyHasher(table.id);
  }

  add(id: readonly unknown[]): void {
    const hash = this.#hash(id);
    if (this.#count++ > 0 && !((hash as number) > (this.#last as number))) this.#ascending = false;
    this.#last = hash;
    // A long ascending start is likely to go on so.
    if (this.#count > (this.#ascending ? this.#capacity / 64 : this.#capacity)) this.#seen = undefined;
    if (this.#seen) this.#note(this.#seen, fingerprint(hash));
  }

  /** Throws if an id repeats. */
  async finish(pass: IdPass): Promise<void> {
    if (this.#ascending) return;
    await this.#confirm(pass);
    const parts = this.#seen ? 0 : Math.ceil(this.#count / this.#capacity);
    for (let part = 0; part < parts; part++) {
      const seen = new Fingerprints();
      await pass((id) => {
        const print = fingerprint(this.#hash(id));
        if (Math.floor(print / 2 ** 32) % parts === part) this.#note(seen, print);
      });
      await this.#confirm(pass);
    }
  }

  #note(seen: Fingerprints, print: number): void {
    if (!seen.add(print) && this.#suspects.size < MAX_SUSPECTS) this.#suspects.add(print);
  }

  /** Compares the ids behind equal fingerprints, and finds their lines. */
  async #confirm(pass: IdPass): Promise<void> {
    if (this.#suspects.size === 0) return;
    const places = new Map<Hash, string>();
    await pass((id, at) => {
      const hash = this.#hash(id);
      if (!this.#suspects.has(fingerprint(hash))) return;
      const earlier = places.get(hash);
      if (earlier === undefined) return void places.set(hash, at());
      const table = this.#table;
      const names = table.id.map(({ name }) => `"${name}"`).join(" and ");
      const message = `Table "${table.name}" has a duplicate id: ${names} = ${id.map(show).join(", ")} is in ${earlier} and in ${at()}.`;
      throw new SetwiseError("invalid_value", message, { ...columnDetails(table.id[0]), row: rowId(id) });
    });
    this.#suspects.clear();
  }
}
