// Entropic transport with any cost: the method of ../../../numeric/dense/potential.ts, with a fixed
// number of iterations. Π_ij ∝ b_j exp((g_j − C_ij) / ε + δ_j), where the small δ keeps the digits
// that g has no room for in float32.
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import { UNREACHABLE } from '../../line-method.js';
import { dot, exceeds, iterate, perColumn, perRow, sumColumns, total } from '../rows.js';
import { tilted } from './masses.js';
import { kappas, logOf, reached } from './problem.js';
import type { Problem, Solved, Start } from './problem.js';
import { relaxed, ROUNDING, solveSystem } from './system.js';
import type { System } from './system.js';
import { WHOLE } from './tiles.js';
import type { Tiled, Tiles } from './tiles.js';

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
/** A guess with this marginal error is no better than a cold start. */
const USELESS_ERROR = 0.5;

/** What stays fixed while δ moves. */
interface Stage {
  g: tf.Tensor;
  epsilon: tf.Tensor;
  kappas?: tf.Tensor[];
  /** (g_j − reduced_ij) / ε */
  base: Tiled;
}

const addInLogs = (x: tf.Tensor, y: tf.Tensor): tf.Tensor => tf.logSumExp(tf.stack([x, y], 2), 2);

/** One batch of problems. Use it inside `tf.tidy`. */
export class DenseSolver {
  private readonly tiles: Tiles;
  private readonly a: tf.Tensor;
  private readonly b: tf.Tensor;
  private readonly logA: tf.Tensor;
  private readonly logB: tf.Tensor;
  /** Each row's least cost, among the targets that have weight. */
  private readonly floor: tf.Tensor;
  /** The cost less its row's floor. */
  private readonly reduced: Tiled;

  constructor(private readonly problem: Problem) {
    const { tiles, cost } = problem;
    this.tiles = tiles;
    this.a = problem.weights;
    this.b = problem.targetWeights;
    this.logA = logOf(this.a);
    this.logB = logOf(this.b);
    const absent = perColumn(logOf(exceeds(this.b, 0)));
    this.floor = reached(tiles.rows((part) => tf.min(tf.sub(cost(part), absent), 2)));
    this.reduced = tiles.hold((part) => tf.sub(cost(part), perRow(part(this.floor))));
  }

  /** The first half of the iterations follows the solution down from a larger ε. */
  solve(iterations: number, start?: Start): Solved {
    const { epsilon } = this.problem;
    const stages = Math.floor(iterations / 2);
    const hasWeight = perColumn(exceeds(this.b, 0));
    const rowRanges = this.tiles.rows((part) =>
      tf.max(tf.mul(reached(this.reduced(part)), hasWeight), 2),
    );
    const range = tf.max(tf.mul(rowRanges, exceeds(this.a, 0)), 1, true);
    // The ratio of the first ε to the last.
    const wantedDescent = tf.div(tf.mul(range, start?.doubt ?? 1), tf.mul(epsilon, EASY_RANGE));
    const descent = tf.clipByValue(wantedDescent, 1, MAX_DESCENT);
    const zeros = (): tf.Tensor => tf.zerosLike(this.b);
    // `sum` is g + ε δ, which starts the next iteration. The last keeps its two parts apart.
    const first = { sum: start?.g.clone() ?? zeros(), g: zeros(), delta: zeros() };
    const { g, delta } = iterate(iterations, first, ({ sum: g }, k) => {
      const stageEpsilon = k < stages ? tf.mul(epsilon, tf.pow(descent, 1 - k / stages)) : epsilon;
      const stage = this.stage(g, stageEpsilon);
      let delta = this.sinkhornStep(stage, zeros());
      delta = this.newtonStep(stage, delta);
      delta = this.sinkhornStep(stage, delta);
      return { sum: tf.add(g, tf.mul(delta, stageEpsilon)), g: g.clone(), delta };
    });
    return this.solution(g, delta);
  }

