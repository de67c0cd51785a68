// Starts the rounds of ./round.ts on a batch, and turns their last state into tensors.
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import type { DenseInputs, DenseSettings, DenseSolution } from '../../dense.js';
import { MIN_MASS } from '../../line-method.js';
import { GRADIENT_PRODUCTS } from '../../portable/dense/gradient.js';
import { EASY_RANGE, SYMMETRIC_ITERATIONS } from '../../portable/dense/solve.js';
import { total } from '../../portable/rows.js';
import { float } from '../../webgl/launcher.js';
import type { Device, Grids, Runner } from '../passes.js';
import {
  ADVANCE_SOLVE,
  ADVANCE_SYSTEM,
  IS_DONE,
  ROUND_CONSTANTS,
  ROUND_FUNCTIONS,
  roundPasses,
  rowPass,
} from './round.js';
import {
  COLUMN_OF_PLACE,
  FUNCTIONS,
  HEADER,
  LAYOUT,
  PRELUDE,
  READ_STATE,
  RETURN_STATE,
} from './state.js';

/** The rounds that are launched by default. The default ε suits the cost, so it needs fewer. */
const EASY_ROUNDS = 128;
const ROUNDS = 250;
/** With `maxIterations`, each Newton step is allowed this many, up to a limit. */
const ROUNDS_PER_STEP = 32;
const MAX_ROUNDS = 1024;
/** These measure the transport of a cloud onto itself, and mend what its averaged steps left. */
const SYMMETRIC_ROUNDS = 4;
/** From further up, the potentials would be too large for float32 to resolve the last ε. */
const MAX_STAGES = 7;
/** Float32 does not reach a smaller marginal error. */
const MIN_TOLERANCE = 1e-6;

/** When conjugate gradients stop: at this share of the first residual, or after so many products. */
const NEWTON_SYSTEM = { accuracy: 0.1, maxProducts: 40 };
const GRADIENT_ACCURACY = 1e-6;

const MAXIMA = { identity: 'vec4(-3e38)', join: 'total = max(total, term);' };

const OUTPUT_FUNCTIONS = {
  // Π_ij
  shareAt: `
    float shareAt(int i, int j) {
      Row row = rows(i);
      Column column = columnAt(j);
      return column.b * boundedExp(logit(i * u.m + j, row, column, scale(0).epsilon) - row.logSum);
    }`,
  logOf: `
    float logOf(float weight) {
      return select(${float(LOG_OF_ZERO)}, log(max(weight, MIN_MASS)), weight > 0.);
    }`,
  // The potentials for which the plan is exp((f ⊕ g − cost) / ε).
  rowPotential: `
    float rowPotential(Row row) { return row.f + scale(0).epsilon * (logOf(row.a) - row.logSum); }`,
  columnPotential: `
    float columnPotential(Column column) {
      return column.g + scale(0).epsilon * (logOf(column.b) + column.delta);
    }`,
};

/** One batch of problems with no more columns than rows. Use it inside `tf.tidy`. */
export class FusedSolver {
  private readonly count: number;
  private readonly n: number;
  private readonly m: number;

  constructor(
    private readonly device: Device,
    private readonly inputs: DenseInputs,
  ) {
    [this.count, this.n, this.m] = (inputs.cost as tf.Tensor3D).shape;
  }

  /** `epsilon` is [batch, 1]. The state is Π, and then the grids that `solveSchur` takes. */
  solve(epsilon: tf.Tensor, settings: DenseSettings): DenseSolution {
    const { maxIterations, tolerance } = settings;
    const rounds = this.roundsFor(settings);
    // Each stage takes two rounds or more.
    const maxStages = Math.min(MAX_STAGES, Math.floor(rounds / 8));
    const limits = { rounds, maxStages, tolerance, maxSteps: maxIterations ?? rounds };
    const runner = this.runner(limits, { epsilons: epsilon });
    return this.solution(runner, this.repeat(runner, this.start(runner), ADVANCE_SOLVE, rounds));
  }

