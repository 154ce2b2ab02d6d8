import { SetwiseError } from "../errors.js";

/** The options in a URL's query, under any spelling: `sslMode`, `ssl-mode` and `ssl_mode` are all `sslmode`. */
export class UrlOptions {
  readonly #pairs: { readonly key: string; readonly name: string; readonly value: string; readonly text: string }[];
  readonly #adapter: string;
  readonly #taken = new Set<string>();

  constructor(url: string, adapter: string) {
    this.#adapter = adapter;
    const query = /^[^#?/][^#?]*\?([^#]*)/s.exec(url)?.[1] ?? "";
    this.#pairs = query.split("&").flatMap((text) =>
      [...new URLSearchParams(text)].map(([name, value]) => ({
        ...{ name, value, text },
        key: name.toLowerCase().replace(/[-_]/g, ""),
      })),
    );
  }

  /** The last value under any of these names, unless it is empty. The driver does not get an option that was taken. */
  take(...keys: string[]): string | undefined {
    for (const key of keys) this.#taken.add(key);
    return this.#pairs.findLast(({ key }) => keys.includes(key))?.value || undefined;
  }

  /** Takes an option that has one of a few values, in any case. */
  choose<T>(meanings: Readonly<Record<string, T>>, ...keys: string[]): T | undefined {
    const value = this.take(...keys)
      ?.toLowerCase()
      .replaceAll("_", "-");
    if (value === undefined || Object.hasOwn(meanings, value)) return value === undefined ? value : meanings[value];
    throw this.refusal(keys, `it takes only ${Object.keys(meanings).join(", ")}`);
  }

  wholeNumber(least: number, ...keys: string[]): number | undefined {
    const value = this.take(...keys);
    if (value === undefined) return undefined;
    if (/^\d{1,6}$/.test(value) && Number(value) >= least) return Number(value);
    throw this.refusal(keys, `it takes a whole number from ${least}`);
  }

  get rest(): readonly { readonly key: string; readonly text: string }[] {
    return this.#pairs.filter(({ key }) => !this.#taken.has(key));
  }

  /** It names the option as it was written, and never shows a value. */
  refusal(keys: readonly string[], reason: string): SetwiseError {
    const name = this.#pairs.findLast(({ key }) => keys.includes(key))?.name;
    return new SetwiseError(
      "invalid_model",
      `${this.#adapter}() cannot honour the option "${name}" of its URL: ${reason}.`,
    );
  }
}
