import { SetwiseError } from "../errors.js";

interface Option {
  readonly key: string;
  readonly name: string;
  readonly value: string;
  /** As the URL has it. Empty for a variable of the environment. */
  readonly text: string;
}

/** The options in a URL's query, under any spelling: `sslMode`, `ssl-mode` and `ssl_mode` are all `sslmode`. */
export class UrlOptions {
  readonly #pairs: readonly Option[];
  readonly #defaults: readonly Option[];
  readonly #adapter: string;
  readonly #taken = new Set<string>();

  /** `variables` names, by an option's key, the variable of the environment that is its default. */
  constructor(url: string, adapter: string, variables: Readonly<Record<string, string>> = {}) {
    this.#defaults = Object.entries(variables).flatMap(([key, name]) => {
      const value = process.env[name];
      return value ? { key, name, value, text: "" } : [];
    });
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
    return this.#find(keys)?.value || undefined;
  }

  /** Whether the URL itself gives one of these options a value. */
  has(...keys: string[]): boolean {
    return this.#pairs.some(({ key, value }) => keys.includes(key) && value !== "");
  }

  /** Like `choose`, but an option with no value is "true", as on a command line. */
  flag<T>(meanings: Readonly<Record<string, T>>, ...keys: string[]): T | undefined {
    return this.choose(meanings, ...keys) ?? (this.#find(keys) && meanings.true);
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
    return [...this.#pairs, ...this.#defaults].filter(({ key }) => !this.#taken.has(key));
  }

  /** It names the option as it was written, and never shows a value. */
  refusal(keys: readonly string[], reason: string): SetwiseError {
    const { name, text } = this.#find(keys) ?? {};
    const subject = text === "" ? `the environment variable ${name}` : `the option "${name}" of its URL`;
    return new SetwiseError("invalid_model", `${this.#adapter}() cannot honour ${subject}: ${reason}.`);
  }

  #find(keys: readonly string[]): Option | undefined {
    const given = this.#pairs.findLast(({ key }) => keys.includes(key));
    return given?.value ? given : (this.#defaults.find(({ key }) => keys.includes(key)) ?? given);
  }
}
