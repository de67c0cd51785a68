import { checkOptions } from '../../checks/options.js';
import { warnNotConverged, warnOnce } from '../../checks/warn.js';
import { costMoments, orient } from '../../numeric/dense/problem.js';
import { ENTROPIC_OPTIONS, entropicSettings } from '../../numeric/dense/settings.js';
import type { EntropicOptions, EntropicSettings } from '../../numeric/dense/settings.js';
import { solveTransport } from '../../numeric/dense/solve.js';
import type { TransportSolution } from '../../numeric/dense/solve.js';
import { sumRowPairs } from '../../numeric/row-pairs.js';
import { absoluteDifference, addScaled, dot } from '../../numeric/vectors.js';
import { checkResult, readSpaces } from '../space/input.js';
import type { RobustOptions, SpaceInput } from '../space/input.js';
import { transposeSquare } from '../space/matrices.js';
import type { Space } from '../space/space.js';
import { toResult } from './result.js';
import type { TransportResult } from './result.js';

/** `maxIterations` counts the transport problems that are solved: 1000 at most by default. */
export interface GromovWassersteinOptions extends RobustOptions, EntropicOptions {}

export const GROMOV_OPTIONS = ['robust', ...ENTROPIC_OPTIONS] as const;

/** The default ε, as a share of the product of the two costs' standard deviations. */
const RELATIVE_EPSILON = 0.1;
/** The plan has settled when a step moves it by less than this many times the tolerance. */
const SETTLED = 10;

/**
 * Entropic Gromov–Wasserstein: a local minimum of Σ (C_ij − C′_kl)² P_ik P_jl + ε Σ P (log P − 1),
 * found by repeated transport on the gradient, from the product of the weights.
 * By default ε is 0.1 times the product of the standard deviations of the two costs.
 *
 * ```js
 * const { transportCost, plan } = gromovWasserstein(first, second);
 * ```
 */
export function gromovWasserstein(
  first: SpaceInput,
  second: SpaceInput,
  options: GromovWassersteinOptions = {},
): TransportResult {
  const caller = 'gromovWasserstein';
  checkOptions(caller, options, GROMOV_OPTIONS);
  const settings = entropicSettings(caller, options);
  const [x, y] = readSpaces(caller, { first, second }, options.robust);
  return toResult(solveGromov(caller, x, y, settings));
}

export function solveGromov(
  caller: string,
  first: Space,
  second: Space,
  settings: EntropicSettings,
): TransportSolution {
  const a = first.weights;
  const b = second.weights;
  const x = centred(first);
  const y = centred(second);
  // A constant cost borrows the other's deviation.
  const scale = (x.deviation || y.deviation || 1) * (y.deviation || x.deviation || 1);
  const { epsilon = RELATIVE_EPSILON * scale, tolerance, maxIterations = 1000 } = settings;
  checkResult(caller, scale ** 2);
  const gradientAt = distortionGradient(x, y);

  // a ⊗ b
  const plan = sumRowPairs(a, b, 1, 'product');
  let solution!: TransportSolution;
  let lastStep = new Float64Array(plan.length);
  let rate = 1;
  let change = Infinity;
  for (let round = 0; round < maxIterations && change > SETTLED * tolerance; round++) {
    const problem = { cost: gradientAt(plan), weights: a, targetWeights: b };
    solution = solveTransport(problem, { epsilon, tolerance, start: solution });
    change = absoluteDifference(solution.plan, plan);
    const step = solution.plan.slice();
    addScaled(step, -1, plan);
    rate = nextRate(rate, step, lastStep);
    addScaled(plan, rate, step);
    lastStep = step;
  }
  if (!(solution.marginalError <= tolerance)) {
    warnNotConverged(caller, solution.marginalError, tolerance);
  } else if (change > SETTLED * tolerance) {
    const fact = `the plan still moved by ${change.toPrecision(2)} in its last step`;
    warnOnce(caller, 'settling', `${fact}. Raise maxIterations or epsilon.`);
  }
  const distortion = dot(gradientAt(solution.plan), solution.plan) / 2 + (x.mean - y.mean) ** 2;
  const transportCost = Math.max(checkResult(caller, distortion), 0);
  return {
    ...solution,
    transportCost,
    value: transportCost + solution.value - solution.transportCost,
  };
}