  /** For a cloud and itself, whose two potentials are equal. */
  solveSymmetric(epsilon: tf.Tensor): DenseSolution {
    const rounds = SYMMETRIC_ROUNDS;
    const runner = this.runner({ rounds, maxSteps: rounds }, { epsilons: epsilon });
    // At the start of a stage f is Sinkhorn's update of g, and g becomes the mean of the two.
    const state = {
      width: HEADER + 2 * this.m,
      finish: `${READ_STATE} column.g = 0.5 * (column.g + rows(j).f); ${RETURN_STATE}`,
    };
    const averaged = runner.repeat(this.start(runner), {
      passes: { rows: rowPass(this.n, this.m), state },
      rounds: SYMMETRIC_ITERATIONS,
      until: 'false',
    });
    return this.solution(runner, this.repeat(runner, averaged, ADVANCE_SOLVE, rounds));
  }

  /** The x of S x = right, for the plan of a solution. Each row of `right` must sum to 0. */
  solveSchur([rows, state]: tf.Tensor[], right: tf.Tensor): tf.Tensor {
    const { count, n, m } = this;
    const maxProducts = this.device.stopsEarly(n, m) ? MAX_ROUNDS / 2 : GRADIENT_PRODUCTS;
    // At unit scale, the energies neither vanish nor overflow.
    const size = tf.maximum(total(tf.abs(right)), MIN_MASS);
    const runner = this.runner({ accuracy: GRADIENT_ACCURACY, maxProducts }, { right, size });
    const restart = `
      ${READ_STATE}
      progress.phase = SINKHORN;
      newton.damping = 0.;
      unknown.r = right(j) / size(0);
      ${RETURN_STATE}`;
    const first = {
      rows: runner.grid({ rows }, { width: n, finish: 'return packRow(rows(k));' }),
      state: runner.grid({ state }, { width: HEADER + 2 * m, finish: restart }),
    };
    const last = this.repeat(runner, first, ADVANCE_SYSTEM, 1 + maxProducts);
    return runner.matrix([count, m], last, 'unknownAt(k).x * size(0)');
  }

  private roundsFor({ epsilon, maxIterations }: DenseSettings): number {
    if (this.device.stopsEarly(this.n, this.m)) return MAX_ROUNDS;
    if (maxIterations) return Math.min(MAX_ROUNDS, ROUNDS_PER_STEP * maxIterations);
    return epsilon === undefined ? EASY_ROUNDS : ROUNDS;
  }

  private runner(limits: Record<string, number>, matrices: Record<string, tf.Tensor>): Runner {
    const tolerance = Math.max(limits.tolerance ?? 0, MIN_TOLERANCE);
    return this.device.runner({
      count: this.count,
      integers: { n: this.n, m: this.m },
      // WGSL has no constant for NaN.
      floats: {
        rounds: 0,
        maxSteps: 0,
        maxStages: 0,
        ...NEWTON_SYSTEM,
        ...limits,
        tolerance,
        nan: NaN,
      },
      matrices: { ...this.inputs, ...matrices },
      layout: LAYOUT,
      prelude: PRELUDE + ROUND_CONSTANTS,
      functions: { ...FUNCTIONS, ...ROUND_FUNCTIONS, ...OUTPUT_FUNCTIONS },
    });
  }

  private repeat(runner: Runner, grids: Grids, advance: string, rounds: number): Grids {
    const { n, m } = this;
    const passes = roundPasses(n, m, advance, m <= this.device.repeatedTerms);
    return runner.repeat(grids, { passes, rounds, until: IS_DONE });
  }

