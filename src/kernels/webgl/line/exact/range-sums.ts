// Sums over any range of a slice, from a tree of block sums. Nothing is subtracted, so a small
// value keeps its digits beside a huge one.
import type * as tf from '@tensorflow/tfjs-core';
import type { Grids, Launcher } from '../../launcher.js';
import { sizesOf } from '../inputs.js';

const BLOCK = 32;

/**
 * A launcher that also has `vec4 <name>Between(int first, int end)`, the sum of the vec4 `term` of i.
 * The tree goes into `grids`.
 *
 * Each layer is added up in the order in which its blocks were. So sums from 0 of terms that are not
 * negative never fall as `end` grows, and a term of 0 leaves them exactly as they were.
 */
export function withRangeSums(
  gl: Launcher,
  grids: Grids,
  name: string,
  length: 'n' | 'm',
  term: string,
): Launcher {
  const tree = `${name}Tree`;
  grids[tree] = buildTree(gl, grids, sizesOf(gl)[length], term);
  const between = `
    vec4 ${name}Between(int first, int end) {
      vec4 total = vec4(0);
      for (int layer = 0, size = ${length}, offset = 0; first < end; layer++) {
        // The whole blocks from left to right are left for the next layer.
        int left = min(end, (first + ${BLOCK - 1}) / ${BLOCK} * ${BLOCK});
        int right = layer > 0 && size <= ${BLOCK} ? left : max(left, end / ${BLOCK} * ${BLOCK});
        vec4 rest = vec4(0);
        for (int i = first < left ? first : right; i < end; i = i + 1 == left ? right : i + 1) {
          if (layer == 0) rest += ${term};
          else rest += ${tree}(offset + i);
        }
        total += rest;
        first = left / ${BLOCK};
        end = right / ${BLOCK};
        if (layer > 0) offset += size;
        size = (size + ${BLOCK - 1}) / ${BLOCK};
      }
      return total;
    }`;
  return gl.with({ functions: { [`${name}Between`]: between } });
}

/** The layers lie end to end, from the lowest. Each launch copies those that there are, and adds one. */
function buildTree(gl: Launcher, grids: Grids, length: number, term: string): tf.Tensor {
  const addLayer = `
    if (k < built) return tree(k);
    int first = (k - built) * ${BLOCK};
    vec4 total = vec4(0);
    for (int i = first; i < min(first + ${BLOCK}, sizeBelow); i++) {
      if (built == 0) total += ${term};
      else total += tree(built - sizeBelow + i);
    }
    return total;`;
  let tree: tf.Tensor | undefined;
  let built = 0;
  let sizeBelow = length;
  do {
    const size = Math.ceil(sizeBelow / BLOCK);
    // The first launch does not read `tree`, so any grid will do.
    const taller = gl
      .with({ integers: { built, sizeBelow } })
      .grid(built + size, { ...grids, tree: tree ?? grids.summary }, addLayer);
    tree?.dispose();
    tree = taller;
    built += size;
    sizeBelow = size;
  } while (sizeBelow > BLOCK);
  return tree;
}
