// Passes over the plan Π, which is never stored: each entry is made again from the grids `sources`,
// `potential` and `rows`. ./channels.ts says what they hold.
import type * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernelSettings } from '../../line.js';
import { methodParameters } from '../../line-method.js';
import type { Grids, Launcher, Reduction } from '../launcher.js';
import { LINE_LAYOUT } from './channels.js';
import { lineLauncher, sizesOf } from './inputs.js';

/** Π_ij. It is a macro so that it serves one target j, or four at once. */
const prelude =
  '#define entry(start, correction, j, source, row) ' +
  'exp(start - row.startAtPivot + source.slope * (j - row.pivot) + (correction - row.logSum))';

const functions = {
  isFilled: 'bool isFilled() { return range(0).present > 0.; }',
  isInvalid:
    'bool isInvalid() { return scaling(0).invalid > 0. || !isTotal(targets(0).totalWeight); }',
  // A slice with fewer than m targets has them further apart.
  sliceKappa: `
    float sliceKappa() {
      return targetCount() < m ? kappa * float(m - 1) / float(max(targetCount() - 1, 1)) : kappa;
    }`,
  planAt: `
    float planAt(int i, int j) {
      Potential tau = potential(j);
      Row row = rows(i);
      return entry(tau.start, tau.correction, float(j), sources(i), row);
    }`,
};

export function createLauncher(
  inputs: LineInputs,
  settings: LineKernelSettings,
  dOutput?: tf.Tensor,
): Launcher {
  const { kappa } = methodParameters(inputs.targetWeights.shape[1]!, settings);
  const floats = { kappa, tolerance: settings.tolerance };
  return lineLauncher(inputs, settings, dOutput, {
    floats,
    layout: LINE_LAYOUT,
    prelude,
    functions,
  });
}

/** For a `skip`: the slice has met its tolerance. */
export const SOLVED = 'potential(0).solved > 0.';

/** The grid `rows`, by a softmax in one pass. The row is measured from its likeliest target so far. */
export function normalizeRows(gl: Launcher, grids: Grids, skip?: string): tf.Tensor {
  const body = `
    float slope = sources(k).slope;
    float pivot = 0.;
    Potential atPivot = potential(0);
    float sum = 1.;
    for (int j = 1; j < m; j++) {
      Potential tau = potential(j);
      // The logit of j, less that of the pivot.
      float rise = tau.start - atPivot.start + slope * (float(j) - pivot)
        + (tau.correction - atPivot.correction);
      float ratio = exp(-abs(rise));
      if (rise > 0.) {
        sum = sum * ratio + 1.;
        atPivot = tau;
        pivot = float(j);
      } else {
        sum += ratio;
      }
    }
    return pack(Row(atPivot.start, pivot, atPivot.correction + log(sum)));`;
  return gl.grid(sizesOf(gl).n, grids, body, skip);
}

/** What the GLSL given to `averageRows` and `sumColumns` may use of source i. */
const LOAD_ROW = `
  Source source = sources(i);
  Row row = rows(i);
  float a = source.a;
  int pivot = int(row.pivot);`;

/**
 * For each source i, `total` = Σ_j Π_ij term. A term that is measured from its value at the
 * row's `pivot` loses no digits when nearly all of the row's mass is there.
 */
export function averageRows(
  gl: Launcher,
  grids: Grids,
  { setup = '', term, finish = 'return total;', skip }: Omit<Reduction, 'width' | 'length'>,
): tf.Tensor {
  const body = `
    int i = k;
    ${LOAD_ROW}
    ${setup}
    vec4 total = vec4(0);
    float sum = 0.;
    for (int j = 0; j < m; j++) {
      Potential tau = potential(j);
      float share = entry(tau.start, tau.correction, float(j), source, row);
      ${term}
      total += share * term;
      sum += share;
    }
    total /= sum;
    ${finish}`;
  return gl.grid(sizesOf(gl).n, grids, body, skip);
}

/** A vec4 of the `expression` of j at the four targets `J` of a column sum. */
export function atTargets(expression: (j: string) => string): string {
  return `vec4(${[0, 1, 2, 3].map((lane) => expression(`J[${lane}]`))})`;
}

/** Statements that make `J` the given block of four targets. */
export function loadBlock(block: string): string {
  return `
    ivec4 J = min(${block} * 4 + ivec4(0, 1, 2, 3), m - 1);
    vec4 start = ${atTargets((j) => `potential(${j}).start`)};
    vec4 correction = ${atTargets((j) => `potential(${j}).correction`)};`;
}

/** Statements whose term is `factor` times source i's entries at `J`. */
export function blockTerm(factor: string): string {
  return `${LOAD_ROW} vec4 term = entry(start, correction, vec4(J), source, row) * (${factor});`;
}

/** For each target, `sum` = Σ_i Π_ij factor. */
export function sumColumns(
  gl: Launcher,
  grids: Grids,
  factor: string,
  { setup = '', ...rest }: Partial<Reduction> = {},
): tf.Tensor {
  const term = blockTerm(factor);
  return gl.reduce(grids, {
    ...rest,
    width: sizesOf(gl).m,
    length: sizesOf(gl).n,
    spread: true,
    setup: loadBlock('k') + setup,
    term,
  });
}