  /** The first stage has an ε at which a cold start is easy, and f is each row's least cost. */
  private start(runner: Runner): Grids {
    const { n, m } = this;
    // For each row: minus its least cost, its greatest, and whether anything is not finite.
    const extremes = runner.grid(
      {},
      {
        width: n,
        length: m,
        term: `
          float entry = cost(k * u.m + i);
          float b = targetWeights(i);
          float isBad = select(1., 0., isFinite(entry) && isFinite(b) && isFinite(weights(k)));
          vec4 term = vec4(select(-3e38, -entry, b > 0.), select(-3e38, entry, b > 0.), isBad, 0);`,
        combine: MAXIMA,
      },
    );
    const scale = runner.grid(
      { extremes },
      {
        width: 1,
        length: n,
        term: `
          vec4 row = extremes(i);
          bool hasWeight = weights(i) > 0. && row.y > -3e38;
          vec4 term = vec4(select(0., row.x + row.y, hasWeight), row.z, select(0., 1., hasWeight), 0);`,
        combine: MAXIMA,
        finish: `
          float descent = clamp(total.x / (${float(EASY_RANGE)} * epsilons(0)), 1., 1e30);
          float stages = clamp(ceil(log(descent) / log(STAGE_RATIO) - 1e-3), 0., u.maxStages);
          return packScale(Scale(epsilons(0), stages, max(total.y, 1. - total.z)));`,
      },
    );
    const firstRow = 'return packRow(Row(-extremes(k).x, 0., 0., weights(k)));';
    const firstState = `
      Scale problem = scale(0);
      float epsilon = problem.epsilon * select(pow(STAGE_RATIO, problem.stages), 1., problem.stages == 0.);
      Progress progress = Progress(select(NEW_STAGE, DONE, problem.isBad > 0.), problem.stages, epsilon, 0.);
      Newton newton = Newton(2., FIRST_DAMPING, 0., 0.);
      Search search = Search(0., 0., 0., 0.);
      Column column = Column(0., 0., targetWeights(${COLUMN_OF_PLACE}), 0.);
      Unknown unknown = Unknown(0., 0., 1., 0.);
      ${RETURN_STATE}`;
    return {
      scale,
      rows: runner.grid({ extremes }, { width: n, finish: firstRow }),
      state: runner.grid({ scale }, { width: HEADER + 2 * m, finish: firstState }),
    };
  }

  private solution(runner: Runner, grids: Grids): DenseSolution {
    const { count, n, m } = this;
    const rowCosts = runner.grid(grids, {
      width: n,
      length: m,
      term: 'vec4 term = vec4(shareAt(k, i) * cost(k * u.m + i), shareAt(k, i), 0, 0);',
    });
    // Σ a f, Σ b g and the transport cost.
    const means = runner.grid(
      { ...grids, rowCosts },
      {
        width: 1,
        length: n,
        term: `
          Row row = rows(i);
          Column column = columnAt(min(i, u.m - 1));
          float forColumn = select(0., column.b * columnPotential(column), i < u.m);
          float rowCost = rowCosts(i).x / max(rowCosts(i).y, MIN_MASS);
          vec4 term = vec4(row.a * rowPotential(row), forColumn, row.a * rowCost, 0);`,
      },
    );
    const output = (shape: number[], expression: string): tf.Tensor =>
      runner.matrix(
        [count, ...shape],
        { ...grids, means },
        `select(${expression}, u.nan, scale(0).isBad > 0.)`,
      );
    // A constant moves from one potential to the other, so that Σ a f = Σ b g.
    const imbalance = '0.5 * (means(0).x - means(0).y)';
    const share = 'shareAt(k / u.m, k % u.m)';
    return {
      plan: output([n, m], `rows(k / u.m).a * ${share}`),
      transportCost: output([], 'means(0).z'),
      value: output([], 'means(0).x + means(0).y - scale(0).epsilon'),
      f: output([n], `rowPotential(rows(k)) - ${imbalance}`),
      g: output([m], `columnPotential(columnAt(k)) + ${imbalance}`),
      marginalError: output([], 'newtonNow().error'),
      state: [output([n, m], share), grids.rows, grids.state],
    };
  }
}
