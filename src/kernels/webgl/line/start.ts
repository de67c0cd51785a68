// The first grids of a solve. ../../portable/line/start.ts is the same start in stock ops.
import type * as tf from '@tensorflow/tfjs-core';
import { MAX_SCORE, MIN_MASS, MIN_SPLIT, UNREACHABLE } from '../../line-method.js';
import { float } from '../launcher.js';
import type { Grids, Launcher, Reduction } from '../launcher.js';
import { sizesOf } from './plan.js';

/** A device cannot throw, so a slice with bad values or weights gives NaN. */
export function unlessInvalid(expression: string): string {
  return `scaling(0).invalid > 0. || !(targets(0).totalWeight > 0.) ? NAN : ${expression}`;
}

/** Keeps a value's square within float32. */
function limited(value: string): string {
  return `clamp(${value}, -${float(MAX_SCORE)}, ${float(MAX_SCORE)})`;
}

/** Values are measured in units of their range, where no square overflows or vanishes. */
const LOAD_RANGE = `
  Range extent = range(0);
  float least = -extent.negatedLeast;
  float inverseRange = extent.greatest > least ? 1. / (extent.greatest - least) : 0.;`;

/** Of the slice: one with fewer than m targets has them further apart. */
function sliceKappa({ batch }: Launcher): string {
  if (!batch.matrices?.targetCounts) return 'kappa';
  return '(kappa * float(max(m - 1, 1)) / max(targetCounts(0) - 1., 1.))';
}

const targets = (gl: Launcher): string => `
  float before = 0., total = 0.;
  for (int j = 0; j < m; j++) {
    if (j == k) before = total;
    total += targetWeights(j);
  }
  float b = targetWeights(k) / total;
  return pack(Target(b > ${MIN_MASS} ? b : 0., before / total, total, ${sliceKappa(gl)}));`;

/** The grids `sources` and `targets`, and the statistics of each slice that lead to them. */
export function prepare(gl: Launcher, squash: boolean): Grids {
  const { n, m } = sizesOf(gl);
  const { matrices } = gl.batch;
  const weight = matrices?.weights ? 'weights(i)' : '1.';
  const a = `${weight} / extent.totalWeight`;
  const scaled = limited('(x(i) - least) * inverseRange');
  const grids: Grids = {};
  grids.range = gl.reduce(grids, {
    width: 1,
    length: sizesOf(gl).n,
    maxima: true,
    term: `
      bool counts = ${weight} > 0.;
      vec4 term = pack(Range(${weight}, 0., counts ? x(i) : -3e38, counts ? -x(i) : -3e38));`,
  });
  grids.mean = gl.reduce(grids, {
    width: 1,
    length: sizesOf(gl).n,
    setup: LOAD_RANGE,
    term: `
      // Noted here, because clamping hides NaN and infinity.
      bool notFinite = !isFinite(x(i));
      vec4 term = pack(Mean(${a} * ${scaled}, float(notFinite)));`,
  });
  grids.scaling = gl.reduce(grids, {
    width: 1,
    length: sizesOf(gl).n,
    setup: LOAD_RANGE,
    term: `
      float gap = ${scaled} - mean(0).value;
      vec4 term = vec4(${a} * gap * gap);`,
    finish: `
      ${LOAD_RANGE}
      float variance = max(total[0], ${MIN_MASS});
      bool invalid = mean(0).notFinite > 0. || !(extent.totalWeight > 0.);
      return pack(Scaling(mean(0).value, inversesqrt(variance), inverseRange, float(invalid)));`,
  });
  const source = `
    ${LOAD_RANGE}
    int i = k;
    float score = ${limited(`(${scaled} - scaling(0).mean) * scaling(0).inverseDeviation`)};
    float position = ${squash ? '1. / (1. + exp(min(-score, 80.)))' : 'x(i)'};
    return pack(Source(position - .5, ${a}, score, ${sliceKappa(gl)} * (position - .5)));`;
  grids.sources = gl.grid(n, grids, source);
  grids.targets = gl.grid(m, grids, targets(gl));
  return grids;
}

/** The grid `cells`. Each round of the search tries four values, and keeps a fifth of a cell. */
function findQuantiles(gl: Launcher, grids: Grids, squash: boolean, halvings: number): tf.Tensor {
  const { m } = sizesOf(gl);
  const wholeRange = squash
    ? 'return pack(Cell(-.5, 1.001));'
    : `${LOAD_RANGE} return pack(Cell(least - .5, (extent.greatest - least) * 1.001 + 1e-6));`;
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
  let cells = gl.grid(m, grids, wholeRange);
  for (let round = 0; round < halvings / Math.log2(5); round++) {
    cells = gl.reduce({ ...grids, cells }, narrow);
  }
  return cells;
}

/** The first `potential`. */
export function quantileStart(
  gl: Launcher,
  prepared: Grids,
  squash: boolean,
  halvings: number,
): tf.Tensor {
  const { m } = sizesOf(gl);
  const grids: Grids = { ...prepared, cells: findQuantiles(gl, prepared, squash, halvings) };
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
