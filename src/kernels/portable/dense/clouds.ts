// The kernels for point clouds. Past a modest size their cost is never whole, but made in tiles.
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import type { CloudInputs, CloudSettings, DenseKernels, MapInputs } from '../../dense.js';
import { MIN_MASS } from '../../line-method.js';
import { preciseMatMul } from '../product.js';
import { dot, exceeds, perColumn, perRow, sumColumns } from '../rows.js';
import { centred } from '../schur.js';
import { solveAdjoint } from './adjoint.js';
import { findMasses, valueOf } from './masses.js';
import { isWide, logOf, orient, toPenalty, toShares } from './problem.js';
import type { Costs, DenseRoutines, Problem } from './problem.js';
import { Tiles } from './tiles.js';
import type { Part, Tiled } from './tiles.js';

/** Past this many dimensions, finding a distance again in each pass is far slower than reading it. */
export const FEW_DIMENSIONS = 32;
/** The most entries in a cost that is kept whole, in few dimensions and in more. */
const MAX_WHOLE = { few: 2 ** 24, many: 2 ** 27 };
const TILE_ENTRIES = 2 ** 23;

/** A value for each problem, with its marginal error and its gradients. */
type Term = Record<'value' | 'marginalError', tf.Tensor> & CloudInputs;

const transposed = (matrix: tf.Tensor): tf.Tensor => tf.transpose(matrix, [0, 2, 1]);

/** Applies `change` to each tensor of a record. */
function mapTensors<Parts extends object>(
  parts: Parts,
  change: (tensor: tf.Tensor, name: keyof Parts) => tf.Tensor,
): Parts {
  const given = Object.entries(parts).filter(([, tensor]) => tensor);
  return Object.fromEntries(
    given.map(([name, tensor]) => [name, change(tensor, name as keyof Parts)]),
  ) as Parts;
}

/** The work of one call. Use it inside `tf.tidy`. */
class CloudTransport {
  constructor(
    private readonly routines: DenseRoutines,
    private readonly settings: CloudSettings & { needsGradients?: boolean },
  ) {}

  /** A batch goes in parts if that lets each cost be whole. */
  divergence(inputs: CloudInputs): Term {
    const [count, n, dimensions] = inputs.x.shape;
    const larger = Math.max(n, inputs.y.shape[1]!);
    const entries = larger * Math.max(larger, 4 * dimensions);
    const together = Math.max(1, Math.floor(this.maxWhole(dimensions) / entries));
    if (together >= count) return this.divergenceAtOnce(inputs);
    const parts = Array.from({ length: Math.ceil(count / together) }, (_, k) =>
      tf.tidy(() => {
        const size = Math.min(together, count - k * together);
        return {
          ...this.divergenceAtOnce(mapTensors(inputs, (all) => tf.slice(all, k * together, size))),
        };
      }),
    );
    return mapTensors(parts[0], (_, name) => tf.concat(parts.map((part) => part[name]!)));
  }

  /** The state is the two potentials, as the solver has them, and then its own. */
  map({ at, values, ...inputs }: MapInputs): ReturnType<DenseKernels['map']> {
    const { f, g, marginalError, state } = tf.tidy(() => {
      const { f, g, marginalError, state } = this.routines.solve(this.pose(inputs), this.settings);
      return { f, g, marginalError, state };
    });
    const costs = this.costs(at, inputs.y, values.shape[2]);
    const shares = this.sharesOf(costs, isWide(inputs) ? f : g, inputs.targetWeights);
    const mapped = costs.tiles.rows((part) => this.carry(shares(part), values));
    return { mapped, marginalError, state: [f, g, ...state] };
  }