  /** For a cloud and itself, whose two potentials are equal. */
  solveSymmetric(): Solved {
    const zeros = tf.zerosLike(this.b);
    // g becomes the mean of itself and of Sinkhorn's update.
    const g = iterate(SYMMETRIC_ITERATIONS, zeros.clone(), (last) => {
      const stage = this.stage(last);
      const softMinimum = tf.sub(this.floor, tf.mul(this.logSums(stage, zeros), stage.epsilon));
      return tf.div(tf.add(last, relaxed(softMinimum, stage.kappas?.[0])), 2);
    });
    return this.solution(g, zeros);
  }

  /** Judges a guess at the columns' potential by its marginal error, and drops a useless one. */
  startFrom(guess: tf.Tensor): Start {
    return tf.tidy(() => {
      const { b, logB } = this;
      const own = tf.where(tf.greater(b, 0), tf.sub(guess, tf.mul(logB, this.problem.epsilon)), 0);
      const g = tf.sub(own, dot(b, own));
      const { c, target } = this.system(this.stage(g), tf.zerosLike(b));
      const doubt = tf.div(total(tf.abs(tf.sub(target, c))), USELESS_ERROR);
      const isUseful = tf.logicalAnd(tf.less(doubt, 1), tf.isFinite(total(g)));
      return { g: tf.where(isUseful, g, 0), doubt: tf.where(isUseful, doubt, 1) };
    });
  }

  private stage(g: tf.Tensor, epsilon = this.problem.epsilon): Stage {
    const { penalty } = this.problem;
    const base = this.tiles.hold((part) =>
      tf.maximum(tf.div(tf.sub(perColumn(g), this.reduced(part)), perRow(epsilon)), UNREACHABLE),
    );
    return { g, epsilon, base, kappas: penalty && kappas(penalty, epsilon) };
  }

  /** log Π, but for a constant in each row. */
  private logits({ base }: Stage, delta: tf.Tensor): Tiled {
    return (part) => tf.add(base(part), perColumn(tf.add(delta, this.logB)));
  }

  private logSums(stage: Stage, delta: tf.Tensor): tf.Tensor {
    return reached(this.tiles.rows((part) => tf.logSumExp(this.logits(stage, delta)(part), 2)));
  }

  /** The sums that the plan should have, by row and by column, and their log ratios to the weights. */
  private marginals(stage: Stage, delta: tf.Tensor): ReturnType<typeof tilted>[] | undefined {
    const { g, epsilon, kappas } = stage;
    if (!kappas) return undefined;
    const rows = tf.sub(tf.div(this.floor, epsilon), this.logSums(stage, delta));
    const potentials = [rows, tf.add(tf.div(g, epsilon), delta)];
    const slopes = [relaxed(kappas[0], kappas[0]), kappas[1]];
    return [this.a, this.b].map((weights, side) => {
      const own = this.problem.penalty!.isRelative ? 0 : logOf(weights, LOG_OF_ZERO);
      return tilted(weights, tf.mul(tf.add(potentials[side], own), tf.neg(slopes[side])));
    });
  }

  private system(stage: Stage, delta: tf.Tensor): System & { target: tf.Tensor } {
    const { tiles } = this;
    const [a, target] = this.marginals(stage, delta)?.map(({ shares }) => shares) ?? [
      this.a,
      this.b,
    ];
    const plan = tiles.hold((part) => tf.softmax(this.logits(stage, delta)(part)));
    const c = tiles.columns((part) => sumColumns(plan(part), part(a)));
    return { tiles, plan, a, c, target, kappas: stage.kappas };
  }

