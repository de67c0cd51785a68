import * as tf from '@tensorflow/tfjs';
import { applyFrozenMap } from '../ops/line/frozen-map.js';
import { inflate, inflatingQuantiles, normalize, product } from './graph.js';
import { layerOf } from './network/layer.js';
import type { FactorizationLayer } from './network/layer.js';
import type { Architecture } from './settings.js';
import type { Weights } from './weights.js';

/** Large tables are computed in pieces of about this many numbers, to bound the memory. */
const PIECE_SIZE = 2 ** 22;

/** A network that has weights, and the tensors that are computed from them. */
export class FittedNetwork {
  readonly layer: FactorizationLayer;
  readonly architecture: Architecture;
  private readonly frozen: tf.Variable;
  /** The data of the weights that `frozen` was computed from. Assigning a variable changes it. */
  private frozenFrom: object[] = [];

  constructor(
    readonly network: tf.LayersModel,
    /** Of the table that it was fitted to. */
    readonly fingerprint: number,
  ) {
    this.layer = layerOf(network);
    const { kind, features, numQuantiles } = (this.architecture = this.layer.architecture);
    const shape = kind === 'nmf' ? [1] : [features, 2 * numQuantiles + 2];
    this.frozen = tf.tidy(() => tf.zeros(shape).variable(false));
  }

  reconstruct(features?: number[]): tf.Tensor2D {
    const { architecture } = this;
    return this.inPieces(
      architecture.samples,
      (weights) => inflate(architecture, weights),
      features,
    );
  }

  /** The inflating maps, as ./weights.ts has them, of the weights as they are now. Do not dispose. */
  frozenMaps(): tf.Tensor {
    const { architecture } = this;
    const sources = Object.values(this.layer.read()).map(({ dataId }) => dataId);
    if (sources.some((dataId, k) => dataId !== this.frozenFrom[k])) {
      const freeze = (weights: Weights<tf.Tensor>): tf.Tensor =>
        normalize(architecture, product(weights), inflatingQuantiles(weights)).freeze();
      tf.tidy(() => this.frozen.assign(this.inPieces(architecture.samples, freeze)));
      this.frozenFrom = sources;
    }
    return this.frozen;
  }

  inverseTransform(v: tf.Tensor): tf.Tensor2D {
    const { kind, numQuantiles: m, epsilon } = this.architecture;
    const maps = kind === 'nmf' ? undefined : this.frozenMaps();
    return this.inPieces(m * v.shape[1]!, ({ logU }, rows) => {
      const z = tf.matMul(logU.exp(), v);
      if (!maps) return z;
      const [mean, deviation, potential, quantiles] = tf.split(
        tf.gatherND(maps, rows),
        [1, 1, m, m],
        1,
      );
      return applyFrozenMap(z, { mean, deviation, potential, quantiles, epsilon });
    });
  }

  dispose(): void {
    this.network.dispose();
    this.frozen.dispose();
  }

  /** Stacks what `compute` gives for the features, each of which needs `width` numbers. */
  private inPieces(
    width: number,
    compute: (weights: Weights<tf.Tensor>, rows: tf.Tensor) => tf.Tensor,
    features = [...Array(this.architecture.features).keys()],
  ): tf.Tensor2D {
    const size = Math.ceil(PIECE_SIZE / width);
    const piece = (_: unknown, k: number): tf.Tensor =>
      tf.tidy(() => {
        const rows = tf.tensor1d(features.slice(k * size, (k + 1) * size), 'int32').expandDims(1);
        return compute(this.layer.read(rows), rows);
      });
    const length = Math.ceil(features.length / size);
    return tf.tidy(() => tf.concat(Array.from({ length }, piece)) as tf.Tensor2D);
  }
}
