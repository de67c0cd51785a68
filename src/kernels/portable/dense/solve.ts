// Entropic transport with any cost: the method of ../../../numeric/dense/potential.ts, with a fixed
// number of iterations. Π_ij ∝ b_j exp((g_j − C_ij) / ε + δ_j), where the small δ keeps the digits
// that g has no room for in float32.
import * as tf from '@tensorflow/tfjs';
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
  return tf.where(weights.greater(0), weights.log(), zero);
}

/** Solves (S + diag(ridge)) x = right. */
export function solveDenseSchur(
  plans: Plans,
  right: tf.Tensor,
  ridge: tf.Tensor,
  products: number,
): tf.Tensor {
  const { plan, a, c } = plans;
  const added = ridge.add(c.mul(ROUNDING)).add(MIN_MASS);
  if (c.shape[1]! <= FEW_TARGETS) {
    // A ridge is a link to one more node, the ground.
    const links = tf.concat([conductances(plans), added.expandDims(2)], 2);
    const [grounded, none] = [
      [0, 1],
      [0, 0],
    ] as [number, number][];
    const solved = solveLaplacian(
      links.pad([none, grounded, none]),
      balanced(right, c).pad([none, grounded]),
    );
    return solved.slice(0, c.shape);
  }
  // Where the diagonal of S all but vanishes, it would magnify rounding.
  const diagonal = sumColumns(plan.mul(tf.sub(1.001, plan)), a).add(added);
  return conjugateGradient(
    (v) => multiplySchur(plans, v).add(added.mul(v)),
    (residual) => residual.div(diagonal),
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
    this.logA = logOf(this.a).expandDims(2);
    this.logB = logOf(this.b).expandDims(1);
    this.floor = tf.tidy(() => inputs.cost.sub(logOf(exceeds(this.b, 0)).expandDims(1)).min(2));
    this.reduced = inputs.cost.sub(this.floor.expandDims(2));
  }

  /** The first half of the iterations follows the solution down from a larger ε. */
  solve(epsilon: tf.Tensor, iterations: number): DenseSolution {
    const stages = Math.floor(iterations / 2);
    const range = tf.tidy(() =>
      this.reduced.mul(exceeds(this.logA.add(this.logB), UNREACHABLE / 2)).max([1, 2]),
    );
    const descent = range.expandDims(1).div(epsilon.mul(EASY_RANGE)).clipByValue(1, MAX_DESCENT);
    const zeros = (): tf.Tensor => tf.zerosLike(this.b);
    const [, g, delta] = iterate(iterations, [zeros(), zeros(), zeros()], ([start], k) => {
      const scale = k < stages ? epsilon.mul(descent.pow(1 - k / stages)) : epsilon;
      const base = this.logits(start, scale);
      const step = this.sinkhornStep(base, this.newtonStep(base, this.sinkhornStep(base, zeros())));
      return [start.add(step.mul(scale)), start.clone(), step];
    });
    return this.solution(g, delta, epsilon);
  }

  /** For a cloud and itself, whose two potentials are equal. */
  solveSymmetric(epsilon: tf.Tensor): DenseSolution {
    const g = iterate(SYMMETRIC_ITERATIONS, tf.zerosLike(this.b), (own) =>
      own
        .sub(this.logSums(this.logits(own, epsilon)).mul(epsilon))
        .add(this.floor)
        .div(2),
    );
    return this.solution(g, tf.zerosLike(g), epsilon);
  }

  private logits(g: tf.Tensor, epsilon: tf.Tensor): tf.Tensor {
    return tf.tidy(() => g.expandDims(1).sub(this.reduced).div(epsilon.expandDims(2)));
  }

  private logSums(logits: tf.Tensor): tf.Tensor {
    return tf.tidy(() => logits.add(this.logB).logSumExp(2));
  }

  private plan(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => base.add(delta.expandDims(1).add(this.logB)).softmax());
  }

  /** In logarithms, so it also finds the potential of a target of no weight. */
  private sinkhornStep(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const logits = base.add(delta.expandDims(1));
      return delta.sub(logits.add(this.logA.sub(this.logSums(logits).expandDims(2))).logSumExp(1));
    });
  }

  private newtonStep(base: tf.Tensor, delta: tf.Tensor): tf.Tensor {
    const { a, b } = this;
    return tf.tidy(() => {
      const plan = this.plan(base, delta);
      const c = sumColumns(plan, a);
      const residual = b.sub(c);
      const ridge = residual.abs().add(total(residual.abs()).mul(b)).mul(DAMPING);
      const solved = solveDenseSchur({ plan, a, c }, residual, ridge, NEWTON_PRODUCTS);
      const direction = solved.sub(dot(b, solved));
      const firstSlope = dot(direction, residual).maximum(ROUNDING);
      // Bisects the logarithm of the step's length, until little of the objective's slope is left.
      const step = iterate(LINE_SEARCH_STEPS, direction.clone(), (trial, k) => {
        const left = b.sub(sumColumns(this.plan(base, delta.add(trial)), a));
        const slope = dot(direction, left).div(firstSlope);
        const sign = exceeds(slope, 0.5).sub(exceeds(slope.neg(), 0.3));
        return trial.mul(sign.mul(Math.log(4) / 2 ** k).exp());
      });
      return delta.add(step);
    });
  }

  /** Its state is Π. */
  private solution(g: tf.Tensor, delta: tf.Tensor, epsilon: tf.Tensor): DenseSolution {
    const { a, b } = this;
    const base = this.logits(g, epsilon);
    const rows = this.plan(base, delta);
    const plan = rows.mul(a.expandDims(2));
    const logSums = this.logSums(base.add(delta.expandDims(1)));
    const forRows = logOf(a, LOG_OF_ZERO).sub(logSums).mul(epsilon).add(this.floor);
    const forColumns = logOf(b, LOG_OF_ZERO).add(delta).mul(epsilon).add(g);
    const [rowMean, columnMean] = [dot(a, forRows), dot(b, forColumns)];
    const imbalance = rowMean.sub(columnMean).div(2);
    return {
      plan,
      transportCost: plan.mul(this.inputs.cost).sum(2).sum(1),
      value: rowMean.add(columnMean).sub(epsilon).flatten(),
      f: forRows.sub(imbalance),
      g: forColumns.add(imbalance),
      marginalError: plan.sum(1).sub(b).abs().sum(1),
      state: [rows],
    };
  }
}
