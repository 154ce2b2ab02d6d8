/** An error's message, without the password of `url`: drivers quote the URLs that they cannot parse. */
export function describeError(error: unknown, url?: string): string {
  const secrets = url === undefined ? [] : [url, ...passwordParts(url)];
  return secrets.reduce((text, secret) => text.replaceAll(secret, "***"), messageOf(error)).trim();
}

function messageOf(error: unknown): string {
  // A refused connection to a host with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return error.errors.map(messageOf).join("; ");
  return error instanceof Error ? error.message : String(error);
}

/** An unescaped delimiter makes a driver take part of a password for a host, so each part counts alone. */
function passwordParts(url: string): string[] {
  const password = /^(?:[^:]*:\/\/)?[^:]*:(.*)@/.exec(url)?.[1] ?? "";
  return password.split(/[@:/?#]/).filter((part) => part !== "");
}
