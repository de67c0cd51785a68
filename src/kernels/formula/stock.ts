// A formula in stock ops, which tf.js can differentiate. Every value is [rows, columns, terms of a sum],
// with a side of 1 for what it does not depend on.
import * as tf from '@tensorflow/tfjs-core';
import type { Expression, Formula, Index, Node } from './expression.js';

const UNARY = {
  exp: tf.exp,
  log: tf.log,
  sqrt: tf.sqrt,
  abs: tf.abs,
  sigmoid: tf.sigmoid,
  step: tf.step,
};
const BINARY = { add: tf.add, sub: tf.sub, mul: tf.mul, div: tf.div };

export function evaluateInStockOps({ row, column, entry }: Formula): tf.Tensor {
  const axisOf = ({ variable }: Index): number =>
    variable === row ? 0 : variable === column ? 1 : 2;
  const lengthOf = ({ variable }: Index): number => variable?.length ?? 1;
  const shapeFor = (...indices: Index[]): number[] => {
    const shape = [1, 1, 1];
    for (const index of indices) shape[axisOf(index)] *= lengthOf(index);
    return shape;
  };

  const known = new Map<Expression, tf.Tensor>();
  const valueOf = (expression: Expression): tf.Tensor => {
    if (!known.has(expression)) known.set(expression, compute(expression.node));
    return known.get(expression)!;
  };
  const compute = (node: Node): tf.Tensor => {
    switch (node.kind) {
      case 'number':
        return tf.scalar(node.value);
      case 'index': {
        const { offset } = node.index;
        return tf.reshape(tf.range(offset, offset + lengthOf(node.index)), shapeFor(node.index));
      }
      case 'entry': {
        const indices = [node.row, node.column];
        const sides = indices.map(lengthOf);
        const isWhole = tf.util.arraysEqual(sides, node.matrix.shape);
        const part = isWhole
          ? node.matrix
          : tf.slice(node.matrix, [node.row.offset, node.column.offset], sides);
        const isTurned = !sides.includes(1) && axisOf(node.row) > axisOf(node.column);
        return tf.reshape(isTurned ? tf.transpose(part) : part, shapeFor(...indices));
      }
      case 'sum':
        return tf.sum(valueOf(node.term), 2, true);
      case 'largest':
        return tf.max(valueOf(node.term), 2, true);
      case 'guard': {
        const condition = valueOf(node.left);
        // A comparison has no gradient of its own.
        const holds = tf.customGrad(() => ({
          value: tf.greater(condition, 0),
          gradFunc: () => [],
        }))();
        return tf.where(holds, valueOf(node.right), 0);
      }
      default:
        return 'operand' in node
          ? UNARY[node.kind](valueOf(node.operand))
          : BINARY[node.kind](valueOf(node.left), valueOf(node.right));
    }
  };

  return tf.tidy(() => {
    const shape = [row.length, column.length];
    const result = valueOf(entry);
    const isFull = result.size === row.length * column.length;
    return tf.reshape(isFull ? result : tf.add(result, tf.zeros([...shape, 1])), shape);
  });
}
