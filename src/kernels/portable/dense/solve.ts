// Entropic transport with any cost: the method of ../../../numeric/dense/potential.ts, with a fixed
// number of iterations. Π_ij ∝ b_j exp((g_j − C_ij) / ε + δ_j), where the small δ keeps the digits
// that g has no room for in float32.
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import type { DenseInputs, DenseSolution } from '../../dense.js';
import { FEW_TARGETS, MIN_MASS, UNREACHABLE } from '../../line-method.js';
import { dot, exceeds, iterate, padAxis, perColumn, perRow, sumColumns, total } from '../rows.js';
import {
  balanced,
  conductances,
  conjugateGradient,
  multiplySchur,
  solveLaplacian,
} from '../schur.js';
import type { Plans } from '../schur.js';

const NEWTON_PRODUCTS = 20;
/** Holds each entry of a Newton step to about its inverse. */
const DAMPING = 0.03;
const LINE_SEARCH_STEPS = 4;
/** A cold start is easy while the costs span no more than this many ε. */
export const EASY_RANGE = 100;
/** The most that ε shrinks in a solve. More would leave too few iterations for each factor. */
const MAX_DESCENT = 1000;
/** Each averaged step about halves the error of a cloud's transport onto itself. */
export const SYMMETRIC_ITERATIONS = 20;
/** A share of the mass, or a slope, that is float32's rounding. */
const ROUNDING = 1e-7;

/** log weights, with `zero` for log 0. */
export function logOf(weights: tf.Tensor, zero: number = UNREACHABLE): tf.Tensor {
  return tf.where(tf.greater(weights, 0), tf.log(weights), zero);
}

/** Solves (S + diag(ridge)) x = right. */
export function solveDenseSchur(
  plans: Plans,
  right: tf.Tensor,
  ridge: tf.Tensor,
  products: number,
): tf.Tensor {
  const { plan, a, c } = plans;
  const added = tf.add(tf.add(ridge, tf.mul(c, ROUNDING)), MIN_MASS);
  if (c.shape[1]! <= FEW_TARGETS) {
    // A ridge is a link to one more node, the ground.
    const links = tf.concat([conductances(plans), perRow(added)], 2);
    const solved = solveLaplacian(padAxis(links, 1, 0, 1), padAxis(balanced(right, c), 1, 0, 1));
    return tf.slice(solved, 0, c.shape);
  }
  // S_jj = Σ_i a_i Π_ij (1 − Π_ij), and a little more: where it all but vanishes, dividing by it
  // would magnify rounding.
  const diagonal = tf.add(sumColumns(tf.mul(plan, tf.sub(1.001, plan)), a), added);
  return conjugateGradient(
    (v) => tf.add(multiplySchur(plans, v), tf.mul(added, v)),
    (residual) => tf.div(residual, diagonal),
    balanced(right, c),
    products,
  );
}

/** One batch of problems. Each `epsilon` is [batch, 1]. Use it inside `tf.tidy`. */
export class DenseSolver {
  private readonly a: tf.Tensor;
  private readonly b: tf.Tensor;
  private readonly logA: tf.Tensor;
  private readonly logB: tf.Tensor;
  /** Each row's least cost, among the targets that have weight. */
  private readonly floor: tf.Tensor;
  /** The cost less its row's floor. */
  private readonly reduced: tf.Tensor;

  constructor(private readonly inputs: DenseInputs) {
    this.a = inputs.weights;
    this.b = inputs.targetWeights;
    this.logA = perRow(logOf(this.a));
    this.logB = perColumn(logOf(this.b));
    this.floor = tf.tidy(() => {
      const absent = perColumn(logOf(exceeds(this.b, 0)));
      return tf.min(tf.sub(inputs.cost, absent), 2);
    });
    this.reduced = tf.sub(inputs.cost, perRow(this.floor));
  }

  /** The first half of the iterations follows the solution down from a larger ε. */
  solve(epsilon: tf.Tensor, iterations: number): DenseSolution {
    const stages = Math.floor(iterations / 2);
    const range = tf.tidy(() => {
      const hasWeight = exceeds(tf.add(this.logA, this.logB), UNREACHABLE / 2);
      return tf.max(tf.max(tf.mul(this.reduced, hasWeight), 2), 1);
    });
    // The ratio of the first ε to the last.
    const wantedDescent = tf.div(tf.expandDims(range, 1), tf.mul(epsilon, EASY_RANGE));
    const descent = tf.clipByValue(wantedDescent, 1, MAX_DESCENT);
    const zeros = (): tf.Tensor => tf.zerosLike(this.b);
    // `sum` is g + ε δ, which starts the next iteration. The last keeps its two parts apart.
    const first = { sum: zeros(), g: zeros(), delta: zeros() };
    const { g, delta } = iterate(iterations, first, ({ sum: g }, k) => {
      const stageEpsilon = k < stages ? tf.mul(epsilon, tf.pow(descent, 1 - k / stages)) : epsilon;
      const base = this.logits(g, stageEpsilon);
      let delta = this.sinkhornStep(base, zeros());
      delta = this.newtonStep(base, delta);
      delta = this.sinkhornStep(base, delta);
      return { sum: tf.add(g, tf.mul(delta, stageEpsilon)), g: g.clone(), delta };
    });
    return this.solution(g, delta, epsilon);
  }

