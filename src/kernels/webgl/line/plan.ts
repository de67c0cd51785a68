// Passes over the plan Π, which is never stored: each entry is made again from these grids.
//   sources    w, a, the score
//   targets    b, the total of b before it, the total of the raw weights
//   potential  the start of τ, its correction, 1 once the slice is solved
//   rows       the start of τ at the row's likeliest target p, p, the log of the row's sum
import * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernelSettings } from '../../line.js';
import { schedule } from '../../line-schedule.js';
import { Launcher } from '../launcher.js';
import type { Grids, Reduction } from '../launcher.js';

/** Π_ij, for one target j or for four at once. */
const prelude =
  '#define entry(start, shift, j, source, row) ' +
  'exp(start - row.x + kappa * source.x * (j - row.y) + (shift - row.z))';

export function createLauncher(
  inputs: LineInputs,
  settings: LineKernelSettings,
  dOutput?: tf.Tensor,
): Launcher {
  const [[count, n], [, m]] = [inputs.x.shape, inputs.targetWeights.shape];
  const { kappa } = schedule(m, settings);
  const { tolerance } = settings;
  const matrices = { ...inputs, dOutput: dOutput && tf.reshape(dOutput, [count, -1]) };
  return new Launcher({ count, n, m, kappa, tolerance, matrices, prelude });
}

/** For a `skip`: the slice has met its tolerance. */
export const SOLVED = 'potential(0).z > 0.';

/** A softmax in one pass. The row is measured from its likeliest target so far. */
export function normalizeRows(gl: Launcher, grids: Grids, skip?: string): tf.Tensor {
  const body = `
    float slope = kappa * sources(k).x, p = 0., sum = 1.;
    vec4 top = potential(0);
    for (int j = 1; j < m; j++) {
      vec4 tau = potential(j);
      float rise = tau.x - top.x + slope * (float(j) - p) + (tau.y - top.y);
      float share = exp(-abs(rise));
      if (rise > 0.) {
        sum = sum * share + 1.;
        top = tau;
        p = float(j);
      } else sum += share;
    }
    return vec4(top.x, p, top.y + log(sum), 0);`;
  return gl.grid(gl.batch.n, grids, body, skip);
}

const LOAD_ROW = 'vec4 source = sources(i), row = rows(i); float a = source.y; int p = int(row.y);';

/**
 * For each source i, `total` = Σ_j Π_ij term. A term that is measured from its value at the
 * likeliest target `p` loses nothing in a saturated row.
 */
export function averageRows(
  gl: Launcher,
  grids: Grids,
  { setup = '', term, finish = 'return total;', skip }: Omit<Reduction, 'width'>,
): tf.Tensor {
  const body = `
    int i = k;
    ${LOAD_ROW}
    ${setup}
    vec4 total = vec4(0);
    float sum = 0.;
    for (int j = 0; j < m; j++) {
      vec4 tau = potential(j);
      float share = entry(tau.x, tau.y, float(j), source, row);
      ${term}
      total += share * term;
      sum += share;
    }
    total /= sum;
    ${finish}`;
  return gl.grid(gl.batch.n, grids, body, skip);
}

/** A vec4 of the `expression` of j at the four targets `J` of a column sum. */
export function atTargets(expression: (j: string) => string): string {
  return `vec4(${[...'xyzw'].map((channel) => expression(`J.${channel}`))})`;
}

/** Statements that make `J` the given block of four targets. */
export function loadBlock(block: string): string {
  return `
    ivec4 J = min(${block} * 4 + ivec4(0, 1, 2, 3), m - 1);
    vec4 start = ${atTargets((j) => `potential(${j}).x`)};
    vec4 shift = ${atTargets((j) => `potential(${j}).y`)};`;
}

/** Statements whose term is `factor` times source i's entries at `J`. */
export function blockTerm(factor: string): string {
  return `${LOAD_ROW} vec4 term = entry(start, shift, vec4(J), source, row) * (${factor});`;
}

/** For each target, `total.x` = Σ_i Π_ij factor. */
export function sumColumns(
  gl: Launcher,
  grids: Grids,
  factor: string,
  { setup = '', ...rest }: Partial<Reduction> = {},
): tf.Tensor {
  const term = blockTerm(factor);
  return gl.reduce(grids, {
    ...rest,
    width: gl.batch.m,
    spread: true,
    setup: loadBlock('k') + setup,
    term,
  });
}
