import type { SetwiseError } from "setwise";
import { expect } from "vitest";

// The assertions that a page's comments become.

export function value(actual: unknown, shown: unknown): void {
  expect(actual).toStrictEqual(shown);
}

/** `shown` is a code, with or without the whole message after a colon. */
export async function error(action: () => Promise<unknown>, shown: string): Promise<void> {
  const outcome = await action().then(
    () => "no error",
    ({ code, message }: SetwiseError) => (shown.includes(":") ? `${code}: ${message}` : code),
  );
  expect(outcome).toBe(shown);
}
