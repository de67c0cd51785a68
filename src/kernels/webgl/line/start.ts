// The first grids of a solve. ../../portable/line/start.ts is the same start in stock ops.
import * as tf from '@tensorflow/tfjs-core';
import type { LineKernelSettings } from '../../line.js';
import {
  MAX_SCORE,
  methodParameters,
  MIN_MASS,
  MIN_SPLIT,
  UNREACHABLE,
} from '../../line-method.js';
import { float } from '../launcher.js';
import type { Grids, Launcher, Reduction } from '../launcher.js';
import { sizesOf } from './inputs.js';

/** Keeps a value's square within float32. */
function limited(value: string): string {
  return `clamp(${value}, -${float(MAX_SCORE)}, ${float(MAX_SCORE)})`;
}

/** Values are measured in units of their range, where no square overflows or vanishes. */
const LOAD_RANGE = `
  Range extent = range(0);
  float least = -extent.negatedLeast;
  float inverseRange = extent.greatest > least ? 1. / (extent.greatest - least) : 0.;`;

const TARGET = `
  float before = 0., total = 0.;
  for (int j = 0; j < m; j++) {
    if (j == k) before = total;
    total += targetWeights(j);
  }
  float b = targetWeights(k) / total;
  return pack(Target(b > ${MIN_MASS} ? b : 0., before / total, total, sliceKappa()));`;

/** The grid `targets`. */
export function normalizeTargets(gl: Launcher, grids: Grids): tf.Tensor {
  return gl.grid(sizesOf(gl).m, grids, TARGET);
}

/** The grid `sources`, and the statistics of each slice that lead to it. */
export function placeSources(gl: Launcher, squash: boolean): Grids {
  const { n } = sizesOf(gl);
  const a = 'weights(i) / extent.totalWeight';
  const scaled = limited('(x(i) - least) * inverseRange');
  const grids: Grids = {};
  grids.range = gl.reduce(grids, {
    width: 1,
    length: n,
    maxima: true,
    term: `
      bool counts = weights(i) > 0.;
      vec4 term = pack(Range(weights(i), float(hasSource(i)), counts ? x(i) : -3e38, counts ? -x(i) : -3e38));`,
  });
  grids.mean = gl.reduce(grids, {
    width: 1,
    length: n,
    setup: LOAD_RANGE,
    term: `
      // Noted here, because clamping hides NaN and infinity.
      bool notFinite = !isFinite(x(i));
      vec4 term = pack(Mean(${a} * ${scaled}, float(notFinite)));`,
  });
  grids.scaling = gl.reduce(grids, {
    width: 1,
    length: n,
    setup: LOAD_RANGE,
    term: `
      float gap = ${scaled} - mean(0).value;
      vec4 term = vec4(${a} * gap * gap);`,
    finish: `
      ${LOAD_RANGE}
      float variance = max(total[0], ${MIN_MASS});
      bool invalid = mean(0).notFinite > 0. || !isTotal(extent.totalWeight);
      return pack(Scaling(mean(0).value, inversesqrt(variance), inverseRange, float(invalid)));`,
  });
  const source = `
    ${LOAD_RANGE}
    int i = k;
    float score = ${limited(`(${scaled} - scaling(0).mean) * scaling(0).inverseDeviation`)};
    float position = ${squash ? '1. / (1. + exp(min(-score, 80.)))' : 'x(i)'};
    return pack(Source(position - .5, ${a}, score, sliceKappa() * (position - .5)));`;
  grids.sources = gl.grid(n, grids, source);
  return grids;
}

/** A `Cell` that holds every source that has weight. */
export function wholeRange(squash: boolean): string {
  return squash
    ? 'Cell(-.5, 1.001)'
    : 'Cell(-range(0).negatedLeast - .5, (range(0).greatest + range(0).negatedLeast) * 1.001 + 1e-6)';
}

/** The grid `cells`. Each round of the search tries four values, and keeps a fifth of a cell. */
function findQuantiles(gl: Launcher, grids: Grids, firstCell: string, halvings: number): tf.Tensor {
  const { m } = sizesOf(gl);
  const narrow: Reduction = {
    width: m,
    length: sizesOf(gl).n,
    setup: 'vec4 bounds = cells(k).low + cells(k).width * vec4(.2, .4, .6, .8);',
    term: `
      Source source = sources(i);
      vec4 term = source.a * vec4(lessThan(vec4(source.w), bounds));`,
    finish: `
      // The quantile lies past each bound that has too little mass under it.
      float passed = dot(vec4(lessThan(total, vec4(targets(k).level))), vec4(.2));
      Cell cell = cells(k);
      return pack(Cell(cell.low + cell.width * passed, cell.width * .2));`,
  };
  let cells = gl.grid(m, grids, `return pack(${firstCell});`);
  for (let round = 0; round < halvings / Math.log2(5); round++) {
    cells = gl.reduce({ ...grids, cells }, narrow);
  }
  return cells;
}

/** The first `potential`. The search for quantiles begins with `firstCell`. */
export function quantileStart(
  gl: Launcher,
  prepared: Grids,
  settings: LineKernelSettings,
  firstCell: string,
): tf.Tensor {
  const { m } = sizesOf(gl);
  const { halvings } = methodParameters(m, settings);
  const cells = tf.tidy(() => findQuantiles(gl, prepared, firstCell, halvings));
  const grids: Grids = { ...prepared, cells };
  grids.surroundings = gl.reduce(grids, {
    width: m,
    length: sizesOf(gl).n,
    maxima: true,
    setup: 'float low = cells(k).low, high = low + cells(k).width;',
    term: `
      Source source = sources(i);
      float w = source.w, a = source.a;
      vec4 term = pack(Surroundings(
        a * float(w < low),
        a * float(w < high),
        w < low && a > 0. ? w : -1e30,
        w >= high && a > 0. ? -w : -1e30));`,
  });
  const sameCell = (j: string): string => `(${j} < m && cells(${j}).low == cells(${j} - 1).low)`;
  const start = `
    float sumOfCuts = 0., average = 1. / float(m), b = targets(k).b;
    for (int j = 1; j <= k; j++) {
      Surroundings around = surroundings(j);
      float level = targets(j).level;
      float atom = cells(j).low + .5 * cells(j).width;
      // The atom's mass on each side of cut j.
      float left = max(${sameCell('j')} ? average : level - around.massUnderLow, ${MIN_SPLIT});
      float right = max(${sameCell('j + 1')} ? average : around.massUnderHigh - level, ${MIN_SPLIT});
      // The cut splits the atom in that ratio, but goes at most halfway to the next value.
      float cut = atom + log(left / right) / targets(0).kappa;
      sumOfCuts += clamp(cut, .5 * (atom + around.below), .5 * (atom - around.negatedAbove));
    }
    float correction = b == 0. ? ${UNREACHABLE} : ${sameCell('k + 1')} ? log(b / average) : 0.;
    return pack(Potential(-targets(0).kappa * sumOfCuts, correction, 0.));`;
  return gl.grid(m, grids, start);
}
