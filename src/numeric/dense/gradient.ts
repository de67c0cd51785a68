// The implicit gradient. Let G, F and Γ be the gradients of a loss L for P, f and g. With
//
//     a_i α_i + Σ_j P_ij β_j = Σ_j P_ij G_ij + ε F_i
//     Σ_i P_ij α_i + b_j β_j = Σ_i P_ij G_ij + ε Γ_j
//
// the gradients are ∂L/∂C = P (α ⊕ β − G) / ε, ∂L/∂a = α and ∂L/∂b = β. Eliminating α leaves a
// system in S. The value has the gradients P, f and g, and <P, C> is the value plus
// ε − ε Σ P log P, which adds C − f ⊕ g to G: far smaller than C, so less is lost to rounding.
import { dot, sum } from '../vectors.js';
import { costMoments, destinations, orient } from './problem.js';
import type { DenseProblem, OrientedProblem, Side } from './problem.js';
import { PLAN_CUTOFF, RowSoftmax } from './row-softmax.js';
import { SchurSolver } from './schur.js';
import { toScaledPotential } from './solve.js';
import type { TransportSummary } from './solve.js';

const ACCURACY = 1e-8;

/** The gradients of the loss for the outputs that it uses. */
export interface TransportUpstream {
  plan?: ArrayLike<number>;
  transportCost?: number;
  value?: number;
  f?: ArrayLike<number>;
  g?: ArrayLike<number>;
}

export type TransportGradient = Record<keyof DenseProblem, Float64Array>;

/** What the gradient keeps for one side. Each array covers every point. */
interface Adjoint extends Side {
  potential: Float64Array;
  /** F or Γ */
  upstream: Float64Array;
  /** α or β */
  multiplier: Float64Array;
  gradient: Float64Array;
}

/**
 * The gradient for the cost and for the weights as they were given, before normalising.
 * `defaultEpsilon` says that the solver chose ε, which then moves with the problem.
 */
export function transportGradient(
  problem: DenseProblem,
  solution: TransportSummary,
  upstream: TransportUpstream,
  { defaultEpsilon = false } = {},
): TransportGradient {
  const oriented = orient(problem);
  const { cost, reorder } = oriented;
  const { f, g, epsilon } = solution;
  const { transportCost: forTransportCost = 0, value: forValue = 0 } = upstream;
  const direct = forTransportCost + forValue;

  // The potentials are shifted by ∓(Σ a f − Σ b g) / 2, which L sees through Σ F − Σ Γ.
  const F = Float64Array.from(upstream.f ?? f.map(() => 0));
  const Gamma = Float64Array.from(upstream.g ?? g.map(() => 0));
  const forShift = (sum(F) - sum(Gamma)) / 2;
  const toAdjoint = (
    side: Side,
    potential: Float64Array,
    own: Float64Array,
    shift: number,
  ): Adjoint => ({
    ...side,
    potential,
    upstream: own.map((entry, k) => entry - shift * side.shares[k]),
    multiplier: new Float64Array(own.length),
    gradient: potential.map((entry) => (direct - shift) * entry),
  });
  const [sourceSide, targetSide] = reorder(oriented.rows, oriented.columns);
  const sources = toAdjoint(sourceSide, f, F, forShift);
  const targets = toAdjoint(targetSide, g, Gamma, -forShift);
  const [rows, columns] = reorder(sources, targets);
  const sides = [
    [rows, columns],
    [columns, rows],
  ];
  const forCost = new Float64Array(cost.length);

  // The potential of a weightless point is a plain function of its costs and the other potential.
  forEachWeightlessPair(cost, sides, epsilon, (side, point, other, partner, at, share) => {
    forCost[at] += side.upstream[point] * share;
    other.upstream[partner] -= side.upstream[point] * share;
  });

  solveOnSupport({ ...oriented, rows, columns }, epsilon, upstream, forCost);

  // For a weightless point, the equation above divided by its weight. The derivative is one-sided.
  forEachWeightlessPair(cost, sides, epsilon, (side, point, other, partner, at, share) => {
    const reducedCost = cost[at] - side.potential[point] - other.potential[partner];
    const G = (upstream.plan?.[at] ?? 0) + forTransportCost * reducedCost;
    side.multiplier[point] += share * (G - other.multiplier[partner]);
  });

  if (defaultEpsilon) {
    // Scaling the cost and ε together keeps the plan and scales the rest, which gives ε ∂L/∂ε.
    let forLogEpsilon = forTransportCost * solution.transportCost + forValue * solution.value;
    forLogEpsilon += dot(F, f) + dot(Gamma, g);
    for (let at = 0; at < cost.length; at++) forLogEpsilon -= forCost[at] * cost[at];
    addLogDeviationGradient(oriented, forLogEpsilon, forCost, rows.gradient, columns.gradient);
  }
  const [weights, targetWeights] = [sources, targets].map(({ gradient, multiplier, ...side }) =>
    throughNormalizing(
      gradient.map((entry, k) => entry + multiplier[k]),
      side,
    ),
  );
  return { cost: forCost, weights, targetWeights };
}

