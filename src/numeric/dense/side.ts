// The weights of one side of a transport problem.
import { sum } from '../vectors.js';

/** Shares of the total below this count as zero, which keeps their products within float64. */
const SMALLEST_SHARE = 1e-60;

/** The sources or the targets. */
export interface Side {
  name: 'source' | 'target';
  /** Of every point, and summing to 1. */
  shares: Float64Array;
  /** The sum of the weights as they were given. */
  total: number;
  /** Infinity for a hard constraint. */
  penalty: number;
  isRelative: boolean;
  /** The points that carry mass, and their shares. */
  support: Int32Array;
  weights: Float64Array;
  weightless: number[];
  /** The points that have weight, but only forbidden pairs. */
  stranded: number[];
  /** The step in a stored cost from one point of this side to the next. */
  stride: number;
}

export function toSide(
  rawWeights: ArrayLike<number>,
  { name, penalty, isRelative, stride }: Pick<Side, 'name' | 'penalty' | 'isRelative' | 'stride'>,
): Side {
  const shares = new Float64Array(rawWeights);
  const total = sum(shares);
  const kept: number[] = [];
  const weightless: number[] = [];
  for (let i = 0; i < shares.length; i++) {
    shares[i] /= total;
    if (shares[i] < SMALLEST_SHARE) shares[i] = 0;
    (shares[i] === 0 ? weightless : kept).push(i);
  }
  const support = new Int32Array(kept);
  const weights = weightless.length === 0 ? shares : shares.filter((share) => share > 0);
  return {
    name,
    penalty,
    isRelative,
    stride,
    shares,
    total,
    support,
    weights,
    weightless,
    stranded: [],
  };
}

export function withoutStranded(side: Side, stranded: Set<number>): Side {
  const support = side.support.filter((point) => !stranded.has(point));
  const weights = Float64Array.from(support, (point) => side.shares[point]);
  return { ...side, support, weights, stranded: [...stranded] };
}
