import type { QueryError } from "mysql2";

const ASK_FOR_TLS = "ssl-mode=REQUIRED, or ssl-mode=VERIFY_IDENTITY&ssl-ca=FILE to check the server too";
const TLS_IS_REQUIRED = 3159;

export function offersNoTls(error: unknown): boolean {
  return (error as QueryError | undefined)?.code === "HANDSHAKE_NO_SSL_SUPPORT";
}

/** Rewords a failure to connect that an option in the URL would cure. The driver's own advice is about its API. */
export function explainLogin(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { code, errno, message } = error as QueryError;
  const reword = (text: string): Error => Object.assign(error, { message: text });
  if (offersNoTls(error)) return reword("the URL asks for TLS, and the server does not offer it");
  if (errno === TLS_IS_REQUIRED) return reword(`the server takes only TLS connections. Add to the URL ${ASK_FOR_TLS}.`);
  if (code === "HANDSHAKE_SSL_ERROR") {
    const isUntrusted = /self.signed|issuer|verify the first|signature/.test(message);
    return reword(`TLS failed: ${message}${isUntrusted ? ". Name the file of the server's CA with ssl-ca." : ""}`);
  }
  // The error's code depends on the step of the handshake at which the server asks.
  if (message.includes("allowPublicKeyRetrieval"))
    return reword(
      "the password is wrong, or the server has not cached it since it started, and MySQL's password plugin then " +
        `needs encryption. Add to the URL ${ASK_FOR_TLS}; or, on a network that you trust, allowPublicKeyRetrieval=true.`,
    );
  return error;
}
