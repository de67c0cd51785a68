// The first grids of a solve. ../../portable/line/start.ts is the same start in stock ops.
import type * as tf from '@tensorflow/tfjs-core';
import { MAX_SCORE, MIN_MASS, MIN_SPLIT, UNREACHABLE } from '../../line-schedule.js';
import { float } from '../launcher.js';
import type { Grids, Launcher } from '../launcher.js';

/** A device cannot throw, so a slice with bad values or weights gives NaN. */
export function unlessInvalid(expression: string): string {
  return `moments(0).w > 0. || !(targets(0).z > 0.) ? NAN : ${expression}`;
}

/**
 * `sources` and `targets` as in ./plan.ts, and two grids of one place. In units of the range, no
 * square overflows or vanishes.
 *   range    the total weight, nothing, the greatest x, minus the least x
 *   moments  the mean and 1 / deviation in units of the range, 1 / range, 1 if the slice is invalid
 */
export function prepare(gl: Launcher, squash: boolean): Grids {
  const { n, m, matrices } = gl.batch;
  const weight = matrices.weights ? 'weights(i)' : '1.';
  const grids: Grids = {};
  grids.range = gl.reduce(grids, {
    width: 1,
    maxima: true,
    term: `vec4 term = vec4(${weight}, 0, ${weight} > 0. ? vec2(x(i), -x(i)) : vec2(-3e38));`,
  });
  const setup = 'vec4 R = range(0); float unit = R.z > -R.w ? 1. / (R.z + R.w) : 0.;';
  const limited = (value: string): string =>
    `clamp(${value}, -${float(MAX_SCORE)}, ${float(MAX_SCORE)})`;
  const [a, scaled] = [`${weight} / R.x`, limited('(x(i) + R.w) * unit')];
  grids.mean = gl.reduce(grids, {
    width: 1,
    setup,
    // The second channel notices NaN and infinity, which clamp would hide.
    term: `vec4 term = vec4(${a} * ${scaled}, !(abs(x(i)) < 3.4e38), 0, 0);`,
  });
  grids.moments = gl.reduce(grids, {
    width: 1,
    setup,
    term: `float gap = ${scaled} - mean(0).x; vec4 term = vec4(${a} * gap * gap);`,
    finish: `${setup}
      bool invalid = mean(0).y > 0. || !(R.x > 0.);
      return vec4(mean(0).x, inversesqrt(max(total.x, ${MIN_MASS})), unit, invalid);`,
  });
  grids.sources = gl.grid(
    n,
    grids,
    `${setup}
    int i = k;
    float score = ${limited(`(${scaled} - moments(0).x) * moments(0).y`)};
    return vec4(${squash ? '1. / (1. + exp(min(-score, 80.)))' : 'x(i)'} - .5, ${a}, score, 0);`,
  );
  grids.targets = gl.grid(
    m,
    grids,
    `
    float before = 0., total = 0.;
    for (int j = 0; j < m; j++) {
      if (j == k) before = total;
      total += targetWeights(j);
    }
    float b = targetWeights(k) / total;
    return vec4(b > ${MIN_MASS} ? b : 0., before / total, total, 0);`,
  );
  return grids;
}

/** The first `potential`. Each round of the search tries four values, and keeps a fifth of a cell. */
export function quantileStart(
  gl: Launcher,
  prepared: Grids,
  squash: boolean,
  halvings: number,
): tf.Tensor {
  const { m } = gl.batch;
  const grids = { ...prepared };
  // A cell is its low end and its width.
  const whole = squash ? '-.5, 1.001' : '-R.w - .5, (R.z + R.w) * 1.001 + 1e-6';
  grids.cells = gl.grid(m, grids, `vec4 R = range(0); return vec4(${whole}, 0, 0);`);
  for (let round = 0; round < halvings / Math.log2(5); round++) {
    grids.cells = gl.reduce(grids, {
      width: m,
      setup: 'vec4 bounds = cells(k).x + cells(k).y * vec4(.2, .4, .6, .8);',
      term: 'vec4 source = sources(i), term = source.y * vec4(lessThan(source.xxxx, bounds));',
      finish: `
        float passed = dot(vec4(lessThan(total, targets(k).yyyy)), vec4(.2));
        return vec4(cells(k).x + cells(k).y * passed, cells(k).y * .2, 0, 0);`,
    });
  }
  // The mass under each end of the cell, the nearest value under it, and minus that over it.
  grids.around = gl.reduce(grids, {
    width: m,
    maxima: true,
    setup: 'vec2 ends = cells(k).x + vec2(0, cells(k).y);',
    term: `
      vec4 source = sources(i);
      float w = source.x, a = source.y;
      vec2 outside = vec2(w < ends.x && a > 0. ? w : -1e30, w >= ends.y && a > 0. ? -w : -1e30);
      vec4 term = vec4(a * vec2(lessThan(source.xx, ends)), outside);`,
  });
  const sameCell = (j: string): string => `(${j} < m && cells(${j}).x == cells(${j} - 1).x)`;
  return gl.grid(
    m,
    grids,
    `
    float sum = 0., average = 1. / float(m), b = targets(k).x;
    for (int j = 1; j <= k; j++) {
      vec4 near = around(j);
      float level = targets(j).y, atom = cells(j).x + .5 * cells(j).y;
      float left = max(${sameCell('j')} ? average : level - near.x, ${MIN_SPLIT});
      float right = max(${sameCell('j + 1')} ? average : near.y - level, ${MIN_SPLIT});
      sum += clamp(atom + log(left / right) / kappa, .5 * (atom + near.z), .5 * (atom - near.w));
    }
    float shift = b == 0. ? ${UNREACHABLE} : ${sameCell('k + 1')} ? log(b / average) : 0.;
    return vec4(-kappa * sum, shift, 0, 0);`,
  );
}
