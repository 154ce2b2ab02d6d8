import { chmod, mkdtemp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { onPath, runProgram } from "./processes.js";
import { type Run, Unavailable } from "./store.js";

/** Paths of PEM files. */
export interface Certificates {
  /** The authority that signed `cert`. */
  readonly ca: string;
  /** For localhost and 127.0.0.1, as a server or a client. */
  readonly cert: string;
  readonly key: string;
  /** Both in one file, as MongoDB takes them. */
  readonly certAndKey: string;
}

/** Makes a new authority, and a certificate from it for `names`. */
export async function makeCertificates(run: Run, names = "DNS:localhost,IP:127.0.0.1"): Promise<Certificates> {
  if (onPath("openssl").length === 0) throw new Unavailable("OpenSSL is not available.\nInstall openssl.");
  const cwd = await mkdtemp(join(run.folder, "tls-"));
  const openssl = (args: string): Promise<string> => runProgram("openssl", args.split(" "), { cwd });
  const newKey = "req -newkey rsa:2048 -nodes";
  await writeFile(join(cwd, "extensions"), `subjectAltName=${names}\n`);
  await openssl(`${newKey} -x509 -subj /CN=authority -keyout ca.key -out ca.pem`);
  await openssl(`${newKey} -subj /O=setwise/CN=server -keyout key.pem -out request.pem`);
  await openssl("x509 -req -in request.pem -CA ca.pem -CAkey ca.key -set_serial 1 -extfile extensions -out cert.pem");

  const [ca, cert, key, certAndKey] = ["ca", "cert", "key", "both"].map((name) => join(cwd, `${name}.pem`));
  await writeFile(certAndKey, Buffer.concat([await readFile(cert), await readFile(key)]), { mode: 0o600 });
  // Under root, PostgreSQL reads the certificates as another user.
  await Promise.all([chmod(cwd, 0o711), chmod(ca, 0o644), chmod(cert, 0o644)]);
  return { ca, cert, key, certAndKey };
}
