// The solvers of ../../../numeric/line/solver/schur.ts. Each fragment does the O(m) or O(m³) work of its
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
} from '../../line-method.js';
import { float } from '../launcher.js';
import type { Grids, Launcher, Reduction } from '../launcher.js';
import { sizesOf } from './inputs.js';
import { atTargets, averageRows, blockTerm, loadBlock, SOLVED, sumColumns } from './plan.js';

/** The reductions of the residual at which conjugate gradients stop. */
const NEWTON_ACCURACY = 1e-2;
const GRADIENT_ACCURACY = 1e-5;

/** `sum` = (S v)_j = Σ_i a_i Π_ij (v_j − Σ_k Π_ik v_k), where `v(j)` is GLSL. */
export function multiplySchur(
  gl: Launcher,
  grids: Grids,
  v: (j: string) => string,
  { skip, finish }: Pick<Reduction, 'skip' | 'finish'>,
): tf.Tensor {
  return tf.tidy(() => {
    const rowMeans = averageRows(gl, grids, {
      skip,
      setup: `float atPivot = ${v('pivot')};`,
      term: `vec4 term = vec4(${v('j')} - atPivot);`,
      finish: 'return pack(RowMean(atPivot, total[0]));',
    });
    const setup = `vec4 V = ${atTargets(v)};`;
    const factor = 'a * (V - rowMeans(i).atPivot - rowMeans(i).offset)';
    return sumColumns(gl, { ...grids, rowMeans }, factor, { skip, finish, setup });
  });
}

/**
 * Solves S x = right with c·x = 0, where `right` is GLSL in j and the grid `columns` holds c. A
 * Newton step has a ridge, and is zero within the tolerance. x is `solution` times `system(0).scale`.
 */
export function solveSchur(
  gl: Launcher,
  grids: Grids,
  right: string,
  purpose: 'newton' | 'gradient',
): Grids {
  const { m } = sizesOf(gl);
  const newton = purpose === 'newton';
  const body = `
    float rightTotal = 0., massTotal = 0., scale = 0.;
    float rightBefore = 0., massBefore = 0., ownRight = 0.;
    for (int j = 0; j < m; j++) {
      float right = ${right};
      if (j == k) {
        rightBefore = rightTotal;
        massBefore = massTotal;
        ownRight = right;
      }
      rightTotal += right;
      massTotal += columns(j);
      scale += abs(right);
    }
    // Rounding leaves the right-hand side with a total, which is taken out in proportion to c.
    float c = columns(k);
    float balanced = ownRight - c * rightTotal;
    float flowAcrossCut = rightBefore - rightTotal * massBefore;
    float ridge = ${newton ? `abs(flowAcrossCut) / ${float(RADIUS)}` : '0.'};
    float added = k > 0 ? ridge + ${minConductance(m)} : 0.;
    return pack(Equation(c, added, balanced / max(scale, ${MIN_MASS}), scale));`;
  const system = gl.grid(m, grids, body, newton ? SOLVED : undefined);
  const skip = `system(0).scale <= ${newton ? 'tolerance' : '0.'}`;
  const solver = m <= FEW_TARGETS ? eliminate : conjugateGradient;
  return { system, solution: tf.tidy(() => solver(gl, { ...grids, system }, skip, newton)) };
}

/**
 * Gaussian elimination, as in ../../../numeric/laplacian.ts. S is the Laplacian of the conductances
 * M = Πᵀ diag(a) Π. Each row of M is kept as blocks of four targets.
 */
function eliminate(gl: Launcher, grids: Grids, skip: string): tf.Tensor {
  const { m } = sizesOf(gl);
  const blocks = Math.ceil(m / 4);
  const links = gl.reduce(grids, {
    width: m * blocks,
    length: sizesOf(gl).n,
    skip,
    setup: `
      int j = k / ${blocks};
      ${loadBlock(`k % ${blocks}`)}
      // Only the upper triangle is read.
      if (J[3] <= j) return total;
      Potential tau = potential(j);`,
    term: blockTerm('a * entry(tau.start, tau.correction, float(j), source, row)'),
  });
  const body = `
    const int BLOCKS = ${blocks};
    const ivec4 LANES = ivec4(0, 1, 2, 3);
    vec4 M[4 * BLOCKS * BLOCKS];
    float right[4 * BLOCKS];
    for (int j = 0; j < m; j++) right[j] = system(j).right;
    for (int j = 0; j < m * BLOCKS; j++) M[j] = links(j);

    for (int j = 0; j < m - 1; j++) {
      // The diagonal is the sum of the links to later targets, so nothing is subtracted.
      int row = j * BLOCKS;
      float diagonal = 0., added = system(j + 1).added;
      for (int block = 0; block < BLOCKS; block++) {
        ivec4 J = 4 * block + LANES;
        M[row + block] += added * vec4(equal(J, ivec4(j + 1)));
        M[row + block] *= vec4(greaterThan(J, ivec4(j))) * vec4(lessThan(J, ivec4(m)));
        diagonal += dot(M[row + block], vec4(1));
      }
      // Hand the links and the right-hand side of j on to those targets.
      right[j] /= diagonal;
      for (int later = j + 1; later < m; later++) {
        float link = M[row + later / 4][later % 4];
        right[later] += link * right[j];
        for (int block = 0; block < BLOCKS; block++) {
          M[later * BLOCKS + block] += link / diagonal * M[row + block];
        }
      }
      for (int block = 0; block < BLOCKS; block++) M[row + block] /= diagonal;
    }

    // Substitute back, with the last unknown at 0.
    vec4 X[BLOCKS];
    float centre = 0.;
    for (int block = 0; block < BLOCKS; block++) X[block] = vec4(0);
    for (int j = m - 2; j >= 0; j--) {
      float value = right[j];
      for (int block = 0; block < BLOCKS; block++) value += dot(M[j * BLOCKS + block], X[block]);
      X[j / 4] += value * vec4(equal(ivec4(j % 4), LANES));
      centre += value * system(j).c;
    }
    return vec4(X[k / 4][k % 4] - centre);`;
  return gl.grid(m, { ...grids, links }, body, skip);
}

