// The implicit gradient. Let G, F and Γ be the gradients of a loss L for P, f and g. With
//
//     a_i α_i + Σ_j P_ij β_j = Σ_j P_ij G_ij + ε F_i
//     Σ_i P_ij α_i + b_j β_j = Σ_i P_ij G_ij + ε Γ_j
//
// the gradients are ∂L/∂C = P (α ⊕ β − G) / ε, ∂L/∂a = α and ∂L/∂b = β. Eliminating α leaves a
// system in S. The value has the gradients P, f and g, and <P, C> is the value plus
// ε − ε Σ P log P, which adds C − f ⊕ g to G: far smaller than C, so less is lost to rounding.
//
// Under a penalty ρ, with row sums p = a exp(−f / ρ), a_i α_i becomes (1 + ε / ρ) p_i α_i, and
// ∂L/∂a = α p / a. The split of <P, C> then also takes p f / ρ from F.
import { dot, sum } from '../vectors.js';
import { exactGradient } from './exact-gradient.js';
import { massRatio, penaltySlope, weightSlope } from './penalty.js';
import { costMoments, orient } from './problem.js';
import type {
  DenseProblem,
  TransportGradient,
  TransportUpstream,
  Objective,
  OrientedProblem,
} from './problem.js';
import type { Side } from './side.js';
import { PLAN_CUTOFF, RowSoftmax } from './row-softmax.js';
import { SchurSolver } from './schur.js';
import { toScaledPotential } from './solve.js';
import type { TransportSummary } from './solve.js';

const ACCURACY = 1e-8;

/** What the gradient keeps for one side. Each array covers every point. */
interface Adjoint extends Side {
  potential: Float64Array;
  /** What multiplies the potential in the gradient for the weights, beside α or β. */
  direct: number;
  /** F or Γ */
  upstream: Float64Array;
  /** α or β */
  multiplier: Float64Array;
  /** The gradient for the shares that comes through the default ε. */
  throughEpsilon: Float64Array;
}

/**
 * The gradient for the cost and for the weights as they were given, before normalising.
 * `defaultEpsilon` says that the solver chose ε, which then moves with the problem.
 */
