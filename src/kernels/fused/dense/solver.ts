// Starts the rounds of ./round.ts on a batch, and turns their last state into tensors.
import * as tf from '@tensorflow/tfjs-core';
import type { DenseSettings } from '../../dense.js';
import { MIN_MASS } from '../../line-method.js';
import { GRADIENT_PRODUCTS } from '../../portable/dense/adjoint.js';
import type { Problem, Solved, Start } from '../../portable/dense/problem.js';
import { EASY_RANGE, SYMMETRIC_ITERATIONS } from '../../portable/dense/solve.js';
import { WHOLE } from '../../portable/dense/tiles.js';
import { total } from '../../portable/rows.js';
import { float } from '../../webgl/launcher.js';
import type { Device, Grids, Runner } from '../passes.js';
import {
  ADVANCE_SOLVE,
  ADVANCE_SYSTEM,
  IS_DONE,
  massPass,
  ROUND_CONSTANTS,
  ROUND_FUNCTIONS,
  roundPasses,
  rowPass,
} from './round.js';
import {
  COLUMN_OF_PLACE,
  COST_FUNCTIONS,
  FUNCTIONS,
  HEADER,
  LAYOUT,
  penaltyFunctions,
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
      return column.b * boundedExp(logit(i, j, row, column, scale(0).epsilon) - row.logSum);
    }`,
  // The potentials for which the plan is exp((f ⊕ g − cost) / ε).
  rowPotential: `
    float rowPotential(Row row) {
      return row.f + scale(0).epsilon * (logOf(row.a) + rowShift(row) - row.logSum);
    }`,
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
  /** The vec4s that hold one point, or 0 if the cost is stored. */
  private readonly parts: number;

  constructor(
    private readonly device: Device,
    private readonly problem: Problem,
  ) {
    [this.count, this.n] = (problem.weights as tf.Tensor2D).shape;
    this.m = problem.targetWeights.shape[1]!;
    this.parts = problem.tiles.isWhole ? 0 : Math.ceil(problem.clouds!.x.shape[2]! / 4);
  }

  solve(settings: DenseSettings, start?: Start): Solved {
    const { maxIterations, tolerance } = settings;
    const rounds = this.roundsFor(settings);
    // Each stage takes two rounds or more.
    const maxStages = Math.min(MAX_STAGES, Math.floor(rounds / 8));
    const limits = { rounds, maxStages, tolerance, maxSteps: maxIterations ?? rounds };
    const runner = this.runner(limits, start && { guess: start.g, doubt: start.doubt });
    const first = this.start(runner, start !== undefined);
    return this.solution(runner, this.repeat(runner, first, ADVANCE_SOLVE, rounds));
  }

  /** For a cloud and itself, whose two potentials are equal. */
  solveSymmetric(): Solved {
    const rounds = SYMMETRIC_ROUNDS;
    const runner = this.runner({ rounds, maxSteps: rounds });
    // At the start of a stage f is Sinkhorn's update of g, and g becomes the mean of the two.
    const state = {
      width: HEADER + 2 * this.m,
      finish: `${READ_STATE} column.g = 0.5 * (column.g + rows(j).f / (1. + rowKappa())); ${RETURN_STATE}`,
    };
    const averaged = runner.repeat(this.start(runner), {
      passes: { rows: rowPass(this.n, this.m), state },
      rounds: SYMMETRIC_ITERATIONS,
      until: 'false',
    });
    return this.solution(runner, this.repeat(runner, averaged, ADVANCE_SOLVE, rounds));
  }

  /** The x of H x = right, for the plan of a solution. Each row of `right` must sum to 0. */
  solveSystem([rows, state, scale]: tf.Tensor[], right: tf.Tensor): tf.Tensor {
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
      ...this.points(runner),
      scale,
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

  private runner(limits: Record<string, number>, more: Record<string, tf.Tensor> = {}): Runner {
    const { count, n, m, parts } = this;
    const { weights, targetWeights, epsilon, penalty, cost, clouds } = this.problem;
    const [rowSoftness, columnSoftness] = penalty?.softness ?? [0, 0];
    const costs: Grids = parts ? { sources: clouds!.x, targets: clouds!.y } : { cost: cost(WHOLE) };
    const tolerance = Math.max(limits.tolerance ?? 0, MIN_TOLERANCE);
    return this.device.runner({
      count,
      integers: {
        n,
        m,
        parts,
        d: clouds?.x.shape[2] ?? 0,
        takesRoot: Number(clouds?.metric === 'euclidean'),
      },
      // WGSL has no constant for NaN.
      floats: {
        rounds: 0,
        maxSteps: 0,
        maxStages: 0,
        ...NEWTON_SYSTEM,
        ...limits,
        tolerance,
        rowSoftness,
        columnSoftness,
        ownEntropy: Number(!penalty?.isRelative),
        nan: NaN,
      },
      matrices: {
        weights,
        targetWeights,
        epsilons: epsilon,
        ...(penalty && { penalties: penalty.scale }),
        ...costs,
        ...more,
      },
      layout: LAYOUT,
      prelude: PRELUDE + ROUND_CONSTANTS,
      functions: {
        costAt: COST_FUNCTIONS[parts ? 'clouds' : 'stored'],
        ...FUNCTIONS,
        ...penaltyFunctions(penalty !== undefined),
        ...ROUND_FUNCTIONS,
        ...OUTPUT_FUNCTIONS,
      },
    });
  }

  private repeat(runner: Runner, grids: Grids, advance: string, rounds: number): Grids {
    const { n, m } = this;
    const passes = roundPasses(
      n,
      m,
      advance,
      m <= this.device.repeatedTerms,
      this.problem.penalty !== undefined,
    );
    return runner.repeat(grids, { passes, rounds, until: IS_DONE });
  }

  /** Both clouds in one grid, which is quick to read and takes one of WebGPU's eight bindings. */
  private points(runner: Runner): Grids {
    if (!this.parts) return {};
    const finish = `
      int point = k / u.parts;
      vec4 four = vec4(0);
      for (int channel = 0; channel < min(4, u.d - k % u.parts * 4); channel++) {
        int axis = k % u.parts * 4 + channel;
        float fromX = sources(min(point, u.n - 1) * u.d + axis);
        four[channel] = select(targets(max(point - u.n, 0) * u.d + axis), fromX, point < u.n);
      }
      return four;`;
    return { points: runner.grid({}, { width: (this.n + this.m) * this.parts, finish }) };
  }

  /** The first stage has an ε from which the start is easy, and f is each row's least cost. */
  private start(runner: Runner, isWarm = false): Grids {
    const { n, m } = this;
    const { penalty, clouds } = this.problem;
    const points = this.points(runner);
    // For each row: minus its least cost, its greatest, and whether anything is bad.
    const extremes = runner.grid(points, {
      width: n,
      length: m,
      term: `
          float entry = costAt(k, i);
          float b = targetWeights(i);
          bool isValid = isFinite(entry)${clouds ? '' : ' || isInfinity(entry)'};
          float isBad = select(1., 0., isValid && isFinite(b) && isFinite(weights(k)));
          bool counts = b > 0. && isFinite(entry);
          vec4 term = vec4(select(-3e38, -entry, counts), select(-3e38, entry, counts), isBad, 0);`,
      combine: MAXIMA,
    });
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
          float descent = clamp(total.x${isWarm ? ' * doubt(0)' : ''} / (${float(EASY_RANGE)} * epsilons(0)), 1., 1e30);
          float stages = clamp(ceil(log(descent) / log(STAGE_RATIO) - 1e-3), 0., u.maxStages);
          // Only under a penalty may no pair be allowed.
          return packScale(Scale(epsilons(0), stages, ${penalty ? 'total.y, penalties(0)' : 'max(total.y, 1. - total.z), 1.'}));`,
      },
    );
    const firstRow = `
      float least = -extremes(k).x;
      return packRow(Row(select(0., least, least < 3e38), 0., 0., weights(k)));`;
    const firstState = `
      Scale problem = scale(0);
      float epsilon = problem.epsilon * select(pow(STAGE_RATIO, problem.stages), 1., problem.stages == 0.);
      Progress progress = Progress(select(NEW_STAGE, DONE, problem.isBad > 0.), problem.stages, epsilon, 0.);
      Newton newton = Newton(2., FIRST_DAMPING, 0., 0.);
      Search search = Search(0., 0., 0., 0.);
      int j = ${COLUMN_OF_PLACE};
      Column column = Column(${isWarm ? 'guess(j)' : '0.'}, 0., targetWeights(j), 0.);
      Unknown unknown = Unknown(0., 0., 1., 0.);
      ${RETURN_STATE}`;
    return {
      ...points,
      scale,
      rows: runner.grid({ extremes }, { width: n, finish: firstRow }),
      state: runner.grid({ scale }, { width: HEADER + 2 * m, finish: firstState }),
    };
  }

  /** Its state is the grids that `solveSystem` takes. */
  private solution(runner: Runner, last: Grids): Solved {
    const { count, n, m } = this;
    // The rounds after the end have not kept the masses.
    const grids = this.problem.penalty ? { ...last, masses: runner.grid(last, massPass(n)) } : last;
    // Σ a f and Σ b g.
    const means = runner.grid(grids, {
      width: 1,
      length: n,
      term: `
        Row row = rows(i);
        Column column = columnAt(min(i, u.m - 1));
        float forColumn = select(0., columnMass(column) * columnPotential(column), i < u.m);
        vec4 term = vec4(rowMass(row) * rowPotential(row), forColumn, 0, 0);`,
    });
    const output = (shape: number[], expression: string, more?: Grids): tf.Tensor =>
      runner.matrix(
        [count, ...shape],
        { ...grids, means, ...more },
        `select(${expression}, u.nan, scale(0).isBad > 0.)`,
      );
    // A constant moves from one potential to the other, so that Σ a f = Σ b g.
    const imbalance = '0.5 * (means(0).x - means(0).y)';
    const share = 'shareAt(k / u.m, k % u.m)';
    return {
      f: output([n], `rowPotential(rows(k)) - ${imbalance}`),
      g: output([m], `columnPotential(columnAt(k)) + ${imbalance}`),
      marginalError: output([], 'newtonNow().error'),
      state: [grids.rows, grids.state, grids.scale],
      shares: () => output([n, m], share),
      outputs() {
        const rowCosts = runner.grid(grids, {
          width: n,
          length: m,
          term: `
            float entry = costAt(k, i);
            vec4 term = shareAt(k, i) * vec4(select(0., entry, isFinite(entry)), 1, 0, 0);`,
          finish: 'return vec4(rowMass(rows(k)) * total.x / max(total.y, MIN_MASS));',
        });
        const costs = runner.grid(
          { rowCosts },
          { width: 1, length: n, term: 'vec4 term = rowCosts(i);' },
        );
        return {
          plan: output([n, m], `rowMass(rows(k / u.m)) * ${share}`),
          transportCost: output([], 'costs(0).x', { costs }),
          value: output([], 'means(0).x + means(0).y - scale(0).epsilon'),
        };
      },
    };
  }
}
