// The solvers of ../../../numeric/line/schur.ts. Each fragment does the O(m) or O(m³) work of its
// slice again and keeps one entry, which costs less than the launches that sharing it would take.
import * as tf from '@tensorflow/tfjs-core';
import { iterate } from '../../portable/rows.js';
import {
  FEW_TARGETS,
  GRADIENT_PRODUCTS,
  MIN_MASS,
  minConductance,
  NEWTON_PRODUCTS,
  RADIUS,
} from '../../line-schedule.js';
import { float } from '../launcher.js';
import type { Grids, Launcher, Reduction } from '../launcher.js';
import { atTargets, averageRows, blockTerm, loadBlock, SOLVED, sumColumns } from './plan.js';

/** The reductions of the residual at which conjugate gradients stop. */
const NEWTON_ACCURACY = 1e-2;
const GRADIENT_ACCURACY = 1e-5;

/** `total.x` = S v, where `v(j)` is GLSL. */
export function multiplySchur(
  gl: Launcher,
  grids: Grids,
  v: (j: string) => string,
  { skip, finish }: Pick<Reduction, 'skip' | 'finish'>,
): tf.Tensor {
  return tf.tidy(() => {
    const means = averageRows(gl, grids, {
      skip,
      setup: `float origin = ${v('p')};`,
      term: `vec4 term = vec4(${v('j')} - origin);`,
      finish: 'return vec4(origin, total.x, 0, 0);',
    });
    const setup = `vec4 V = ${atTargets(v)};`;
    return sumColumns(gl, { ...grids, means }, 'a * (V - means(i).x - means(i).y)', {
      skip,
      finish,
      setup,
    });
  });
}

/**
 * Solves S x = right with c·x = 0, where `right` is GLSL in j and the grid `columns` holds c. A
 * Newton step has a ridge, and is zero within the tolerance. x is `solution` times `system(0).w`.
 *   system  c, the conductance added across the cut, the scaled right-hand side, Σ |right|
 */
export function solveSchur(
  gl: Launcher,
  grids: Grids,
  right: string,
  purpose: 'newton' | 'gradient',
): Grids {
  const { m } = gl.batch;
  const newton = purpose === 'newton';
  const body = `
    vec2 sums = vec2(0), before = sums;
    float scale = 0., own = 0., c = columns(k).x;
    for (int j = 0; j < m; j++) {
      float r = ${right};
      if (j == k) {
        before = sums;
        own = r;
      }
      sums += vec2(r, columns(j).x);
      scale += abs(r);
    }
    float ridge = ${newton ? `abs(before.x - sums.x * before.y) / ${float(RADIUS)}` : '0.'};
    float added = k > 0 ? ridge + ${minConductance(m)} : 0.;
    return vec4(c, added, (own - c * sums.x) / max(scale, ${MIN_MASS}), scale);`;
  const system = gl.grid(m, grids, body, newton ? SOLVED : undefined);
  const skip = `system(0).w <= ${newton ? 'tolerance' : '0.'}`;
  const solver = m <= FEW_TARGETS ? eliminate : conjugateGradient;
  return { system, solution: tf.tidy(() => solver(gl, { ...grids, system }, skip, newton)) };
}

