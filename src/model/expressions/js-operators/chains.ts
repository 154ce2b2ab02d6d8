import type { AnyNode, Pattern } from "acorn";
import type { Variable } from "eslint-scope";
import { isFunction, type ParsedFunction } from "./parse.js";

/** A property that is read, and perhaps called. Its name is undefined where it is computed, as in `row[name]`. */
export interface Link {
  readonly name: string | undefined;
  readonly isCall: boolean;
}

/** A way from the row to a value, such as `row.orders().count()`. */
export type Chain = readonly Link[];

/** Every chain that a node's value may come from. Undefined if it may also come from anywhere else. */
export type ChainFinder = (node: AnyNode) => readonly Chain[] | undefined;

/** A variable that is assigned in many branches multiplies its chains. */
const MOST_CHAINS = 64;

/** Chains start at the function's first parameter or, for a method, at `this`. */
export function chainFinder(parsed: ParsedFunction, start: "parameter" | "this"): ChainFinder {
  const { root, ancestors, variables } = parsed;
  const known = new Map<AnyNode | Variable, readonly Chain[] | undefined>();
  let isSettled = true;

  function find(node: AnyNode): readonly Chain[] | undefined {
    if (known.has(node)) return known.get(node);
    const chains = chainsOf(node);
    if (isSettled) known.set(node, chains);
    return chains;
  }

  function chainsOf(node: AnyNode): readonly Chain[] | undefined {
    switch (node.type) {
      case "ThisExpression": {
        const owner = ancestors.get(node)?.find((each) => bindsThis(each));
        return start === "this" && owner === root ? [[]] : undefined;
      }
      case "Identifier":
        return ofVariable(variables.get(node));
      case "MemberExpression":
        return extended(find(node.object), [{ name: keyOf(node.property, node.computed), isCall: false }]);
      case "CallExpression": {
        const { callee } = node;
        if (callee.type !== "MemberExpression") return undefined;
        return extended(find(callee.object), [{ name: keyOf(callee.property, callee.computed), isCall: true }]);
      }
      case "ChainExpression":
        return find(node.expression);
      case "SequenceExpression":
        return find(node.expressions[node.expressions.length - 1]);
      case "AssignmentExpression":
        return node.operator === "=" ? find(node.right) : undefined;
      case "ConditionalExpression":
        return either([find(node.consequent), find(node.alternate)]);
      case "LogicalExpression":
        return either([find(node.left), find(node.right)]);
      default:
        return undefined;
    }
  }

  /** Its first value, and what each assignment makes of that. */
  function ofVariable(variable: Variable | undefined): readonly Chain[] | undefined {
    if (!variable || known.has(variable)) return variable && known.get(variable);
    const wasSettled = isSettled;
    isSettled = false;
    known.set(variable, undefined);
    known.set(variable, variable.defs.length === 1 ? firstValue(variable) : undefined);
    const later = variable.references
      .filter((reference) => reference.isWrite() && !reference.init)
      .map(({ identifier }) => {
        const [parent] = ancestors.get(identifier as AnyNode) ?? [];
        const assigns = parent?.type === "AssignmentExpression" && ["=", "&&=", "||=", "??="].includes(parent.operator);
        return assigns ? find(parent.right) : undefined;
      });
    const chains = either([known.get(variable), ...later]);
    isSettled = wasSettled;
    // What was found from another variable's first value alone may not hold for its later ones.
    if (isSettled || !chains) known.set(variable, chains);
    else known.delete(variable);
    return chains;
  }

  function firstValue({ defs: [definition] }: Variable): readonly Chain[] | undefined {
    const [node, name] = [definition.node as AnyNode, definition.name as AnyNode];
    if (definition.type === "Parameter")
      return start === "parameter" && node === root ? extended([[]], pathTo(name, root.params[0])) : undefined;
    if (node.type !== "VariableDeclarator" || !node.init) return undefined;
    // A `var` in a branch or a loop is undefined where that has not run.
    const [declaration, , owner] = ancestors.get(node) as AnyNode[];
    const isHoisted = declaration.type === "VariableDeclaration" && declaration.kind === "var" && !isFunction(owner);
    return isHoisted ? undefined : extended(find(node.init), pathTo(name, node.id));
  }

  return find;
}

function bindsThis(node: AnyNode): boolean {
  return node.type === "ClassBody" || (isFunction(node) && node.type !== "ArrowFunctionExpression");
}

/** The properties through which a pattern gives a name its value. Undefined if it has a default, or is in an array. */
function pathTo(name: AnyNode, pattern: Pattern): Chain | undefined {
  if (pattern === name) return [];
  if (pattern.type !== "ObjectPattern") return undefined;
  for (const property of pattern.properties) {
    if (property.type !== "Property") continue;
    const rest = pathTo(name, property.value);
    if (rest) return [{ name: keyOf(property.key, property.computed), isCall: false }, ...rest];
  }
  return undefined;
}

function keyOf(key: AnyNode, isComputed: boolean): string | undefined {
  if (key.type === "Literal") return String(key.value);
  if (key.type === "PrivateIdentifier") return `#${key.name}`;
  return key.type === "Identifier" && !isComputed ? key.name : undefined;
}

function extended(chains: readonly Chain[] | undefined, links: Chain | undefined): Chain[] | undefined {
  return links && chains?.map((chain) => [...chain, ...links]);
}

export function either(options: readonly (readonly Chain[] | undefined)[]): Chain[] | undefined {
  const chains = options.includes(undefined) ? undefined : (options as Chain[][]).flat();
  return chains && chains.length <= MOST_CHAINS ? chains : undefined;
}
