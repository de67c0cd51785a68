// Affine maps as glTF stores them: 4 × 4 matrices, column after column.
import type { Point } from '../builder.js';
import type { SceneNode } from './schema.js';

export type Transform = readonly number[];

export const IDENTITY: Transform = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

/** A node's matrix, or else its translation · rotation · scale. */
export function localTransform(node: SceneNode): Transform {
  if (node.matrix) return node.matrix;
  const { translation = [0, 0, 0], rotation = [0, 0, 0, 1], scale = [1, 1, 1] } = node;
  const [x, y, z, w] = rotation;
  const rotatedAxes = [
    [1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)],
    [2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)],
    [2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)],
  ];
  const columns = rotatedAxes.flatMap((axis, j) => [...axis.map((value) => value * scale[j]), 0]);
  return [...columns, ...translation, 1];
}

/** The map that applies `inner`, then `outer`. */
export function compose(outer: Transform, inner: Transform): Transform {
  return IDENTITY.map((_, at) => {
    const row = at % 4;
    let sum = 0;
    for (let k = 0; k < 4; k++) sum += outer[4 * k + row] * inner[at - row + k];
    return sum;
  });
}

export function applyTransform(m: Transform, x: number, y: number, z: number): Point {
  return [
    m[0] * x + m[4] * y + m[8] * z + m[12],
    m[1] * x + m[5] * y + m[9] * z + m[13],
    m[2] * x + m[6] * y + m[10] * z + m[14],
  ];
}

/** Whether its determinant is negative, so that it turns faces inside out. */
export function isMirror(m: Transform): boolean {
  const determinant =
    m[0] * (m[5] * m[10] - m[6] * m[9]) -
    m[4] * (m[1] * m[10] - m[2] * m[9]) +
    m[8] * (m[1] * m[6] - m[2] * m[5]);
  return determinant < 0;
}