/**
 * Statements that find z = (diag(c)⁻¹ + L⁻¹) r, where r is `residual` and L is the Laplacian of a
 * path through the targets. They declare `preconditioned` = z_k and `energy` = r·z.
 */
function precondition(residual: string): string {
  return `
    float excess = 0.;
    for (int j = 0; j < m; j++) excess += ${residual};
    // On a path, the voltage drops at each cut by the flow across it over its conductance.
    float flow = 0., conductance = 0., voltage = 0.;
    float preconditioned = 0., centre = 0., energy = 0.;
    for (int j = 0; j < m; j++) {
      float c = system(j).c, added = system(j).added;
      float r = ${residual} - excess * c;
      if (j > 0) voltage -= flow / (abs(conductance) + added);
      float z = voltage + r / (c + added + (j + 1 < m ? system(j + 1).added : 0.));
      if (j == k) preconditioned = z;
      centre += c * z;
      energy += r * z;
      flow += r;
      conductance += rampImage(j);
    }
    preconditioned -= centre;`;
}

// The grid `state` has an Iterate for each target, and then the slice's Progress.
const PROGRESS = 'asProgress(state(m))';
const STOPPED = `${PROGRESS}.energy <= ${PROGRESS}.goal`;
const direction = (j: string): string => `asIterate(state(${j})).direction`;

/** Adds to the `sum` of S · direction what flows through the conductances added at k's two cuts. */
const ADD_RIDGE = `
  float own = ${direction('k')};
  if (k > 0) sum += system(k).added * (own - ${direction('k - 1')});
  if (k + 1 < m) sum += system(k + 1).added * (own - ${direction('k + 1')});
  return vec4(sum);`;

/** The next `state`. */
const ADVANCE = `
  if (${STOPPED}) return state(k);
  Progress last = ${PROGRESS};
  float curvature = 0.;
  for (int j = 0; j < m; j++) curvature += ${direction('j')} * image(j);
  // Only rounding is left, so stop.
  if (!(curvature > 0.)) return k < m ? state(k) : pack(Progress(0., 0.));
  float stepLength = last.energy / curvature;
  ${precondition('asIterate(state(j)).residual - stepLength * image(j)')}
  if (k == m) return pack(Progress(energy, last.goal));
  Iterate old = asIterate(state(k));
  return pack(Iterate(
    old.x + stepLength * old.direction,
    old.residual - stepLength * image(k),
    preconditioned + energy / last.energy * old.direction));`;

/** Returns the last `state`, whose first channel is the solution. */
function conjugateGradient(gl: Launcher, grids: Grids, skip: string, newton: boolean): tf.Tensor {
  const { m } = sizesOf(gl);
  const products = newton ? NEWTON_PRODUCTS : GRADIENT_PRODUCTS;
  const accuracy = newton ? NEWTON_ACCURACY : GRADIENT_ACCURACY;
  // The preconditioner's path is the one that acts on a ramp as S does.
  const rampImage = multiplySchur(gl, grids, (j) => `float(${j})`, { skip });
  const begin = `
    ${precondition('system(j).right')}
    if (k == m) return pack(Progress(energy, energy * ${float(accuracy ** 2)}));
    return pack(Iterate(0., system(k).right, preconditioned));`;
  const first = gl.grid(m + 1, { ...grids, rampImage }, begin, skip);
  return iterate(products, first, (state) => {
    const image = multiplySchur(gl, { ...grids, state }, direction, {
      skip: STOPPED,
      finish: ADD_RIDGE,
    });
    return gl.grid(m + 1, { ...grids, rampImage, state, image }, ADVANCE);
  });
}
