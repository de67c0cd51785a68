// The Sinkhorn divergence. Its three terms nearly cancel, so they are combined in float64.
import { addScaled } from '../vectors.js';
import { addToPoints } from './cloud-cost.js';
import { pointGradients } from './cloud-products.js';
import {
  dimensionsOf,
  orientClouds,
  solveClouds,
  solveCloudsExactly,
  zeroGradient,
} from './clouds.js';
import type { Cloud, CloudGradient, CloudSettings } from './clouds.js';
import { massRatio, penaltySlope, weightSlope } from './penalty.js';
import { LOG_OF_ZERO } from './problem.js';
import { readPotentials } from './solve.js';

export interface CloudDivergence {
  divergence: number;
  marginalError: number;
  /** For each cloud. When balanced, that for the weights is for their shares, and up to a constant. */
  gradients: CloudGradient[];
  /** The gradient for the logarithm of a factor on both penalties. */
  forLogPenalty: number;
}

/** The divergence's terms: which of the two clouds each transports from and to. */
const TERMS = [
  { from: 0, to: 1, factor: 1 },
  { from: 0, to: 0, factor: -0.5 },
  { from: 1, to: 1, factor: -0.5 },
];

/**
 * value(x, y) − ½ value(x, x) − ½ value(y, y), with the entropy measured against a ⊗ b. The gradient
 * of a value is the plan for the cost, and a function of the potentials for the weights.
 */
export function cloudDivergence(
  clouds: [Cloud, Cloud],
  settings: CloudSettings & { needsGradients?: boolean },
): CloudDivergence {
  const { epsilon, needsGradients = true } = settings;
  if (epsilon === 0) return exactDivergence(clouds, settings);
  const gradients = clouds.map(zeroGradient);
  const result = { divergence: 0, marginalError: 0, gradients, forLogPenalty: 0 };
  for (const { from, to, factor } of TERMS) {
    const problem = orientClouds(clouds[from], clouds[to], { ...settings, relativeEntropy: true });
    const { rows, columns, supportCost: cost, reorder } = problem;
    const softmax = solveClouds(problem, settings);
    const mass = Math.exp(softmax.logMass);
    result.marginalError = Math.max(result.marginalError, softmax.error);
    result.divergence -= factor * epsilon * mass;

    const { f, g } = readPotentials(problem, softmax);
    const potentials = reorder(f, g);
    const sideGradients = reorder(gradients[from], gradients[to]);
    [rows, columns].forEach((side, which) => {
      side.shares.forEach((share, k) => {
        const weight = problem.isBalanced ? share : share * side.total;
        const potential =
          potentials[which][k] - epsilon * (share > 0 ? Math.log(weight) : LOG_OF_ZERO);
        const slope = weightSlope(side, potential, k);
        sideGradients[which].weights[k] +=
          factor * (slope - epsilon * massRatio(side, potential, k));
        if (share === 0) return;
        result.divergence += factor * weight * slope;
        result.forLogPenalty += factor * weight * penaltySlope(side.penalty, potential);
      });
    });
    if (!needsGradients) continue;

    const { h, a, precision } = softmax;
    const plan = { left: a, right: new Float64Array(h.length).fill(mass), rank: 1 };
    const { forRows, forColumns } = pointGradients({ cost, h, epsilon, precision }, plan);
    addToPoints(sideGradients[0].points, rows.support, forRows, factor);
    addToPoints(sideGradients[1].points, columns.support, forColumns, factor);
  }
  return result;
}

/** At ε = 0 a cloud is no distance from itself, which leaves the first term. */
function exactDivergence(
  [sources, targets]: [Cloud, Cloud],
  settings: CloudSettings,
): CloudDivergence {
  const { problem, solution } = solveCloudsExactly(sources, targets, settings);
  const [forSources, forTargets] = [sources, targets].map(zeroGradient);
  addScaled(forSources.weights, 1, solution.f);
  addScaled(forTargets.weights, 1, solution.g);
  const m = targets.weights.length;
  const d = dimensionsOf(sources);
  solution.plan.forEach((mass, at) => {
    if (mass === 0 || problem.cost[at] === 0) return;
    const [i, j] = [Math.floor(at / m), at % m];
    const scale = settings.metric === 'euclidean' ? mass / problem.cost[at] : 2 * mass;
    for (let k = 0; k < d; k++) {
      const slope = scale * (sources.points[i * d + k] - targets.points[j * d + k]);
      forSources.points[i * d + k] += slope;
      forTargets.points[j * d + k] -= slope;
    }
  });
  const { value: divergence, marginalError } = solution;
  return { divergence, marginalError, gradients: [forSources, forTargets], forLogPenalty: 0 };
}
