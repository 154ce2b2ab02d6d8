import ts from "typescript-5";

const BLOCK = /^```(ts|text output)\n([\s\S]*?)^```$/gm;
/** A comment after a statement, with the comment lines that go on from it. */
const CLAIM = /^\s*\/\/ (=>|throws) (.*(?:\n\/\/.*)*)/;

export interface Page {
  /** The `ts` blocks as one module. Each line stays where the page has it, so errors point into the page. */
  code: string;
  /** What the `text output` blocks say that the module prints. */
  output: string;
  /** How many results and errors the blocks show. */
  claims: number;
}

export function readPage(markdown: string): Page {
  let [code, output, end] = ["", "", 0];
  for (const { 1: kind, 2: body, index } of markdown.matchAll(BLOCK)) {
    if (kind !== "ts") {
      output += body;
      continue;
    }
    const start = index + "```ts\n".length;
    code += lineBreaks(markdown.slice(end, start)) + body;
    end = start + body.length;
  }
  return { code: withChecks(code), output, claims: code.match(/\/\/ (=>|throws) /g)?.length ?? 0 };
}

/** Turns `a; // => b` and `a; // throws code: message` into assertions. */
function withChecks(code: string) {
  const file = ts.createSourceFile("page.ts", code, ts.ScriptTarget.Latest);
  return file.statements.filter(ts.isExpressionStatement).reduceRight((text, statement) => {
    const claim = CLAIM.exec(code.slice(statement.end));
    if (!claim) return text;
    const actual = statement.expression.getText(file);
    const shown = claim[2].replaceAll("\n//", "");
    const check =
      claim[1] === "=>"
        ? `shown.value(${actual}, ${shown});`
        : `await shown.error(async () => ${actual}, ${JSON.stringify(shown.replace(/\s+/g, " "))});`;
    const after = text.slice(statement.end + claim[0].length);
    return text.slice(0, statement.getStart(file)) + check + lineBreaks(claim[0]) + after;
  }, code);
}

function lineBreaks(text: string) {
  return text.replace(/[^\n]/g, "");
}