/** Finds α, β and the gradient for the cost, among the points that have weight. */
function solveOnSupport(
  problem: OrientedProblem & { rows: Adjoint; columns: Adjoint },
  epsilon: number,
  {
    plan: forPlan,
    transportCost: forTransportCost = 0,
    value: forValue = 0,
    f,
    g,
  }: TransportUpstream,
  forCost: Float64Array,
): void {
  const { rows, columns } = problem;
  const softmax = new RowSoftmax(problem);
  const h = toScaledPotential(columns.potential, columns, epsilon);
  softmax.reset(h, epsilon, PLAN_CUTOFF);
  const { a, b, c, m, C, stride, offsets } = softmax;
  const right = b.map((_, j) => epsilon * columns.upstream[columns.support[j]]);
  const beta = new Float64Array(m);
  const terms = new Float64Array(m);
  const direct = forTransportCost + forValue;
  const inverseEpsilon = 1 / epsilon;

  /** Solves row i's equation for α_i given β, and adds its part of the columns' residuals to `right`. */
  const eliminateRow = (i: number, count: number, js: Int32Array, shares: Float64Array): void => {
    const row = rows.support[i];
    const start = row * rows.stride;
    const weight = a[i];
    const potential = rows.potential[row];
    let alpha = (epsilon * rows.upstream[row]) / weight;
    for (let k = 0; k < count; k++) {
      const j = js[k];
      const reducedCost = C[i * stride + j] - potential - epsilon * h[j];
      terms[k] =
        (forPlan ? forPlan[start + offsets[j]] : 0) + forTransportCost * reducedCost - beta[j];
      alpha += shares[k] * terms[k];
    }
    rows.multiplier[row] = alpha;
    for (let k = 0; k < count; k++) {
      const P = weight * shares[k];
      right[js[k]] -= P * (alpha - terms[k]);
      forCost[start + offsets[js[k]]] = P * (direct + (alpha - terms[k]) * inverseEpsilon);
    }
  };
  softmax.forEachRow(eliminateRow);
  // The value alone has α = β = 0.
  if (!forPlan && !f && !g && forTransportCost === 0) return;

  const solved = new SchurSolver(softmax).solve(right, new Float64Array(m), ACCURACY);
  // A Jacobi step, for the columns that are too light to count in the solver's residual.
  softmax.multiply(solved, terms);
  columns.support.forEach((column, j) => {
    beta[j] = c[j] > 0 ? (right[j] + terms[j]) / c[j] : 0;
    columns.multiplier[column] = beta[j];
  });
  softmax.forEachRow(eliminateRow);
}

function throughNormalizing(gradient: Float64Array, { shares, total }: Side): Float64Array {
  const mean = dot(shares, gradient);
  return gradient.map((entry) => (entry - mean) / total);
}

/** Visits each weightless point with each `partner`, and the share that it would send there. */
function forEachWeightlessPair(
  cost: ArrayLike<number>,
  sides: Adjoint[][],
  epsilon: number,
  visit: (
    side: Adjoint,
    point: number,
    other: Adjoint,
    partner: number,
    at: number,
    share: number,
  ) => void,
): void {
  for (const [side, other] of sides) {
    for (const point of side.weightless) {
      const offset = point * side.stride;
      const { shares } = destinations(cost, offset, other, other.potential, epsilon);
      other.support.forEach((partner, k) =>
        visit(side, point, other, partner, offset + partner * other.stride, shares[k]),
      );
    }
  }
}

/** Adds `factor` times the gradient of the logarithm of the cost's standard deviation. */
function addLogDeviationGradient(
  problem: OrientedProblem,
  factor: number,
  forCost: Float64Array,
  forRows: Float64Array,
  forColumns: Float64Array,
): void {
  const { cost, rows, columns } = problem;
  const { mean, deviation } = costMoments(problem);
  if (deviation === 0) return;
  const a = rows.shares;
  const b = columns.shares;
  for (let i = 0; i < a.length; i++) {
    for (let j = 0, at = i * rows.stride; j < b.length; j++, at += columns.stride) {
      const z = (cost[at] - mean) / deviation;
      forCost[at] += (factor * a[i] * b[j] * z) / deviation;
      forRows[i] += (factor * b[j] * z * z) / 2;
      forColumns[j] += (factor * a[i] * z * z) / 2;
    }
  }
}
