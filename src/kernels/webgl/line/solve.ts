// The iterations of ../../line-method.ts. A slice that has met its tolerance does no work in the
// launches that are left.
import * as tf from '@tensorflow/tfjs-core';
import type { LineKernelSettings } from '../../line.js';
import { methodParameters, MIN_MASS } from '../../line-method.js';
import { iterate } from '../../portable/rows.js';
import type { Grids, Launcher } from '../launcher.js';
import { sizesOf } from './inputs.js';
import { normalizeRows, SOLVED, sumColumns } from './plan.js';
import { solveSchur } from './schur.js';

/** The next `potential`: τ + log(b / c). */
function sinkhornStep(gl: Launcher, grids: Grids): tf.Tensor {
  const finish = `
    Potential tau = potential(k);
    float b = targets(k).b;
    if (tau.solved == 0. && b > 0.) tau.correction += log(b / max(sum, ${MIN_MASS}));
    return pack(tau);`;
  return tf.tidy(() => {
    const rows = normalizeRows(gl, grids, SOLVED);
    return sumColumns(gl, { ...grids, rows }, 'a', { skip: SOLVED, finish });
  });
}

/** The next `potential`: τ + x, where S x = b − c. */
function newtonStep(gl: Launcher, grids: Grids): tf.Tensor {
  const advance = `
    // The scale of this system is the marginal error.
    float error = system(0).scale;
    Potential tau = potential(k);
    tau.correction += error * solution(k);
    tau.solved = float(error <= tolerance);
    return pack(tau);`;
  return tf.tidy(() => {
    const plan: Grids = { ...grids, rows: normalizeRows(gl, grids, SOLVED) };
    plan.columns = sumColumns(gl, plan, 'a', { skip: SOLVED });
    const step = solveSchur(gl, plan, 'targets(j).b - columns(j)', 'newton');
    return gl.grid(sizesOf(gl).m, { ...grids, ...step }, advance);
  });
}

/** The grids `potential`, `rows` and `columns` of the solution. */
export function solvePlan(
  gl: Launcher,
  grids: Grids,
  start: tf.Tensor,
  settings: LineKernelSettings,
): Grids {
  const { iterations } = methodParameters(sizesOf(gl).m, settings);
  const settle = (potential: tf.Tensor): tf.Tensor => sinkhornStep(gl, { ...grids, potential });
  const potential = iterate(iterations, settle(start), (last) =>
    settle(newtonStep(gl, { ...grids, potential: last })),
  );
  const rows = normalizeRows(gl, { ...grids, potential });
  const finish = `return vec4(max(sum, ${MIN_MASS}));`;
  const columns = sumColumns(gl, { ...grids, potential, rows }, 'a', { finish });
  return { potential, rows, columns };
}