  /** For a cloud and itself, whose two potentials are equal. */
  solveSymmetric(epsilon: tf.Tensor): DenseSolution {
    // g becomes the mean of itself and of Sinkhorn's update, floor − ε logSums.
    const g = iterate(SYMMETRIC_ITERATIONS, tf.zerosLike(this.b), (last) => {
      const softMaximum = tf.mul(this.logSums(this.logits(last, epsilon)), epsilon);
      return tf.div(tf.add(tf.sub(last, softMaximum), this.floor), 2);
    });
    return this.solution(g, tf.zerosLike(g), epsilon);
  }

  /** (g_j − reduced_ij) / ε, which the methods below take as `base`. */
  private logits(g: tf.Tensor, epsilon: tf.Tensor): tf.Tensor {
    return tf.tidy(() => tf.div(tf.sub(perColumn(g), this.reduced), perRow(epsilon)));
  }

  /** log Σ_j b_j exp(logits_ij) */
  private logSums(logits: tf.Tensor): tf.Tensor {
    return tf.tidy(() => tf.logSumExp(tf.add(logits, this.logB), 2));
  }

  /** Π, whose rows sum to 1. */
  private plan(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const columnTerms = tf.add(perColumn(delta), this.logB);
      return tf.softmax(tf.add(base, columnTerms));
    });
  }

  /** δ − log(c / b). In logarithms, so it also finds the potential of a target of no weight. */
  private sinkhornStep(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const logits = tf.add(base, perColumn(delta));
      const rowTerms = tf.sub(this.logA, perRow(this.logSums(logits)));
      const logRatio = tf.logSumExp(tf.add(logits, rowTerms), 1);
      return tf.sub(delta, logRatio);
    });
  }

  /** δ plus a multiple of the x of (S + diag(ridge)) x = b − c. */
  private newtonStep(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    const { a, b } = this;
    return tf.tidy(() => {
      const plan = this.plan(base, delta);
      const c = sumColumns(plan, a);
      const residual = tf.sub(b, c);
      // ridge = DAMPING (|residual| + b Σ |residual|)
      const sharedError = tf.mul(total(tf.abs(residual)), b);
      const ridge = tf.mul(tf.add(tf.abs(residual), sharedError), DAMPING);
      const solved = solveDenseSchur({ plan, a, c }, residual, ridge, NEWTON_PRODUCTS);
      const direction = tf.sub(solved, dot(b, solved));
      const firstSlope = tf.maximum(dot(direction, residual), ROUNDING);
      // Bisects the logarithm of the step's length, until little of the objective's slope is left.
      const step = iterate(LINE_SEARCH_STEPS, direction.clone(), (trial, k) => {
        const trialPlan = this.plan(base, tf.add(delta, trial));
        const trialResidual = tf.sub(b, sumColumns(trialPlan, a));
        const slopeLeft = tf.div(dot(direction, trialResidual), firstSlope);
        const tooShort = exceeds(slopeLeft, 0.5);
        const tooLong = exceeds(tf.neg(slopeLeft), 0.3);
        const logFactor = tf.mul(tf.sub(tooShort, tooLong), Math.log(4) / 2 ** k);
        return tf.mul(trial, tf.exp(logFactor));
      });
      return tf.add(delta, step);
    });
  }

  /** Its state is Π. */
  private solution(g: tf.Tensor, delta: tf.Tensor, epsilon: tf.Tensor): DenseSolution {
    const { a, b } = this;
    const base = this.logits(g, epsilon);
    const rows = this.plan(base, delta);
    const plan = tf.mul(rows, perRow(a));
    // The potentials for which plan = exp((f ⊕ g − cost) / ε).
    const logSums = this.logSums(tf.add(base, perColumn(delta)));
    const rowLogScales = tf.sub(logOf(a, LOG_OF_ZERO), logSums);
    const columnLogScales = tf.add(logOf(b, LOG_OF_ZERO), delta);
    const rowPotential = tf.add(tf.mul(rowLogScales, epsilon), this.floor);
    const columnPotential = tf.add(tf.mul(columnLogScales, epsilon), g);
    // A constant moves from one to the other, so that Σ a f = Σ b g.
    const rowMean = dot(a, rowPotential);
    const columnMean = dot(b, columnPotential);
    const imbalance = tf.div(tf.sub(rowMean, columnMean), 2);
    const columnErrors = tf.abs(tf.sub(tf.sum(plan, 1), b));
    return {
      plan,
      transportCost: tf.sum(tf.sum(tf.mul(plan, this.inputs.cost), 2), 1),
      value: tf.reshape(tf.sub(tf.add(rowMean, columnMean), epsilon), [-1]),
      f: tf.sub(rowPotential, imbalance),
      g: tf.add(columnPotential, imbalance),
      marginalError: tf.sum(columnErrors, 1),
      state: [rows],
    };
  }
}
