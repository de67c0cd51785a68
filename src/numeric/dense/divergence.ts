// The Sinkhorn divergence. Its three terms nearly cancel, so they are combined in float64.
import { sumRowPairs } from '../row-pairs.js';
import { solveTransport } from './solve.js';
import type { TransportSettings } from './solve.js';

export interface Cloud {
  /** One row of coordinates for each weight. */
  points: Float32Array | Float64Array;
  weights: ArrayLike<number>;
}

export interface CloudDivergence {
  divergence: number;
  marginalError: number;
  /** For each cloud. That for the weights is for their shares, and up to a constant. */
  gradients: Record<keyof Cloud, Float64Array>[];
}

/** The divergence's terms: which of the two clouds each transports from and to. */
const TERMS = [
  { from: 0, to: 1, factor: 1 },
  { from: 0, to: 0, factor: -0.5 },
  { from: 1, to: 1, factor: -0.5 },
];

/** value(x, y) − ½ value(x, x) − ½ value(y, y), with the squared distance as the cost. */
export function cloudDivergence(
  clouds: [Cloud, Cloud],
  settings: TransportSettings & { epsilon: number },
): CloudDivergence {
  const gradients = clouds.map(({ points, weights }) => ({
    points: new Float64Array(points.length),
    weights: new Float64Array(weights.length),
  }));
  let divergence = 0;
  let marginalError = 0;
  for (const { from, to, factor } of TERMS) {
    const { points: x, weights } = clouds[from];
    const { points: y, weights: targetWeights } = clouds[to];
    const n = weights.length;
    const m = targetWeights.length;
    const d = x.length / n;
    const cost = sumRowPairs(x, y, d, 'squaredGap');
    const { plan, f, g, ...solved } = solveTransport({ cost, weights, targetWeights }, settings);
    divergence += factor * solved.value;
    marginalError = Math.max(marginalError, solved.marginalError);

    // The gradient of a value is the plan for the cost, and the potentials for the weights.
    f.forEach((entry, i) => (gradients[from].weights[i] += factor * entry));
    g.forEach((entry, j) => (gradients[to].weights[j] += factor * entry));
    const forX = gradients[from].points;
    const forY = gradients[to].points;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < m; j++) {
        const mass = 2 * factor * plan[i * m + j];
        if (mass === 0) continue;
        for (let k = 0; k < d; k++) {
          const slope = mass * (x[i * d + k] - y[j * d + k]);
          forX[i * d + k] += slope;
          forY[j * d + k] -= slope;
        }
      }
    }
  }
  return { divergence, marginalError, gradients };
}
