import { transform } from "esbuild";
import { minify } from "terser";

const esbuild = (options) => async (code: string) => (await transform(code, options)).code;

/** What a build may do to JavaScript before it runs. */
export const BUILDS: Record<string, (code: string) => Promise<string>> = {
  "as written": async (code) => code,
  "minified by esbuild": esbuild({ minify: true }),
  "minified for ES2019, with names kept": esbuild({ minify: true, target: "es2019", keepNames: true }),
  "minified by terser": async (code) => (await minify(code, { ecma: 2020, compress: { passes: 2 } })).code,
};
