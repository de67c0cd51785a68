// A transport problem, and the view of it that the solver works on.

/** Finite numbers. Weights are non-negative, with any positive total. */
export interface DenseProblem {
  /** n × m, row-major. */
  cost: ArrayLike<number>;
  weights: ArrayLike<number>;
  targetWeights: ArrayLike<number>;
}

/** The default ε, as a share of the standard deviation of the cost. */
export const RELATIVE_EPSILON = 0.05;
/** Stands for log 0 in the potential of a weightless point: its exponential is 0 in float32. */
export const LOG_OF_ZERO = -104;
/** Shares of the total below this count as zero, which keeps their products within float64. */
const SMALLEST_SHARE = 1e-60;

/** The sources or the targets. */
export interface Side {
  /** Of every point, and summing to 1. */
  shares: Float64Array;
  total: number;
  /** The points that have weight, their shares, and the rest. */
  support: Int32Array;
  weights: Float64Array;
  weightless: number[];
  /** The step in the cost from one point of this side to the next. */
  stride: number;
}

/** The problem turned so that the columns, where the linear systems live, are the smaller side. */
export interface OrientedProblem {
  cost: ArrayLike<number>;
  rows: Side;
  columns: Side;
  /** Puts a (source, target) pair in the order (rows, columns), and the other way round. */
  reorder<Item>(first: Item, second: Item): [Item, Item];
}

export function orient({ cost, weights, targetWeights }: DenseProblem): OrientedProblem {
  const sources = toSide(weights, targetWeights.length);
  const targets = toSide(targetWeights, 1);
  const reorder: OrientedProblem['reorder'] = (first, second) =>
    sources.support.length < targets.support.length ? [second, first] : [first, second];
  const [rows, columns] = reorder(sources, targets);
  return { cost, rows, columns, reorder };
}

function toSide(rawWeights: ArrayLike<number>, stride: number): Side {
  const shares = new Float64Array(rawWeights);
  const total = shares.reduce((sum, weight) => sum + weight);
  const support: number[] = [];
  const weights: number[] = [];
  const weightless: number[] = [];
  for (let i = 0; i < shares.length; i++) {
    shares[i] /= total;
    if (shares[i] < SMALLEST_SHARE) {
      shares[i] = 0;
      weightless.push(i);
    } else {
      support.push(i);
      weights.push(shares[i]);
    }
  }
  return {
    shares,
    total,
    support: new Int32Array(support),
    weights: new Float64Array(weights),
    weightless,
    stride,
  };
}

/** The mean and standard deviation of the cost under the product of the weights. */
export function costMoments({ cost, rows, columns }: OrientedProblem): {
  mean: number;
  deviation: number;
} {
  const { support, weights, stride } = columns;
  const momentsAbout = (centre: number): { first: number; second: number } => {
    let first = 0;
    let second = 0;
    for (const row of rows.support) {
      for (let j = 0; j < support.length; j++) {
        const difference = cost[row * rows.stride + support[j] * stride] - centre;
        const term = rows.shares[row] * weights[j] * difference;
        first += term;
        second += term * difference;
      }
    }
    return { first, second };
  };
  // Measured from one of its entries, a constant cost has a deviation of exactly 0.
  const entry = cost[rows.support[0] * rows.stride + support[0] * stride];
  const mean = entry + momentsAbout(entry).first;
  return { mean, deviation: Math.sqrt(momentsAbout(mean).second) };
}

/**
 * Where one point would send its mass: the softmax of (potential − cost) / ε over the support of
 * the `other` side, and the logarithm of the sum that it divides by. `offset` is the point's index
 * times its own side's stride, and `potential` covers every point of the other side.
 */
export function destinations(
  cost: ArrayLike<number>,
  offset: number,
  other: Side,
  potential: ArrayLike<number>,
  epsilon: number,
): { shares: Float64Array; logSum: number } {
  const { support, stride } = other;
  const shares = new Float64Array(support.length);
  let top = -Infinity;
  let sum = 0;
  for (let k = 0; k < shares.length; k++) {
    shares[k] = (potential[support[k]] - cost[offset + support[k] * stride]) / epsilon;
    if (shares[k] > top) top = shares[k];
  }
  for (let k = 0; k < shares.length; k++) {
    shares[k] = Math.exp(shares[k] - top);
    sum += shares[k];
  }
  for (let k = 0; k < shares.length; k++) shares[k] /= sum;
  return { shares, logSum: top + Math.log(sum) };
}
