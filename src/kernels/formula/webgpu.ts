import type * as tf from '@tensorflow/tfjs-core';
import { allocate, launch } from '../webgpu/launcher.js';
import type { ShaderRunner } from './shader.js';

const THREADS = 64;

export const webgpuFormulas: ShaderRunner = {
  dialect: {
    float: 'var',
    integer: 'var',
    toFloat: (integer) => `f32(${integer})`,
    select: (condition, ifTrue, ifFalse) => `select(${ifFalse}, ${ifTrue}, ${condition})`,
    uniform: (name) => `u.${name}`,
    entry: (k, row, column) => `matrix${k}[${row} * u.width${k} + ${column}]`,
  },

  run({ statements, matrices, integers, floats }, [rows, columns]) {
    const output = allocate([rows, columns]);
    const named = <Value>(
      prefix: string,
      pick: (matrix: tf.Tensor) => Value,
    ): Record<string, Value> =>
      Object.fromEntries(matrices.map((matrix, k) => [prefix + k, pick(matrix)]));
    launch({
      name: 'a formula',
      source: `
        fn main(group: i32, thread: i32) {
          let at = group * THREADS + thread;
          if (at >= u.size) { return; }
          let row = at / u.columns;
          let column = at % u.columns;
          ${statements}
          output[at] = result;
        }`,
      threads: THREADS,
      groups: Math.ceil(output.size / THREADS),
      reads: named('matrix', (matrix) => matrix),
      writes: { output },
      integers: {
        ...integers,
        ...named('width', ({ shape }) => shape[1]!),
        size: output.size,
        columns,
      },
      floats,
    });
    return output;
  },
};
