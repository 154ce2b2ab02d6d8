import type { AnyNode, BinaryExpression, ConditionalExpression, IfStatement, LogicalExpression } from "acorn";
import { type Chain, chainFinder } from "./chains.js";
import { isFunction, type ParsedFunction } from "./parse.js";

/** A JavaScript operator on a value that comes from the row. It is a mistake if that value is an expression or a set. */
export interface Use extends Operator {
  readonly operand: readonly Chain[];
  readonly text: string;
}

interface Operator {
  /** As messages and the table of spellings name it. */
  readonly operator: string;
  /** It is harmless if the operand is a field that is never null; with "value", one that is no boolean either. */
  readonly harmless?: "notNull" | "value";
  /** It calculates with the operand or compares it, so a method that was not called is a mistake too. */
  readonly needsValue?: boolean;
}

/** The operators that a callback applies to what it takes from its row. A test for a field that it `mayLack` is none. */
export function usesIn(parsed: ParsedFunction, mayLack: boolean): Use[] {
  const { root, ancestors, variables, textOf } = parsed;
  const find = chainFinder(parsed, "parameter");
  const around = (node: AnyNode): readonly AnyNode[] => ancestors.get(node) ?? [];
  const within = (outer: AnyNode): AnyNode[] =>
    [...ancestors.keys()].filter(({ start, end }) => start >= outer.start && end <= outer.end);

  function operatorOn(node: AnyNode): Operator | undefined {
    const [parent] = around(node);
    switch (parent.type) {
      case "BinaryExpression":
        return binary(node, parent);
      case "UnaryExpression":
        if (["-", "+", "~"].includes(parent.operator))
          return { operator: `unary ${parent.operator}`, needsValue: true };
        return parent.operator === "!" ? truthTest(node) : undefined;
      case "TemplateLiteral":
        return isTagged(parent) ? undefined : { operator: "template string", needsValue: true };
      case "SwitchStatement":
        return parent.discriminant === node ? { operator: "switch", needsValue: true } : undefined;
      case "AssignmentExpression":
        return parent.left === node && parent.operator !== "=" && node.type === "Identifier"
          ? { operator: parent.operator.slice(0, -1) }
          : undefined;
      case "MemberExpression": {
        // Every function has these two, so a reference that is not called seems to have them as fields.
        const name = parent.object === node && !parent.computed ? textOf(parent.property) : "";
        const isRead = find(node)?.every((chain) => !chain[chain.length - 1].isCall);
        const [next] = around(parent);
        const isCalled = next.type === "CallExpression" && next.callee === parent;
        return isRead && !isCalled && ["name", "length"].includes(name) ? { operator: `.${name}` } : undefined;
      }
      case "CallExpression": {
        const { callee } = parent;
        if (parent.arguments[0] !== node) return undefined;
        if (textOf(callee) === "JSON.stringify") return { operator: "JSON.stringify()" };
        if (callee.type === "Identifier" && callee.name === "Boolean" && !variables.has(callee))
          return { operator: "Boolean()" };
        const isListed = callee.type === "MemberExpression" && textOf(callee.property) === "includes";
        return isListed && callee.object.type === "ArrayExpression" && callee.object.elements.every(isLiteral)
          ? { operator: "includes()", needsValue: true }
          : undefined;
      }
      default:
        return truthTest(node);
    }
  }

  function isTagged(template: AnyNode): boolean {
    const [parent] = around(template);
    return parent.type === "TaggedTemplateExpression" && parent.quasi === template;
  }

  function binary(node: AnyNode, comparison: BinaryExpression): Operator | undefined {
    const { operator, left, right } = comparison;
    if (operator === "in" || operator === "instanceof") return undefined;
    if (!/^[=!]==?$/.test(operator)) return { operator, needsValue: true };
    const other = left === node ? right : left;
    if (other.type === "Literal" && other.raw === "null")
      return isOptionalChain(comparison) || (operator.length === 2 && guards(node, branchingOn(comparison)))
        ? undefined
        : { operator: `${operator} null`, harmless: "notNull" };
    // Two expressions may be compared as objects, so the other side must be a plain value, or another field as written.
    const isField = [node, other].every((side) => side.type !== "Identifier" && find(side)?.[0].length);
    return isField || isFromOutside(other) ? { operator, needsValue: true } : undefined;
  }

  /** Whether a value cannot be one of this row's expressions, and is not the `undefined` of a missing field. */
  function isFromOutside(value: AnyNode): boolean {
    if (isUndefined(value)) return false;
    return within(value).every((node) => node.type !== "ThisExpression" && !variables.has(node));
  }

  /** A compiler for an old target writes `a?.b` as `a == null ? void 0 : a.b`. */
  function isOptionalChain(comparison: AnyNode): boolean {
    const branching = branchingOn(comparison);
    return branching?.type === "ConditionalExpression" && [branching.consequent, branching.alternate].some(isUndefined);
  }

  /** The outermost `!`, `&&`, `||` or `??` that a node is a part of, or else the node. */
  function conditionAround(node: AnyNode): AnyNode {
    const [parent] = around(node);
    const goesOn =
      parent.type === "LogicalExpression" || (parent.type === "UnaryExpression" && parent.operator === "!");
    return goesOn ? conditionAround(parent) : node;
  }

  /** What takes one way or another by a node: a statement, a `?:`, or a chain of `&&` and `||`. */
  function branchingOn(node: AnyNode): AnyNode | undefined {
    const condition = conditionAround(node);
    const [outer] = around(condition);
    // A minifier moves the statements before an `if` into its test.
    const test = outer.type === "SequenceExpression" && outer.expressions.at(-1) === condition ? outer : condition;
    const [parent] = around(test);
    if ("test" in parent && parent.test === test && parent.type !== "SwitchCase") return parent;
    return condition.type === "LogicalExpression" ? condition : undefined;
  }

  /** The outermost expression whose value is that of a node, if the node is reached. */
  function resultAround(node: AnyNode): AnyNode {
    const [parent] = around(node);
    const isResult =
      (parent.type === "LogicalExpression" && parent.right === node) ||
      (parent.type === "ConditionalExpression" && parent.test !== node);
    return isResult ? resultAround(parent) : node;
  }

  function truthTest(node: AnyNode): Operator | undefined {
    const [parent] = around(node);
    const branching = branchingOn(node);
    const isNegated = parent.type === "UnaryExpression";
    if (parent.type === "LogicalExpression" && parent.left === node) return logical(node, parent);
    // In `(flag || a) && b`, it is dropped whenever it is reached.
    const result = resultAround(node);
    const [next] = around(result);
    if (next.type === "LogicalExpression" && next.operator === "&&" && next.left === result)
      return guards(node, branchingOn(result)) ? undefined : { operator: "&&" };
    if (!branching) return isNegated ? { operator: "!" } : undefined;
    if (branching.type === "LogicalExpression") {
      // A minifier writes `if` as a chain whose value is dropped.
      const isDropped = ["ExpressionStatement", "SequenceExpression"].includes(around(branching)[0].type);
      return isNegated && !(isDropped && guards(node, branching)) ? { operator: "!" } : undefined;
    }
    if (guards(node, branching)) return undefined;
    const operator =
      branching.type === "ConditionalExpression" ? "?:" : branching.type === "IfStatement" ? "if" : "loop";
    return { operator, ...(isFallback(node, branching) && { harmless: "value" }) };
  }

  function logical(node: AnyNode, parent: LogicalExpression): Operator | undefined {
    const { operator, right } = parent;
    if (operator === "&&") return guards(node, branchingOn(node)) ? undefined : { operator };
    if (operator === "||") return { operator, ...(!isLiteral(right) && { harmless: "value" }) };
    return node.type === "ChainExpression" && !isLiteral(right) ? undefined : { operator, harmless: "notNull" };
  }

  /** Whether it has the form of `row.title ? row.title : row.name`. */
  function isFallback(node: AnyNode, branching: AnyNode): boolean {
    if (branching.type !== "ConditionalExpression") return false;
    const branches = [branching.consequent, branching.alternate];
    return !branches.some(isLiteral) && branches.some((branch) => isSameField(node, branch));
  }

  /**
   * Code that serves several tables may test whether the row has a field, and then use that field:
   * `row.deletedAt ? row.deletedAt.isNull() : other`. A constant in the other branch shows that its value was meant.
   */
  function guards(node: AnyNode, branching: AnyNode | undefined): boolean {
    if (!branching || !mayLack) return false;
    const { consequent, alternate } = branching as Partial<ConditionalExpression | IfStatement>;
    if (isLiteral(consequent) || isLiteral(alternate)) return false;
    // An `if` may return, and so guard all that follows it.
    const { end } = branching.type === "IfStatement" ? (around(node).find(isFunction) ?? root) : branching;
    return [...ancestors.keys()].some(
      (other) =>
        other.start >= node.end &&
        other.end <= end &&
        other !== consequent &&
        other !== alternate &&
        isSameField(node, other),
    );
  }

  function isSameField(a: AnyNode, b: AnyNode): boolean {
    const [field, other] = [a, b].map(find);
    return (
      field?.every((chain) => chain.length === 1 && !chain[0].isCall) === true &&
      JSON.stringify(field) === JSON.stringify(other)
    );
  }

  return [...ancestors.keys()].flatMap((node) => {
    const operand = find(node);
    const operator = operand?.every((chain) => chain.length > 0) && operatorOn(node);
    return operand && operator ? { ...operator, operand, text: textOf(node) } : [];
  });
}

function isUndefined(node: AnyNode): boolean {
  return node.type === "Identifier"
    ? node.name === "undefined"
    : node.type === "UnaryExpression" && node.operator === "void";
}

/** Text, a number or a boolean, also as a minifier writes it. */
function isLiteral(node: AnyNode | null | undefined): boolean {
  if (node?.type === "UnaryExpression") return node.operator !== "void" && isLiteral(node.argument);
  return node?.type === "TemplateLiteral" || (node?.type === "Literal" && node.raw !== "null");
}
