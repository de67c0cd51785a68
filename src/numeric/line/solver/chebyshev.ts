// Interpolation on [−1, 1] by polynomials of degree 7, at the Chebyshev–Lobatto nodes.
import type { Int } from '../../integers.js';

export const PANEL_NODES: Int = 8;

function lobattoNodes(): Float64Array {
  const nodes = new Float64Array(PANEL_NODES);
  for (let k = 0; k < PANEL_NODES; k++) nodes[k] = -Math.cos((Math.PI * k) / (PANEL_NODES - 1));
  return nodes;
}

/** Increasing, from −1 to 1. */
export const NODES = lobattoNodes();

/** Row k has the coefficients of the polynomial that is 1 at node k and 0 at the others. */
function lagrangeBasis(): Float64Array {
  const basis = new Float64Array(PANEL_NODES * PANEL_NODES);
  for (let k = 0; k < PANEL_NODES; k++) {
    const row = k * PANEL_NODES;
    basis[row] = 1;
    for (let other = 0; other < PANEL_NODES; other++) {
      if (other === k) continue;
      // Multiply by (t − t_other) / (t_k − t_other).
      for (let power = PANEL_NODES - 1; power >= 0; power--) {
        const lower: number = power > 0 ? basis[row + power - 1] : 0;
        basis[row + power] =
          (lower - NODES[other] * basis[row + power]) / (NODES[k] - NODES[other]);
      }
    }
  }
  return basis;
}

function transposed(matrix: Float64Array): Float64Array {
  const result = new Float64Array(matrix.length);
  for (let k = 0; k < PANEL_NODES; k++) {
    for (let l = 0; l < PANEL_NODES; l++) result[l * PANEL_NODES + k] = matrix[k * PANEL_NODES + l];
  }
  return result;
}

/** For `transformBlocks`: from values at the nodes to the coefficients of the powers of t. */
export const VALUES_TO_COEFFICIENTS = lagrangeBasis();
/** From the moments Σ u tᵏ of some points to the weights at the nodes that have the same moments. */
export const MOMENTS_TO_WEIGHTS = transposed(VALUES_TO_COEFFICIENTS);

/** The weight of each node's value in the coefficient of the Chebyshev polynomial of a high degree. */
function coefficientWeights(degree: Int, factor: number): Float64Array {
  const weights = new Float64Array(PANEL_NODES);
  const last = PANEL_NODES - 1;
  for (let k = 0; k <= last; k++) {
    const share: number = k === 0 || k === last ? 0.5 : 1;
    weights[k] = (factor * share * Math.cos((Math.PI * degree * k) / last)) / last;
  }
  return weights;
}

/**
 * The error of interpolation is estimated by the last coefficient and, since that can vanish by
 * chance, by a part of the one before it.
 */
export const LAST_COEFFICIENT = coefficientWeights(PANEL_NODES - 1, 1);
export const PREVIOUS_COEFFICIENT = coefficientWeights(PANEL_NODES - 2, 0.4);
