// The gradient of a formula for each matrix that it reads, as another formula.
import type * as tf from '@tensorflow/tfjs-core';
import { Expression, formulaOf, Index, sumOver, toExpression } from './expression.js';
import type { Formula, Node, Variable } from './expression.js';

/** One place where a matrix is read, with the gradient of what is read there. */
interface Use {
  row: Index;
  column: Index;
  /** The variables over which that place is visited. */
  scope: Variable[];
  gradient: Expression;
}

/** `upstream` is the gradient of the formula's entry, in terms of its two variables. */
export function derivatives(
  { row, column, entry }: Formula,
  upstream: Expression,
): Map<tf.Tensor, Formula> {
  const uses = new Map<tf.Tensor, Use[]>();
  const descend = (expression: Expression, gradient: Expression, scope: Variable[]): void => {
    const { node } = expression;
    if (node.kind === 'entry' && !node.isConstant) {
      uses.set(node.matrix, [...(uses.get(node.matrix) ?? []), { ...node, scope, gradient }]);
    } else if (node.kind === 'sum') {
      descend(node.term, gradient, [...scope, node.variable]);
    } else {
      for (const [operand, own] of chainRule(expression, gradient)) descend(operand, own, scope);
    }
  };
  descend(entry, upstream, [row, column]);
  const gradients = [...uses].map(([matrix, places]): [tf.Tensor, Formula] => [
    matrix,
    formulaOf(matrix.shape, (i, j) =>
      places.map((use) => gradientAt(use, i, j)).reduce((sum, term) => sum.add(term)),
    ),
  ]);
  return new Map(gradients);
}

/** Each operand that has a gradient, with that gradient. */
function chainRule(result: Expression, gradient: Expression): [Expression, Expression][] {
  const { node } = result;
  switch (node.kind) {
    case 'add':
      return [
        [node.left, gradient],
        [node.right, gradient],
      ];
    case 'sub':
      return [
        [node.left, gradient],
        [node.right, gradient.mul(-1)],
      ];
    case 'mul':
      return [
        [node.left, gradient.mul(node.right)],
        [node.right, gradient.mul(node.left)],
      ];
    case 'div': {
      const quotient = gradient.div(node.right);
      return [
        [node.left, quotient],
        [node.right, quotient.mul(result).mul(-1)],
      ];
    }
    case 'guard':
      return [[node.right, gradient.onlyWhere(node.left)]];
    case 'exp':
      return [[node.operand, gradient.mul(result)]];
    case 'log':
      return [[node.operand, gradient.div(node.operand)]];
    case 'sqrt':
      return [[node.operand, gradient.div(result.mul(2))]];
    case 'abs':
      return [[node.operand, gradient.mul(node.operand.step().sub(node.operand.mul(-1).step()))]];
    case 'sigmoid':
      return [[node.operand, gradient.mul(result).mul(toExpression(1).sub(result))]];
    default:
      return [];
  }
}

/** The sum of a use's gradient over the visits that read entry (i, j). */
function gradientAt({ row, column, scope, gradient }: Use, i: Index, j: Index): Expression {
  const values = new Map<Variable, Index>();
  const conditions: Expression[] = [];
  for (const [read, own] of [
    [row, i],
    [column, j],
  ]) {
    const length = read.variable?.length ?? 1;
    const value = own.plus(-read.offset);
    if (read.variable) values.set(read.variable, value);
    if (read.offset > 0) conditions.push(value.value.add(1));
    if (read.offset + length < own.variable!.length)
      conditions.push(toExpression(length).sub(value.value));
  }
  const sumFrom = (depth: number): Expression => {
    if (depth === scope.length) return substitute(gradient, values);
    if (values.has(scope[depth])) return sumFrom(depth + 1);
    return sumOver(scope[depth].length, (k) => {
      values.set(scope[depth], k);
      return sumFrom(depth + 1);
    });
  };
  return conditions.reduce((term, condition) => term.onlyWhere(condition), sumFrom(0));
}

/** Replaces the free variables that have `values`. */
function substitute(expression: Expression, values: Map<Variable, Index>): Expression {
  const replace = (index: Index): Index =>
    (index.variable && values.get(index.variable)?.plus(index.offset)) ?? index;
  const known = new Map<Expression, Expression>();
  const visit = (old: Expression): Expression => {
    if (!known.has(old)) known.set(old, new Expression(rebuild(old.node)));
    return known.get(old)!;
  };
  const rebuild = (node: Node): Node => {
    if (node.kind === 'number') return node;
    if (node.kind === 'index') return { ...node, index: replace(node.index) };
    if (node.kind === 'entry')
      return { ...node, row: replace(node.row), column: replace(node.column) };
    if ('operand' in node) return { ...node, operand: visit(node.operand) };
    if ('left' in node) return { ...node, left: visit(node.left), right: visit(node.right) };
    const others = new Map(values);
    others.delete(node.variable);
    return { ...node, term: substitute(node.term, others) };
  };
  return visit(expression);
}
