import type { SqlStatement } from "../../source/sql-text.js";

/**
 * Holds a statement's values while its text is put together. The text carries marks, so that pieces can be
 * rendered in any order, repeated or dropped. A mark uses U+0000, which no name in a model may hold.
 */
export class Parameters {
  readonly #values: unknown[] = [];

  bind(value: unknown): string {
    return `\0${this.#values.push(value) - 1}\0`;
  }

  /** `placeholder` is given each value's position, from 1. If it ignores that, a value is sent once for each use. */
  finish(marked: string, placeholder: (position: number) => string): SqlStatement {
    const values: unknown[] = [];
    const positions = new Map<string, number>();
    const numbered = placeholder(1) !== placeholder(2);
    const parts = marked.split("\0").map((part, i) => {
      if (i % 2 === 0) return part;
      if (!numbered || !positions.has(part)) positions.set(part, values.push(this.#values[Number(part)]));
      return placeholder(positions.get(part) as number);
    });
    return { text: parts.join(""), values };
  }
}
