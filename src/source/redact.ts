const PASSWORDS = /^(?:jdbc:)?[^:]*:\/\/[^:]*:(.*)@|[?&](?:\w*password|authMechanismProperties)=([^&]*)/gi;

/** Such text is no path, and may hold a credential that the path's errors would show. */
export function isUrl(text: string): boolean {
  return /^[a-z][a-z\d+.-]+:\/\//i.test(text);
}

/** Removes a connection URL and its passwords from a driver's error, and from the errors behind it. */
export function redact(error: unknown, url: string | undefined): unknown {
  if (url === undefined) return error;
  const passwords = [...url.matchAll(PASSWORDS)].map((match) => match[1] ?? match[2]).filter(Boolean);
  // Masking a password that is also the user's or the database's name, or part of a word, would give it away.
  const names = url
    .replace(PASSWORDS, (part, password?: string) =>
      password === undefined ? "" : part.slice(0, -password.length - 1),
    )
    .split(/[:/@?&=]/);
  const words = [...passwords, ...passwords.map(decoded)].filter((password) => !names.includes(password));
  const secrets = [url, ...passwords.map((password) => `:${password}@`), ...words.map(wholeWord)];
  const seen = new Set<unknown>();
  for (let current = error; current instanceof Error && !seen.has(current); current = current.cause) {
    seen.add(current);
    for (const key of Object.getOwnPropertyNames(current)) {
      const value: unknown = Reflect.get(current, key);
      if (typeof value !== "string") continue;
      Reflect.set(
        current,
        key,
        secrets.reduce<string>((text, secret) => text.replaceAll(secret, "***"), value),
      );
    }
  }
  return error;
}

function wholeWord(text: string): RegExp {
  return new RegExp(`(?<!\\w)${text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}(?!\\w)`, "g");
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
