// The objective of Gromov–Wasserstein, Σ (C_ij − C′_kl)² P_ik P_jl, and its gradients.
import { costMoments, orient } from '../../numeric/dense/problem.js';
import { sumRowPairs } from '../../numeric/row-pairs.js';
import { absoluteDifference, dot } from '../../numeric/vectors.js';
import { transposeSquare } from '../space/matrices.js';
import type { Space } from '../space/space.js';

/** A plan with more than this share of its entries filled is multiplied as a dense matrix. */
const SPARSE_SHARE = 0.05;
/** A pair of a plan's entries costs about as much as so many terms of a matrix product. */
const TERMS_PER_PAIR = 32;

export interface Distortion {
  /** The product of the two costs' standard deviations. */
  scale: number;
  /** Linear in the plan, so it also gives the change of the gradient along a step. */
  gradientAt(plan: Float64Array): Float64Array;
  /** It is quicker if the gradient is at hand. */
  valueAt(plan: Float64Array, gradient?: Float64Array): number;
  /** The second derivative along a step. The gradient's change costs more, and can be left out. */
  along(step: Float64Array): { curvature: number; gradientChange(): Float64Array };
}

export function distortionBetween(first: Space, second: Space): Distortion {
  const x = centred(first);
  const y = centred(second);
  const gradientAt = distortionGradient(x, y);
  const along: Distortion['along'] = (step) => {
    const total = sumOverPairs(x, y, step);
    if (total !== undefined) {
      return { curvature: 2 * total, gradientChange: () => gradientAt(step) };
    }
    const change = gradientAt(step);
    return { curvature: dot(change, step), gradientChange: () => change };
  };
  return {
    // A constant cost borrows the other's deviation.
    scale: (x.deviation || y.deviation || 1) * (y.deviation || x.deviation || 1),
    gradientAt,
    along,
    valueAt(plan, gradient) {
      const curvature = gradient ? dot(gradient, plan) : along(plan).curvature;
      return Math.max(curvature / 2 + (x.mean - y.mean) ** 2, 0);
    },
  };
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

export function centred({ size, cost: raw, weights }: Space): Centred {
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
  const filled = filledEntries(middle, SPARSE_SHARE * middle.length);
  if (!filled) return sumRowPairs(left, sumRowPairs(right, middle, m, 'product'), n, 'product');

  // Only the rows of `middle` that hold something take part, and the matching columns of `left`.
  const rows = [...new Set(filled.map((at) => Math.floor(at / m)))];
  const width = rows.length;
  const leftRows = left.length / n;
  const rightRows = right.length / m;
  if (width === 0) return new Float64Array(leftRows * rightRows);
  const narrowed = new Float64Array(leftRows * width);
  for (let i = 0; i < leftRows; i++) {
    for (let r = 0; r < width; r++) narrowed[i * width + r] = left[i * n + rows[r]];
  }
  const places = new Map(rows.map((row, r) => [row, r]));
  const slots = Int32Array.from(filled, (at) => places.get(Math.floor(at / m))!);
  const columns = Int32Array.from(filled, (at) => at % m);
  const masses = Float64Array.from(filled, (at) => middle[at]);
  const carried = new Float64Array(rightRows * width);
  for (let k = 0; k < rightRows; k++) {
    for (let e = 0; e < masses.length; e++) {
      carried[k * width + slots[e]] += masses[e] * right[k * m + columns[e]];
    }
  }
  return sumRowPairs(narrowed, carried, width, 'product');
}

/** Σ (C_ij − C′_kl)² P_ik P_jl, term by term. Undefined if P is too full for that to pay. */
function sumOverPairs(x: Centred, y: Centred, plan: Float64Array): number | undefined {
  const [n, m] = [x.size, y.size];
  const filled = filledEntries(plan, Math.sqrt((n * m * (n + m)) / TERMS_PER_PAIR));
  if (!filled) return undefined;
  const rows = Int32Array.from(filled, (at) => Math.floor(at / m));
  const columns = Int32Array.from(filled, (at) => at % m);
  const masses = Float64Array.from(filled, (at) => plan[at]);
  let total = 0;
  for (let e = 0; e < masses.length; e++) {
    const [first, second] = [rows[e] * n, columns[e] * m];
    let partial = 0;
    for (let f = 0; f < masses.length; f++) {
      const gap = x.cost[first + rows[f]] - y.cost[second + columns[f]];
      partial += masses[f] * gap * gap;
    }
    total += masses[e] * partial;
  }
  return total;
}

/** Where a matrix is not zero. Undefined if that is in more than `most` places. */
function filledEntries(matrix: Float64Array, most: number): number[] | undefined {
  const filled: number[] = [];
  for (let at = 0; at < matrix.length; at++) {
    if (matrix[at] !== 0 && filled.push(at) > most) return undefined;
  }
  return filled;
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