export function transportGradient(
  problem: DenseProblem,
  solution: TransportSummary & { plan: ArrayLike<number> },
  upstream: TransportUpstream,
  { defaultEpsilon = false, ...objective }: Objective & { defaultEpsilon?: boolean } = {},
): TransportGradient {
  const { plan, f, g, epsilon } = solution;
  if (epsilon === 0) return exactGradient(problem, solution, upstream);
  const oriented = orient(problem, objective);
  const { cost } = problem;
  const { reorder, isBalanced } = oriented;
  const { transportCost: forTransportCost = 0, value: forValue = 0 } = upstream;

  // Balanced potentials are shifted by ∓(Σ a f − Σ b g) / 2, which L sees through Σ F − Σ Γ.
  const F = Float64Array.from(upstream.f ?? f.map(() => 0));
  const Gamma = Float64Array.from(upstream.g ?? g.map(() => 0));
  const forShift = isBalanced ? (sum(F) - sum(Gamma)) / 2 : 0;
  const toAdjoint = (
    side: Side,
    potential: Float64Array,
    own: Float64Array,
    shift: number,
  ): Adjoint => ({
    ...side,
    potential,
    upstream: own.map((entry, k) => {
      const sent = side.total * side.shares[k] * massRatio(side, potential[k], k);
      return (
        entry - shift * side.shares[k] - (forTransportCost * sent * potential[k]) / side.penalty
      );
    }),
    direct: forTransportCost - shift,
    multiplier: new Float64Array(own.length),
    throughEpsilon: new Float64Array(own.length),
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

  // The value alone has α = β = 0.
  const isValueAlone = !upstream.plan && !upstream.f && !upstream.g && forTransportCost === 0;
  if (isValueAlone) for (let at = 0; at < plan.length; at++) forCost[at] = forValue * plan[at];
  else solveOnSupport({ ...oriented, rows, columns }, epsilon, upstream, forCost);

  // For a weightless point, the equation above divided by its weight. The derivative is one-sided.
  forEachWeightlessPair(cost, sides, epsilon, (side, point, other, partner, at, share) => {
    const reducedCost = cost[at] - side.potential[point] - other.potential[partner];
    const G = (upstream.plan?.[at] ?? 0) + forTransportCost * reducedCost;
    const own = (forTransportCost * epsilon * side.potential[point]) / side.penalty;
    side.multiplier[point] += share * (G - other.multiplier[partner] - own);
  });

  if (defaultEpsilon) {
    // Scaling the cost, ε and the penalties together keeps the plan and scales the rest, which
    // gives ε ∂L/∂ε.
    let forLogEpsilon = forTransportCost * solution.transportCost + forValue * solution.value;
    forLogEpsilon += dot(F, f) + dot(Gamma, g);
    forLogEpsilon -= forLogPenalty(sources, F, epsilon, forValue);
    forLogEpsilon -= forLogPenalty(targets, Gamma, epsilon, forValue);
    for (let at = 0; at < cost.length; at++) {
      if (cost[at] < Infinity) forLogEpsilon -= forCost[at] * cost[at];
    }
    addLogDeviationGradient(cost, { ...oriented, rows, columns }, forLogEpsilon, forCost);
  }
  const [weights, targetWeights] = [sources, targets].map((side) => {
    const own = side.potential.map(
      (entry, k) =>
        (side.multiplier[k] + side.direct * entry) * massRatio(side, entry, k) +
        forValue * weightSlope(side, entry, k),
    );
    const mean = dot(side.shares, own);
    return own.map(
      (entry, k) =>
        (isBalanced ? (entry - mean) / side.total : entry) + side.throughEpsilon[k] / side.total,
    );
  });
  return { cost: forCost, weights, targetWeights };
}

/** ρ ∂L/∂ρ. To the plan and the potentials, a change in log ρ is one of f / ρ in log a. */
function forLogPenalty(side: Adjoint, F: Float64Array, epsilon: number, forValue: number): number {
  const { penalty, potential, multiplier, shares, total } = side;
  if (penalty === Infinity) return 0;
  let slope = 0;
  potential.forEach((entry, k) => {
    const implicit =
      ((multiplier[k] + side.direct * entry) * massRatio(side, entry, k) * entry) / penalty;
    if (shares[k] > 0)
      slope += total * shares[k] * (implicit + forValue * penaltySlope(penalty, entry));
  });
  for (const k of side.weightless) slope += (F[k] * potential[k] * epsilon) / (epsilon + penalty);
  for (const k of side.stranded) slope += F[k] * potential[k];
  return slope;
}

/** Finds α, β and the gradient for the cost, among the points that have weight. */
function solveOnSupport(
  problem: OrientedProblem & { rows: Adjoint; columns: Adjoint },
  epsilon: number,
  { plan: forPlan, transportCost: forTransportCost = 0, value: forValue = 0 }: TransportUpstream,
  forCost: Float64Array,
): void {
  const { rows, columns, supportCost } = problem;
  const softmax = new RowSoftmax(problem, 'float64');
  const h = toScaledPotential(columns.potential, columns, epsilon);
  softmax.reset(h, epsilon, PLAN_CUTOFF);
  const { a, m } = softmax;
  const mass = Math.exp(softmax.logMass) || Number.MIN_VALUE;
  const damping = 1 - softmax.rows.rate;
  const offsets = columns.support.map((column) => column * columns.stride);
  const right = h.map((_, j) => (epsilon * columns.upstream[columns.support[j]]) / mass);
  const alphas = new Float64Array(a.length);
  let beta: Float64Array = new Float64Array(m);
  const terms = new Float64Array(m);
  const direct = forTransportCost + forValue;
  const inverseEpsilon = 1 / epsilon;

  /** Solves row i's equation for α_i given β, and adds its part of the columns' residuals to `right`. */
  const eliminateRow = (i: number, count: number, js: Int32Array, shares: Float64Array): void => {
    const row = rows.support[i];
    const start = row * rows.stride;
    const weight = a[i];
    const potential = rows.potential[row];
    let alpha = (epsilon * rows.upstream[row]) / mass / weight;
    for (let k = 0; k < count; k++) {
      const j = js[k];
      terms[k] = (forPlan ? forPlan[start + offsets[j]] : 0) - beta[j];
      if (forTransportCost !== 0 && shares[k] > 0) {
        terms[k] += forTransportCost * (supportCost.entry(i, j) - potential - epsilon * h[j]);
      }
      alpha += shares[k] * terms[k];
    }
    alphas[i] = alpha *= damping;
    for (let k = 0; k < count; k++) {
      const P = weight * shares[k];
      right[js[k]] -= P * (alpha - terms[k]);
      forCost[start + offsets[js[k]]] = mass * P * (direct + (alpha - terms[k]) * inverseEpsilon);
    }
  };
  softmax.forEachRow(eliminateRow);
  beta = new SchurSolver(softmax).solveAdjoint(right, ACCURACY);
  softmax.forEachRow(eliminateRow);
  rows.support.forEach((row, i) => (rows.multiplier[row] = alphas[i]));
  columns.support.forEach((column, j) => (columns.multiplier[column] = beta[j]));
}

/**
 * Visits each weightless point with each `partner`, and the slope of the point's potential in their
 * cost. When balanced, that is the share that it would send there.
 */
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
    const { support, stride, potential } = other;
    for (const point of side.weightless) {
      const place = (partner: number): number => point * side.stride + partner * stride;
      const scores = Float64Array.from(support, (k) => (potential[k] - cost[place(k)]) / epsilon);
      const top = scores.reduce((x, y) => Math.max(x, y));
      const terms = scores.map((score) => Math.exp(score - top));
      const divisor = sum(terms) * (1 + epsilon / side.penalty);
      support.forEach((partner, k) => {
        if (terms[k] > 0) visit(side, point, other, partner, place(partner), terms[k] / divisor);
      });
    }
  }
}

/** Adds `factor` times the gradient of the logarithm of the cost's standard deviation. */
function addLogDeviationGradient(
  cost: ArrayLike<number>,
  problem: OrientedProblem & { rows: Adjoint; columns: Adjoint },
  factor: number,
  forCost: Float64Array,
): void {
  const { rows, columns } = problem;
  const { mean, deviation, allowed } = costMoments(problem);
  if (deviation === 0) return;
  const a = rows.shares;
  const b = columns.shares;
  const scale = factor / allowed;
  for (let i = 0; i < a.length; i++) {
    for (let j = 0, at = i * rows.stride; j < b.length; j++, at += columns.stride) {
      if (cost[at] === Infinity) continue;
      const z = (cost[at] - mean) / deviation;
      forCost[at] += (scale * a[i] * b[j] * z) / deviation;
      rows.throughEpsilon[i] += (scale * b[j] * (z * z - 1)) / 2;
      columns.throughEpsilon[j] += (scale * a[i] * (z * z - 1)) / 2;
    }
  }
}
