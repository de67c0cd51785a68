// Entropic transport with any cost: the method of ../../../numeric/dense/potential.ts, with a fixed
// number of iterations. Π_ij ∝ b_j exp((g_j − C_ij) / ε + δ_j), where the small δ keeps the digits
// that g has no room for in float32.
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import type { DenseInputs, DenseSolution } from '../../dense.js';
import { FEW_TARGETS, MIN_MASS, UNREACHABLE } from '../../line-schedule.js';
import { dot, exceeds, iterate, sumColumns, total } from '../rows.js';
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
const EASY_RANGE = 100;
/** A longer way down would leave too few iterations for each factor. */
const MAX_DESCENT = 1000;
/** Each averaged step about halves the error of a cloud's transport onto itself. */
const SYMMETRIC_ITERATIONS = 20;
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
    const links = tf.concat([conductances(plans), tf.expandDims(added, 2)], 2);
    const [grounded, none] = [
      [0, 1],
      [0, 0],
    ] as [number, number][];
    const solved = solveLaplacian(
      tf.pad(links, [none, grounded, none]),
      tf.pad(balanced(right, c), [none, grounded]),
    );
    return tf.slice(solved, 0, c.shape);
  }
  // Where the diagonal of S all but vanishes, it would magnify rounding.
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
  /** Each row's least cost, and the cost without it. */
  private readonly floor: tf.Tensor;
  private readonly reduced: tf.Tensor;

  constructor(private readonly inputs: DenseInputs) {
    this.a = inputs.weights;
    this.b = inputs.targetWeights;
    this.logA = tf.expandDims(logOf(this.a), 2);
    this.logB = tf.expandDims(logOf(this.b), 1);
    this.floor = tf.tidy(() =>
      tf.min(tf.sub(inputs.cost, tf.expandDims(logOf(exceeds(this.b, 0)), 1)), 2),
    );
    this.reduced = tf.sub(inputs.cost, tf.expandDims(this.floor, 2));
  }

  /** The first half of the iterations follows the solution down from a larger ε. */
  solve(epsilon: tf.Tensor, iterations: number): DenseSolution {
    const stages = Math.floor(iterations / 2);
    const range = tf.tidy(() =>
      tf.max(tf.mul(this.reduced, exceeds(tf.add(this.logA, this.logB), UNREACHABLE / 2)), [1, 2]),
    );
    const descent = tf.clipByValue(
      tf.div(tf.expandDims(range, 1), tf.mul(epsilon, EASY_RANGE)),
      1,
      MAX_DESCENT,
    );
    const zeros = (): tf.Tensor => tf.zerosLike(this.b);
    const [, g, delta] = iterate(iterations, [zeros(), zeros(), zeros()], ([start], k) => {
      const scale = k < stages ? tf.mul(epsilon, tf.pow(descent, 1 - k / stages)) : epsilon;
      const base = this.logits(start, scale);
      const step = this.sinkhornStep(base, this.newtonStep(base, this.sinkhornStep(base, zeros())));
      return [tf.add(start, tf.mul(step, scale)), start.clone(), step];
    });
    return this.solution(g, delta, epsilon);
  }

  /** For a cloud and itself, whose two potentials are equal. */
  solveSymmetric(epsilon: tf.Tensor): DenseSolution {
    const g = iterate(SYMMETRIC_ITERATIONS, tf.zerosLike(this.b), (own) =>
      tf.div(
        tf.add(tf.sub(own, tf.mul(this.logSums(this.logits(own, epsilon)), epsilon)), this.floor),
        2,
      ),
    );
    return this.solution(g, tf.zerosLike(g), epsilon);
  }

  private logits(g: tf.Tensor, epsilon: tf.Tensor): tf.Tensor {
    return tf.tidy(() =>
      tf.div(tf.sub(tf.expandDims(g, 1), this.reduced), tf.expandDims(epsilon, 2)),
    );
  }

  private logSums(logits: tf.Tensor): tf.Tensor {
    return tf.tidy(() => tf.logSumExp(tf.add(logits, this.logB), 2));
  }

  private plan(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => tf.softmax(tf.add(base, tf.add(tf.expandDims(delta, 1), this.logB))));
  }

  /** In logarithms, so it also finds the potential of a target of no weight. */
  private sinkhornStep(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const logits = tf.add(base, tf.expandDims(delta, 1));
      return tf.sub(
        delta,
        tf.logSumExp(tf.add(logits, tf.sub(this.logA, tf.expandDims(this.logSums(logits), 2))), 1),
      );
    });
  }

  private newtonStep(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    const { a, b } = this;
    return tf.tidy(() => {
      const plan = this.plan(base, delta);
      const c = sumColumns(plan, a);
      const residual = tf.sub(b, c);
      const ridge = tf.mul(tf.add(tf.abs(residual), tf.mul(total(tf.abs(residual)), b)), DAMPING);
      const solved = solveDenseSchur({ plan, a, c }, residual, ridge, NEWTON_PRODUCTS);
      const direction = tf.sub(solved, dot(b, solved));
      const firstSlope = tf.maximum(dot(direction, residual), ROUNDING);
      // Bisects the logarithm of the step's length, until little of the objective's slope is left.
      const step = iterate(LINE_SEARCH_STEPS, direction.clone(), (trial, k) => {
        const left = tf.sub(b, sumColumns(this.plan(base, tf.add(delta, trial)), a));
        const slope = tf.div(dot(direction, left), firstSlope);
        const sign = tf.sub(exceeds(slope, 0.5), exceeds(tf.neg(slope), 0.3));
        return tf.mul(trial, tf.exp(tf.mul(sign, Math.log(4) / 2 ** k)));
      });
      return tf.add(delta, step);
    });
  }

  /** Its state is Π. */
  private solution(g: tf.Tensor, delta: tf.Tensor, epsilon: tf.Tensor): DenseSolution {
    const { a, b } = this;
    const base = this.logits(g, epsilon);
    const rows = this.plan(base, delta);
    const plan = tf.mul(rows, tf.expandDims(a, 2));
    const logSums = this.logSums(tf.add(base, tf.expandDims(delta, 1)));
    const forRows = tf.add(tf.mul(tf.sub(logOf(a, LOG_OF_ZERO), logSums), epsilon), this.floor);
    const forColumns = tf.add(tf.mul(tf.add(logOf(b, LOG_OF_ZERO), delta), epsilon), g);
    const [rowMean, columnMean] = [dot(a, forRows), dot(b, forColumns)];
    const imbalance = tf.div(tf.sub(rowMean, columnMean), 2);
    return {
      plan,
      transportCost: tf.sum(tf.sum(tf.mul(plan, this.inputs.cost), 2), 1),
      value: tf.reshape(tf.sub(tf.add(rowMean, columnMean), epsilon), [-1]),
      f: tf.sub(forRows, imbalance),
      g: tf.add(forColumns, imbalance),
      marginalError: tf.sum(tf.abs(tf.sub(tf.sum(plan, 1), b)), 1),
      state: [rows],
    };
  }
}
