import { type AnyNode, type Function as FunctionNode, type Options, parse } from "acorn";
import { fullAncestor } from "acorn-walk";
import { analyze, type Variable } from "eslint-scope";

/** A function's syntax tree, with what the tree alone does not say. */
export interface ParsedFunction {
  readonly root: FunctionNode;
  /** Every node in it, with the nodes around that one, the nearest first. */
  readonly ancestors: ReadonlyMap<AnyNode, readonly AnyNode[]>;
  /** The variable that a name refers to. Names from outside the function have none. */
  readonly variables: ReadonlyMap<AnyNode, Variable>;
  readonly usesOuterVariables: boolean;
  textOf(node: AnyNode): string;
}

/** The function is out of its context, so what that context would allow is allowed. */
const OPTIONS: Options = {
  ecmaVersion: "latest",
  ranges: true,
  allowSuperOutsideMethod: true,
  allowImportExportEverywhere: true,
  checkPrivateFields: false,
};

/** Undefined for a function with no source to read, such as a bound one, or with syntax that the parser lacks. */
export function parseFunction(source: string): ParsedFunction | undefined {
  // A method's source is an expression only inside an object.
  return parseExpression(`(${source})`) ?? parseExpression(`({${source}})`);
}

function parseExpression(text: string): ParsedFunction | undefined {
  try {
    const program = parse(text, OPTIONS);
    const ancestors = new Map<AnyNode, AnyNode[]>();
    fullAncestor(program, (node, _, path) =>
      ancestors.set(node as AnyNode, (path as AnyNode[]).slice(0, -1).reverse()),
    );
    // The walk meets a node after those inside it.
    const root = [...ancestors.keys()].findLast(isFunction);
    const { scopes } = analyze(program as never, { ecmaVersion: 2022 });
    // With `eval` or `with`, no name is certain.
    if (!root || scopes.some(({ type, directCallToEvalScope }) => type === "with" || directCallToEvalScope))
      return undefined;
    const variables = new Map<AnyNode, Variable>();
    for (const { identifier, resolved } of scopes.flatMap(({ references }) => references))
      if (resolved) variables.set(identifier as AnyNode, resolved);
    return {
      root,
      ancestors,
      variables,
      usesOuterVariables: scopes[0].through.length > 0,
      textOf: ({ start, end }) => text.slice(start, end),
    };
  } catch {
    return undefined;
  }
}

export function isFunction(node: AnyNode): node is AnyNode & FunctionNode {
  return ["ArrowFunctionExpression", "FunctionExpression", "FunctionDeclaration"].includes(node.type);
}