  /** δ − log(c / target). In logarithms, so it also finds the potential of a target of no weight. */
  private sinkhornStep(stage: Stage, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const [rows, columns] = this.marginals(stage, delta) ?? [];
      const logRows = tf.add(this.logA, rows?.logRatio ?? 0);
      const logRatio = this.tiles.columns((part) => {
        const logits = tf.add(stage.base(part), perColumn(delta));
        const logSums = reached(tf.logSumExp(tf.add(logits, perColumn(this.logB)), 2));
        return tf.logSumExp(tf.add(logits, perRow(tf.sub(part(logRows), logSums))), 1);
      }, addInLogs);
      const step = reached(tf.sub(logRatio, columns?.logRatio ?? 0));
      return tf.sub(delta, relaxed(step, stage.kappas?.[1]));
    });
  }

  /** δ plus a multiple of the x of (H + diag(ridge)) x = target − c. */
  private newtonStep(stage: Stage, delta: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const system = this.system(stage, delta);
      const residual = tf.sub(system.target, system.c);
      // ridge = DAMPING (|residual| + target Σ |residual|)
      const sharedError = tf.mul(total(tf.abs(residual)), system.target);
      const ridge = tf.mul(tf.add(tf.abs(residual), sharedError), DAMPING);
      const solved = solveSystem(system, residual, ridge, NEWTON_PRODUCTS);
      const direction = tf.sub(solved, dot(system.target, solved));
      const firstSlope = tf.maximum(dot(direction, residual), ROUNDING);
      // Bisects the logarithm of the step's length, until little of the objective's slope is left.
      const step = iterate(LINE_SEARCH_STEPS, direction.clone(), (trial, k) => {
        const { c, target } = this.system(stage, tf.add(delta, trial));
        const slopeLeft = tf.div(dot(direction, tf.sub(target, c)), firstSlope);
        const tooShort = exceeds(slopeLeft, 0.5);
        const tooLong = exceeds(tf.neg(slopeLeft), 0.3);
        const logFactor = tf.mul(tf.sub(tooShort, tooLong), Math.log(4) / 2 ** k);
        return tf.mul(trial, tf.exp(logFactor));
      });
      return tf.add(delta, step);
    });
  }

  private solution(g: tf.Tensor, delta: tf.Tensor): Solved {
    const { epsilon, cost } = this.problem;
    const stage = this.stage(g);
    const [rows, columns] = this.marginals(stage, delta) ?? [];
    const [a, b] = [rows?.shares ?? this.a, columns?.shares ?? this.b];
    // A row whose pairs are all forbidden sends nothing.
    const shares = this.tiles.hold((part) => {
      const logits = this.logits(stage, delta)(part);
      return tf.mul(tf.softmax(logits), exceeds(logits, UNREACHABLE / 2));
    });
    const c = this.tiles.columns((part) => sumColumns(shares(part), part(a)));
    // The potentials for which plan = exp((f ⊕ g − cost) / ε).
    const logRows = tf.add(logOf(this.a, LOG_OF_ZERO), rows?.logRatio ?? 0);
    const rowLogScales = tf.sub(logRows, this.logSums(stage, delta));
    const columnLogScales = tf.add(logOf(this.b, LOG_OF_ZERO), delta);
    const rowPotential = tf.add(tf.mul(rowLogScales, epsilon), this.floor);
    const columnPotential = tf.add(tf.mul(columnLogScales, epsilon), g);
    // A constant moves from one to the other, so that Σ a f = Σ b g.
    const rowMean = dot(a, rowPotential);
    const columnMean = dot(b, columnPotential);
    const imbalance = tf.div(tf.sub(rowMean, columnMean), 2);
    return {
      f: tf.sub(rowPotential, imbalance),
      g: tf.add(columnPotential, imbalance),
      marginalError: tf.sum(tf.abs(tf.sub(c, b)), 1),
      state: [],
      shares: () => shares(WHOLE),
      outputs() {
        const plan = tf.mul(shares(WHOLE), perRow(a));
        return {
          plan,
          transportCost: tf.sum(tf.sum(tf.mul(plan, reached(cost(WHOLE))), 2), 1),
          value: tf.reshape(tf.sub(tf.add(rowMean, columnMean), epsilon), [-1]),
        };
      },
    };
  }
}