  mapGradient(
    { at, values, ...inputs }: MapInputs,
    [f, g, ...own]: tf.Tensor[],
    upstream: tf.Tensor,
  ): MapInputs {
    const wide = isWide(inputs);
    // The part at a fixed potential. Measured from their mean, values lose no digits to an offset.
    const mean = sumColumns(
      values,
      tf.div(inputs.targetWeights, tf.sum(inputs.targetWeights, 1, true)),
    );
    const offsets = transposed(tf.div(tf.sub(values, perColumn(mean)), this.settings.epsilon));
    const {
      rows: [dAt],
      columns: [dY, dValues, dPotential],
    } = tf.tidy(() => {
      const costs = this.costs(at, inputs.y, values.shape[2]);
      const sharesAt = this.sharesOf(costs, wide ? f : g, inputs.targetWeights);
      return costs.tiles.sweep((part) => {
        const [shares, pull] = [sharesAt(part), part(upstream)];
        const dLogits = centred(shares, preciseMatMul(pull, offsets));
        const [forAt, forY] = this.pointGradients(costs, part, tf.neg(dLogits));
        return {
          rows: [forAt],
          columns: [forY, this.carry(transposed(shares), pull), tf.sum(dLogits, 1)],
        };
      });
    });

    const problem = this.pose(inputs);
    const masses = findMasses(problem, orient(wide, inputs), [f, g]);
    const [rows, columns] = masses.sides;
    const pulls = wide
      ? { F: dPotential, Gamma: tf.zerosLike(g) }
      : { F: tf.zerosLike(f), Gamma: dPotential };
    const { beta, rows: rowsOf } = solveAdjoint(
      problem,
      this.sharesOf(problem, g, problem.targetWeights),
      masses,
      { ...pulls, isShiftFree: true },
      (system, right) => this.routines.solveSystem(problem, own, system, right),
    );
    const swept = problem.tiles.sweep((part) => {
      const { cost, weights } = rowsOf(part);
      const [x, y] = this.pointGradients(problem, part, cost);
      return { rows: [x, weights], columns: [y] };
    });
    const [x, weights] = swept.rows;
    const targetWeights = tf.mul(beta, columns.ratio);
    const gradient: CloudInputs = { x, y: swept.columns[0], weights, targetWeights };
    if (inputs.penaltyScale) {
      // A relative change of ρ₁ is one of each a_i by f_i / ρ₁.
      const viaRows = tf.mul(dot(tf.mul(weights, rows.weights), f), masses.kappas![0]);
      const viaColumns = tf.mul(dot(tf.mul(beta, columns.shares), g), masses.kappas![1]);
      const dLogScale = tf.div(tf.add(viaRows, viaColumns), problem.epsilon);
      gradient.penaltyScale = tf.div(tf.reshape(dLogScale, [-1]), inputs.penaltyScale);
    }
    const implicit = orient(wide, gradient);
    // A point of no weight is not there to be moved.
    const hasWeight = exceeds(inputs.targetWeights, 0);
    return {
      ...implicit,
      targetWeights: tf.mul(implicit.targetWeights, hasWeight),
      y: tf.add(implicit.y, dY),
      at: dAt,
      values: dValues,
    };
  }

  private divergenceAtOnce(inputs: CloudInputs): Term {
    const { x, y, weights, targetWeights } = inputs;
    const across = this.term(inputs);
    const first = this.term({ ...inputs, y: x, targetWeights: weights }, true);
    const second = this.term({ ...inputs, x: y, weights: targetWeights }, true);
    const parts: Record<string, (tf.Tensor | undefined)[]> = {
      x: [first.x, first.y],
      y: [second.x, second.y],
      weights: [first.weights, first.targetWeights],
      targetWeights: [second.weights, second.targetWeights],
    };
    return mapTensors(across, (own, name) => {
      const [one, other] = (parts[name] ?? [first[name], second[name]]) as tf.Tensor[];
      if (name === 'marginalError') return tf.maximum(own, tf.maximum(one, other));
      return tf.sub(own, tf.div(tf.add(one, other), 2));
    });
  }

  /** One of the three terms of a divergence. Its gradients need only the plan and the potentials. */
  private term(inputs: CloudInputs, isOntoItself = false): Term {
    return tf.tidy(() => {
      const problem = this.pose(inputs, true);
      const { epsilon, penalty } = problem;
      const isSymmetric = isOntoItself && penalty?.softness[0] === penalty?.softness[1];
      const { f, g, marginalError } = isSymmetric
        ? this.routines.solveSymmetric(problem)
        : this.routines.solve(problem, this.settings);
      // The potentials against a ⊗ b, where these are the weights as given.
      const given = orient(isWide(inputs), inputs);
      const logTotals = penalty
        ? tf.log(tf.mul(tf.sum(given.weights, 1, true), tf.sum(given.targetWeights, 1, true)))
        : 0;
      const relative = [
        tf.sub(f, tf.mul(tf.add(logOf(problem.weights, LOG_OF_ZERO), logTotals), epsilon)),
        tf.sub(g, tf.mul(logOf(problem.targetWeights, LOG_OF_ZERO), epsilon)),
      ];
      const masses = findMasses(problem, given, relative);
      const { mass, sides } = masses;
      const [weights, targetWeights] = sides.map(({ worth, ratio }) =>
        tf.sub(worth, tf.mul(tf.mul(epsilon, mass), ratio)),
      );
      let [x, y] = [given.x, given.y].map((points) => tf.zerosLike(points));
      if (this.settings.needsGradients !== false) {
        const shares = this.sharesOf(problem, g, problem.targetWeights);
        const rowSums = tf.mul(sides[0].shares, mass);
        const swept = problem.tiles.sweep((part) => {
          const [forX, forY] = this.pointGradients(
            problem,
            part,
            tf.mul(shares(part), perRow(part(rowSums))),
          );
          return { rows: [forX], columns: [forY] };
        });
        [x, y] = [swept.rows[0], swept.columns[0]];
      }
      const value = tf.reshape(valueOf(masses, epsilon), [-1]);
      const found: Term = { value, marginalError, x, y, weights, targetWeights };
      if (inputs.penaltyScale) {
        // ρ KL(sums | weights), for each side.
        const [rows, columns] = sides.map((side) =>
          tf.sub(dot(side.weights, side.worth), tf.mul(dot(side.shares, side.potential), mass)),
        );
        found.penaltyScale = tf.div(tf.reshape(tf.add(rows, columns), [-1]), inputs.penaltyScale);
      }
      return { ...orient(isWide(inputs), found) };
    });
  }

