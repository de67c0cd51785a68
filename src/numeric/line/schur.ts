import { conjugateGradient } from '../conjugate-gradient.js';
import { solveLaplacian } from '../laplacian.js';
import { addScaled, dot, sum } from '../vectors.js';
import type { EntropicPlan } from './plan.js';

/** Up to this many targets, S is formed and eliminated. Past it, S is only ever applied. */
export const FEW_TARGETS = 32;

const conductance = new Float64Array(FEW_TARGETS * FEW_TARGETS);

/**
 * Solves S x = rhs in place, after adding `ridge[k]` to the conductance between targets k and
 * k + 1. The solution has c·x = 0. False if it fell short of `accuracy`.
 */
export function solveSchur(
  plan: EntropicPlan,
  x: Float64Array,
  accuracy: number,
  ridge?: Float64Array,
): boolean {
  const m = x.length;
  const c = plan.columnMass;
  // Rounding leaves a component along the null vector, which has no solution.
  addScaled(x, -sum(x), c);
  if (m > FEW_TARGETS) return solveIteratively(plan, x, accuracy, ridge);
  plan.writeConductance(conductance);
  for (let k = 0; k < m - 1; k++) {
    conductance[k * m + k + 1] += plan.minConductance + (ridge ? ridge[k] : 0);
  }
  solveLaplacian(conductance, m, x);
  return Number.isFinite(centre(x, c));
}

function centre(x: Float64Array, c: Float64Array): number {
  const mean = dot(c, x);
  for (let j = 0; j < x.length; j++) x[j] -= mean;
  return mean;
}

/**
 * On the line S acts like diag(c) on rough vectors, and like the Laplacian L of a path on smooth
 * ones. So diag(c)⁻¹ + L⁻¹ is close to S⁻¹ at every ε, and a few iterations are enough.
 */
function solveIteratively(
  plan: EntropicPlan,
  x: Float64Array,
  accuracy: number,
  ridge?: Float64Array,
): boolean {
  const m = x.length;
  const c = plan.columnMass;
  const added = new Float64Array(m);
  const diagonal = c.slice();
  // The conductance of L across a cut is the current that S drives through it under a unit slope.
  const path = new Float64Array(m);
  plan.multiplySchur(
    path.map((_, j) => j - m / 2),
    path,
  );
  for (let k = 0, current = 0; k < m - 1; k++) {
    added[k] = plan.minConductance + (ridge ? ridge[k] : 0);
    diagonal[k] += added[k];
    diagonal[k + 1] += added[k];
    current -= path[k];
    path[k] = Math.abs(current) + added[k];
  }

  const multiply = (v: Float64Array, out: Float64Array): void => {
    plan.multiplySchur(v, out);
    for (let k = 0; k < m - 1; k++) {
      const current = added[k] * (v[k] - v[k + 1]);
      out[k] += current;
      out[k + 1] -= current;
    }
  };
  const precondition = (r: Float64Array, out: Float64Array): void => {
    const excess = sum(r);
    for (let j = 0, current = 0, level = 0; j < m; j++) {
      const source = r[j] - excess * c[j];
      out[j] = source / diagonal[j] + level;
      current += source;
      if (j < m - 1) level -= current / path[j];
    }
    centre(out, c);
  };
  return conjugateGradient({ multiply, precondition, accuracy, maxIterations: 300 }, x);
}
