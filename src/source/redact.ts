const PASSWORDS = /^[^:]*:\/\/[^:]*:(.*)@|[?&](?:\w*password|authMechanismProperties)=([^&]*)/gi;

/** Removes a connection URL and its passwords from a driver's error, and from the errors behind it. */
export function redact(error: unknown, url: string | undefined): unknown {
  if (url === undefined) return error;
  const passwords = [...url.matchAll(PASSWORDS)].map((match) => match[1] ?? match[2]).filter(Boolean);
  const secrets = [url, ...passwords, ...passwords.map(decoded)];
  const seen = new Set<unknown>();
  for (let current = error; current instanceof Error && !seen.has(current); current = current.cause) {
    seen.add(current);
    for (const key of Object.getOwnPropertyNames(current)) {
      const value: unknown = Reflect.get(current, key);
      if (typeof value !== "string") continue;
      Reflect.set(
        current,
        key,
        secrets.reduce((text, secret) => text.replaceAll(secret, "***"), value),
      );
    }
  }
  return error;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