/**
 * How far to go along a step. Steps that shrink along one line form a geometric series, so its sum
 * is taken at once. The same rule shortens steps that would swing between two plans for ever.
 */
function nextRate(rate: number, step: Float64Array, lastStep: Float64Array): number {
  const overlap = dot(step, lastStep);
  const ratio = overlap / dot(lastStep, lastStep);
  const isSeries = ratio < 0.98 && ratio * overlap > 0.98 * dot(step, step);
  const oscillates = ratio < -0.8;
  return isSeries || oscillates ? Math.min(rate / (1 - ratio), 8) : Math.min(1.05 * rate, 1);
}

/** The gradient of `value` for each cost matrix, which at a minimum holds the plan fixed. */
export function gromovGradients(first: Space, second: Space, plan: Float64Array): Float64Array[] {
  const [n, m] = [first.size, second.size];
  const transposed = plan.map((_, at) => plan[(at % n) * m + Math.floor(at / n)]);
  const gradient = ({ cost, weights, size }: Space, other: Space, P: Float64Array): Float64Array =>
    tripleProduct(P, new Float64Array(other.cost), P, other.size, other.size).map(
      (carried, at) =>
        2 * (cost[at] * weights[Math.floor(at / size)] * weights[at % size] - carried),
    );
  return [gradient(first, second, plan), gradient(second, first, transposed)];
}

/** A cost less its mean. Only the gap between the two means counts, and it moves no plan. */
interface Centred {
  size: number;
  mean: number;
  deviation: number;
  cost: Float64Array;
  /** `cost` itself if that is symmetric. */
  transposed: Float64Array;
}

function centred({ size, cost: raw, weights }: Space): Centred {
  const { mean, deviation } = costMoments(orient({ cost: raw, weights, targetWeights: weights }));
  const cost = new Float64Array(raw).map((value) => value - mean);
  const transposed = cost.slice();
  transposeSquare(transposed, size);
  const isSymmetric = absoluteDifference(cost, transposed) === 0;
  return { size, mean, deviation, cost, transposed: isSymmetric ? cost : transposed };
}

/** left · middle · rightᵀ, where middle is n × m. */
function tripleProduct(
  left: Float64Array,
  middle: Float64Array,
  right: Float64Array,
  n: number,
  m: number,
): Float64Array {
  return sumRowPairs(left, sumRowPairs(right, middle, m, 'product'), n, 'product');
}

/** The gradient for P of Σ (C_ij − C′_kl)² P_ik P_jl, by expanding the square. */
function distortionGradient(x: Centred, y: Centred): (plan: Float64Array) => Float64Array {
  const [n, m] = [x.size, y.size];
  const isSymmetric = x.cost === x.transposed && y.cost === y.transposed;
  const squares = ({ size, cost, transposed }: Centred, sums: Float64Array): Float64Array =>
    sums.map((_, i) => {
      let total = 0;
      for (let j = 0, at = i * size; j < size; j++, at++) {
        total += sums[j] * (cost[at] * cost[at] + transposed[at] * transposed[at]);
      }
      return total;
    });
  return (plan) => {
    // The plan's own sums, not the weights, keep the objective exact at any marginal error.
    const rowSums = new Float64Array(n);
    const columnSums = new Float64Array(m);
    for (let i = 0, at = 0; i < n; i++) {
      for (let k = 0; k < m; k++, at++) {
        rowSums[i] += plan[at];
        columnSums[k] += plan[at];
      }
    }
    const rows = squares(x, rowSums);
    const columns = squares(y, columnSums);
    const gradient = tripleProduct(x.cost, plan, y.cost, n, m);
    const mirror = isSymmetric ? gradient : tripleProduct(x.transposed, plan, y.transposed, n, m);
    for (let i = 0, at = 0; i < n; i++) {
      for (let k = 0; k < m; k++, at++) {
        gradient[at] = rows[i] + columns[k] - 2 * (gradient[at] + mirror[at]);
      }
    }
    return gradient;
  };
}
