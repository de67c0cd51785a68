// Gradient descent on the coordinates of a cloud, toward the least mean distance from some spaces.
import { adamStep, biasCorrection } from '../../numeric/adam.js';
import { costMoments, orient } from '../../numeric/dense/problem.js';
import { DEFAULT_TOLERANCE } from '../../checks/stopping-rule.js';
import { seededRandom } from '../../numeric/random.js';
import { sumRowPairs } from '../../numeric/row-pairs.js';
import { addScaled } from '../../numeric/vectors.js';
import { anchorCostGradients } from '../energy/anchor-costs.js';
import { energyWithGradients } from '../energy/energy.js';
import { checkResult } from '../space/input.js';
import { drawByWeight, layOut } from './layout.js';
import { createSpace, uniformWeights } from '../space/space.js';
import type { Space } from '../space/space.js';
import { solveWasserstein } from './wasserstein.js';

export interface BarycenterSettings {
  size: number;
  dimensions: number;
  distance: 'ae' | 'aw';
  p: number;
  epsilon?: number;
  /** One for each space. They sum to 1. */
  weights: Float64Array;
  iterations: number;
  seed: number;
}

export interface BarycenterState {
  points: Float64Array;
  cost: Float64Array;
  loss: number;
}

/** The first step, as a share of the spaces' mean cost. Later ones shrink to nothing. */
const FIRST_STEP = 0.03;

/** Yields the start, and the cloud after each step. */
export function* descend(
  caller: string,
  spaces: Space[],
  settings: BarycenterSettings,
): Generator<BarycenterState> {
  const { size, dimensions, weights, iterations } = settings;
  const scale = spaces.reduce((sum, { cost, weights: a }, s) => {
    const { mean } = costMoments(orient({ cost, weights: a, targetWeights: a }));
    return sum + weights[s] * Math.abs(mean);
  }, 0);
  // Start from the layout of one space: a random cloud often ends folded, in a local minimum.
  const random = seededRandom(settings.seed);
  const layout = layOut(spaces[drawByWeight(weights, 1, random)[0]], size, dimensions, random);
  // Add jitter: coincident points have no gradient to separate them.
  const points = layout.map((value) => value + FIRST_STEP * scale * (random() - 0.5));
  const adam = { first: new Float64Array(points.length), second: new Float64Array(points.length) };
  for (let step = 1; ; step++) {
    const cost = euclideanCosts(points, dimensions);
    const cloud = createSpace(cost, uniformWeights(size));
    const costGradient = new Float64Array(cost.length);
    let loss = 0;
    spaces.forEach((space, s) => {
      const { value, gradients } = measure(caller, cloud, space, settings);
      loss += weights[s] * checkResult(caller, value);
      addScaled(costGradient, weights[s], gradients[0]);
    });
    yield { points, cost, loss };
    if (step > iterations) return;

    const rate = FIRST_STEP * scale * (1 - (step - 1) / iterations);
    const gradient = pointGradient(points, dimensions, cost, costGradient);
    adamStep(points, adam, gradient, rate * biasCorrection(step));
  }
}

function measure(
  caller: string,
  cloud: Space,
  space: Space,
  { distance, p, epsilon }: BarycenterSettings,
): { value: number; gradients: Float64Array[] } {
  if (distance === 'ae') return energyWithGradients(cloud, space, p);
  const settings = { epsilon, tolerance: DEFAULT_TOLERANCE };
  const { plan, transportCost } = solveWasserstein(caller, cloud, space, p, settings);
  return { value: transportCost, gradients: anchorCostGradients(cloud, space, p, plan) };
}

function euclideanCosts(points: Float64Array, dimensions: number): Float64Array {
  return sumRowPairs(points, points, dimensions, 'squaredGap').map(Math.sqrt);
}

/** The chain rule through `euclideanCosts`. */
function pointGradient(
  points: Float64Array,
  dimensions: number,
  cost: Float64Array,
  costGradient: Float64Array,
): Float64Array {
  const size = points.length / dimensions;
  const gradient = new Float64Array(points.length);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      if (cost[i * size + j] === 0) continue;
      // The gradient of |x_i − x_j| for x_i is (x_i − x_j) / |x_i − x_j|.
      const factor = (costGradient[i * size + j] + costGradient[j * size + i]) / cost[i * size + j];
      for (let d = 0; d < dimensions; d++) {
        gradient[i * dimensions + d] +=
          factor * (points[i * dimensions + d] - points[j * dimensions + d]);
      }
    }
  }
  return gradient;
}