/** As ../../../numeric/laplacian.ts. Each row of M is kept as B blocks of four targets. */
function eliminate(gl: Launcher, grids: Grids, skip: string): tf.Tensor {
  const { m } = gl.batch;
  const blocks = Math.ceil(m / 4);
  const links = gl.reduce(grids, {
    width: m * blocks,
    skip,
    setup: `
      int j = k / ${blocks};
      ${loadBlock(`k % ${blocks}`)}
      if (J.w <= j) return total;
      vec4 tau = potential(j);`,
    term: blockTerm('a * entry(tau.x, tau.y, float(j), source, row)'),
  });
  const body = `
    const int B = ${blocks};
    const ivec4 LANES = ivec4(0, 1, 2, 3);
    vec4 M[4 * B * B], X[B];
    float right[4 * B], centre = 0.;
    for (int j = 0; j < m; j++) right[j] = system(j).z;
    for (int j = 0; j < m * B; j++) M[j] = links(j);
    for (int j = 0; j < m - 1; j++) {
      float pivot = 0., added = system(j + 1).y;
      for (int q = 0; q < B; q++) {
        ivec4 J = 4 * q + LANES;
        M[j * B + q] += added * vec4(equal(J, ivec4(j + 1)));
        M[j * B + q] *= vec4(greaterThan(J, ivec4(j))) * vec4(lessThan(J, ivec4(m)));
        pivot += dot(M[j * B + q], vec4(1));
      }
      right[j] /= pivot;
      for (int l = j + 1; l < m; l++) {
        float link = M[j * B + l / 4][l % 4];
        right[l] += link * right[j];
        for (int q = 0; q < B; q++) M[l * B + q] += link / pivot * M[j * B + q];
      }
      for (int q = 0; q < B; q++) M[j * B + q] /= pivot;
    }
    for (int q = 0; q < B; q++) X[q] = vec4(0);
    for (int j = m - 2; j >= 0; j--) {
      float value = right[j];
      for (int q = 0; q < B; q++) value += dot(M[j * B + q], X[q]);
      X[j / 4] += value * vec4(equal(ivec4(j % 4), LANES));
      centre += value * system(j).x;
    }
    return vec4(X[k / 4][k % 4] - centre);`;
  return gl.grid(m, { ...grids, links }, body, skip);
}

/** Applies diag(c)⁻¹ + L⁻¹ to `residual`: entry k is `own`, and the product of the two `energy`. */
function precondition(residual: string): string {
  return `
    float excess = 0., flow = 0., path = 0., level = 0., own = 0., centre = 0., energy = 0.;
    for (int j = 0; j < m; j++) excess += ${residual};
    for (int j = 0; j < m; j++) {
      float c = system(j).x, added = system(j).y, r = ${residual} - excess * c;
      if (j > 0) level -= flow / (abs(path) + added);
      float z = level + r / (c + added + (j + 1 < m ? system(j + 1).y : 0.));
      if (j == k) own = z;
      centre += c * z;
      energy += r * z;
      flow += r;
      path += slope(j).x;
    }
    own -= centre;`;
}

/**
 * A place of `state` holds x, the residual and the direction. One more place holds the energy, and
 * the energy at which the slice stops.
 */
function conjugateGradient(gl: Launcher, grids: Grids, skip: string, newton: boolean): tf.Tensor {
  const { m } = gl.batch;
  const [products, accuracy] = newton
    ? [NEWTON_PRODUCTS, NEWTON_ACCURACY]
    : [GRADIENT_PRODUCTS, GRADIENT_ACCURACY];
  const slope = multiplySchur(gl, grids, (j) => `float(${j})`, { skip });
  const stopped = 'state(m).x <= state(m).y';
  const begin = `
    ${precondition('system(j).z')}
    return k < m ? vec4(0, system(k).z, own, 0) : energy * vec4(1, ${float(accuracy ** 2)}, 0, 0);`;
  const addRidge = `
    if (k > 0) total.x += system(k).y * (state(k).z - state(k - 1).z);
    if (k + 1 < m) total.x += system(k + 1).y * (state(k).z - state(k + 1).z);
    return total;`;
  const advance = `
    vec4 old = state(k);
    if (${stopped}) return old;
    float curvature = 0., last = state(m).x;
    for (int j = 0; j < m; j++) curvature += state(j).z * image(j).x;
    if (!(curvature > 0.)) return k < m ? old : vec4(0);
    float stride = last / curvature;
    ${precondition('state(j).y - stride * image(j).x')}
    if (k == m) return vec4(energy, old.yzw);
    return vec4(old.xy + stride * vec2(old.z, -image(k).x), own + energy / last * old.z, 0);`;
  return iterate(products, gl.grid(m + 1, { ...grids, slope }, begin, skip), (state) => {
    const direction = (j: string): string => `state(${j}).z`;
    const image = multiplySchur(gl, { ...grids, state }, direction, {
      skip: stopped,
      finish: addRidge,
    });
    return gl.grid(m + 1, { ...grids, slope, state, image }, advance);
  });
}
