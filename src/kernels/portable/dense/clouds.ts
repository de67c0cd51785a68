// The cost between point clouds. Past a modest size it is never whole, but made in tiles.
import * as tf from '@tensorflow/tfjs-core';
import type { CloudInputs, CloudSettings } from '../../dense.js';
import { MIN_MASS } from '../../line-method.js';
import { exceeds, perColumn } from '../rows.js';
import { isWide, logOf, orient, toPenalty, toShares, transposed } from './problem.js';
import type { Costs, DenseRoutines, Problem } from './problem.js';
import { Tiles } from './tiles.js';
import type { Part, Tiled } from './tiles.js';

/** Past this many dimensions, finding a distance again in each pass is far slower than reading it. */
export const FEW_DIMENSIONS = 32;
/** The most entries in a cost that is kept whole, in few dimensions and in more. */
const MAX_WHOLE = { few: 2 ** 24, many: 2 ** 27 };
const TILE_ENTRIES = 2 ** 22;

/** What the divergence and the map share. Use it inside `tf.tidy`. */
export class Clouds {
  constructor(
    readonly routines: DenseRoutines,
    readonly settings: CloudSettings & { needsGradients?: boolean },
  ) {}

  pose(inputs: CloudInputs, isRelative = false): Problem {
    const given = orient(isWide(inputs), inputs);
    const penalty = toPenalty(this.settings, inputs, isWide(inputs), isRelative);
    const epsilon = tf.fill([given.x.shape[0], 1], this.settings.epsilon);
    return { ...this.costs(given.x, given.y), ...toShares(given, penalty), epsilon, penalty };
  }

  /** The most entries in a cost that is kept whole. */
  maxWhole(dimensions: number): number {
    return Math.min(
      this.routines.maxEntries(),
      MAX_WHOLE[dimensions > FEW_DIMENSIONS ? 'many' : 'few'],
    );
  }

  /** `channels` is the width of any values that will be carried through its tiles. */
  costs(x: tf.Tensor, y: tf.Tensor, channels = 0): Costs {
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
  sharesOf({ tiles, cost }: Costs, g: tf.Tensor, targetWeights: tf.Tensor): Tiled {
    const present = perColumn(tf.add(g, logOf(exceeds(targetWeights, 0))));
    return tiles.hold((part) => {
      const gains = tf.sub(present, cost(part));
      return tf.softmax(tf.div(tf.sub(gains, tf.max(gains, 2, true)), this.settings.epsilon));
    });
  }

  /** Σ_j shares_ij values_j */
  carry(shares: tf.Tensor, values: tf.Tensor): tf.Tensor {
    const origin = tf.zeros([...shares.shape.slice(0, 2), values.shape[2]!]);
    return tf.neg(this.routines.displacements(shares, origin, values));
  }

  /** The gradients of a tile's own points and of all the others, from that of its cost. */
  pointGradients({ cost, clouds }: Costs, part: Part, dCost: tf.Tensor): (() => tf.Tensor)[] {
    const { x, y, metric } = clouds!;
    const slopes = tf.tidy(() => {
      if (metric !== 'euclidean') return tf.mul(dCost, 2);
      const distances = cost(part);
      return tf.div(tf.mul(dCost, tf.step(distances)), tf.maximum(distances, MIN_MASS));
    });
    return [
      () => this.routines.displacements(slopes, part(x), y),
      () => this.routines.displacements(transposed(slopes), y, part(x)),
    ];
  }
}
