import { execFile } from "node:child_process";
import { copyFile, symlink, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { newFolder } from "../support/connections.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The package of each supported TypeScript release. */
export const COMPILERS = ["typescript-5", "typescript"] as const;

/** Gives what a program printed. If it fails, the error holds all of that. */
export function run(program: string, args: readonly string[], cwd: string, env = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env: { ...process.env, ...env } }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

export function tsc(compiler: (typeof COMPILERS)[number], cwd: string, ...args: string[]) {
  return run(process.execPath, [join(ROOT, "node_modules", compiler, "bin/tsc"), ...args], cwd);
}

/** Bundles a program with the esbuild that tsx brings. A warning fails it. */
export async function bundle(cwd: string, entry: string, outfile: string, flags: readonly string[], env: object) {
  const esbuild = createRequire(join(ROOT, "node_modules/tsx/")).resolve("esbuild/bin/esbuild");
  const args = [entry, "--bundle", "--platform=node", `--outfile=${outfile}`, "--log-level=warning", ...flags];
  const { stderr } = await promisify(execFile)(esbuild, args, { cwd, env: { ...process.env, ...env } });
  if (stderr) throw new Error(stderr);
}

/** A temporary folder whose modules can import the project's dependencies. */
export async function newProject() {
  const folder = await newFolder();
  await symlink(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  await copyFile(join(ROOT, "package.json"), join(folder, "package.json"));
  return folder;
}

/** A project in which "setwise" means freshly built declarations, as it does for a user. */
export async function buildDeclarations() {
  const folder = await newProject();
  await tsc("typescript", ROOT, "-p", "tsconfig.build.json", "--emitDeclarationOnly", "--outDir", join(folder, "dist"));
  return folder;
}

/** Writes a strict tsconfig.json that shares nothing with the project's own. */
export function configure(folder: string, options: object) {
  const compilerOptions = {
    strict: true,
    target: "es2022",
    lib: ["es2022"],
    module: "nodenext",
    types: [],
    ...options,
  };
  return writeFile(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.ts"] }));
}