  private pose(inputs: CloudInputs, isRelative = false): Problem {
    const given = orient(isWide(inputs), inputs);
    const penalty = toPenalty(this.settings, inputs, isWide(inputs), isRelative);
    const epsilon = tf.fill([given.x.shape[0], 1], this.settings.epsilon);
    return { ...this.costs(given.x, given.y), ...toShares(given, penalty), epsilon, penalty };
  }

  private maxWhole(dimensions: number): number {
    return Math.min(
      this.routines.maxEntries(),
      MAX_WHOLE[dimensions > FEW_DIMENSIONS ? 'many' : 'few'],
    );
  }

  private costs(x: tf.Tensor, y: tf.Tensor, channels = 0): Costs {
    const { metric } = this.settings;
    const [count, n, dimensions] = x.shape;
    // A shader sums displacements in four entries for each coordinate.
    const rowEntries = count * Math.max(y.shape[1]!, 4 * dimensions, 4 * channels);
    const limit = this.maxWhole(dimensions);
    const height =
      n * rowEntries <= limit ? n : Math.floor(Math.min(limit, TILE_ENTRIES) / rowEntries);
    const tiles = new Tiles(n, Math.max(1, height));
    const cost = tiles.hold((part) => {
      const squares = this.routines.squaredDistances(part(x), y);
      return metric === 'euclidean' ? tf.sqrt(squares) : squares;
    });
    return { tiles, cost, clouds: { x, y, metric } };
  }

  /** softmax_j((g_j − cost_ij) / ε), over the targets that have weight. */
  private sharesOf({ tiles, cost }: Costs, g: tf.Tensor, targetWeights: tf.Tensor): Tiled {
    const present = perColumn(tf.add(g, logOf(exceeds(targetWeights, 0))));
    return tiles.hold((part) => {
      const gains = tf.sub(present, cost(part));
      return tf.softmax(tf.div(tf.sub(gains, tf.max(gains, 2, true)), this.settings.epsilon));
    });
  }

  /** Σ_j shares_ij values_j */
  private carry(shares: tf.Tensor, values: tf.Tensor): tf.Tensor {
    const origin = tf.zeros([...shares.shape.slice(0, 2), values.shape[2]!]);
    return tf.neg(this.routines.displacements(shares, origin, values));
  }

  /** The gradients of a tile's own points and of all the others, from that of its cost. */
  private pointGradients({ cost, clouds }: Costs, part: Part, dCost: tf.Tensor): tf.Tensor[] {
    const { x, y, metric } = clouds!;
    const slopes = tf.tidy(() => {
      if (metric !== 'euclidean') return tf.mul(dCost, 2);
      const distances = cost(part);
      return tf.div(tf.mul(dCost, tf.step(distances)), tf.maximum(distances, MIN_MASS));
    });
    return [
      this.routines.displacements(slopes, part(x), y),
      this.routines.displacements(transposed(slopes), y, part(x)),
    ];
  }
}

export const cloudKernels = (
  routines: DenseRoutines,
): Omit<DenseKernels, 'solve' | 'gradient'> => ({
  divergence(inputs, settings) {
    const { value, marginalError, ...gradients } = new CloudTransport(
      routines,
      settings,
    ).divergence(inputs);
    return { divergence: value, marginalError, gradients };
  },
  map: (inputs, settings) => new CloudTransport(routines, settings).map(inputs),
  mapGradient: (inputs, state, upstream, settings) =>
    new CloudTransport(routines, settings).mapGradient(inputs, state, upstream),
});
