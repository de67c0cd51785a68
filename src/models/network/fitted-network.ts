import * as tf from '@tensorflow/tfjs';
import { applyFrozenMap } from '../../ops/line/frozen-map.js';
import { frozenMapLayout, unpackFrozenMaps } from './frozen-maps.js';
import { layerOf } from './layer.js';
import type { FactorizationLayer } from './layer.js';
import type { Architecture } from '../settings.js';
import type { Weights } from './weights.js';

/** Large tables are computed in pieces of about this many numbers, to bound the memory. */
const PIECE_SIZE = 2 ** 22;

/** A network that has weights, and the tensors that are computed from them. */
export class FittedNetwork {
  readonly layer: FactorizationLayer;
  readonly architecture: Architecture;
  /** The cache of `frozenMaps`. */
  private readonly frozen?: tf.Variable;
  /** The `dataId`s of the weights that `frozen` was computed from. Assigning a weight changes its id. */
  private frozenFrom: object[] = [];

  /** `fingerprint` is that of the table that it was fitted to. */
  constructor(
    readonly network: tf.LayersModel,
    readonly fingerprint: number,
  ) {
    this.layer = layerOf(network);
    this.architecture = this.layer.architecture;
    if (this.layer.graph.freeze) {
      const { features, numQuantiles } = this.architecture;
      const shape = [features, frozenMapLayout(numQuantiles).width];
      this.frozen = tf.tidy(() => tf.zeros(shape).variable(false));
    }
  }

  reconstruct(features?: number[]): tf.Tensor2D {
    const { architecture, layer } = this;
    return this.inPieces(
      architecture.samples,
      (weights) => layer.graph.reconstruct(architecture, weights),
      features,
    );
  }

  /** The packed maps from U V to the reconstruction, if the model has any. Do not dispose them. */
  frozenMaps(): tf.Tensor | undefined {
    const { architecture, layer, frozen } = this;
    if (!frozen) return undefined;
    const sources = Object.values(layer.read()).map(({ dataId }) => dataId);
    if (sources.some((dataId, k) => dataId !== this.frozenFrom[k])) {
      const freeze = (weights: Weights<tf.Tensor>): tf.Tensor =>
        layer.graph.freeze!(architecture, weights);
      tf.tidy(() => frozen.assign(this.inPieces(architecture.samples, freeze)));
      this.frozenFrom = sources;
    }
    return frozen;
  }

  inverseTransform(v: tf.Tensor): tf.Tensor2D {
    const { architecture } = this;
    const maps = this.frozenMaps();
    return this.inPieces(architecture.numQuantiles * v.shape[1]!, ({ logU }, rows) => {
      const z = tf.matMul(logU.exp(), v);
      if (!maps) return z;
      return applyFrozenMap(z, unpackFrozenMaps(tf.gatherND(maps, rows), architecture));
    });
  }

  dispose(): void {
    this.network.dispose();
    this.frozen?.dispose();
  }

  /** Stacks what `compute` gives for the features, each of which needs `width` numbers. */
  private inPieces(
    width: number,
    compute: (weights: Weights<tf.Tensor>, rows: tf.Tensor) => tf.Tensor,
    features = [...Array(this.architecture.features).keys()],
  ): tf.Tensor2D {
    const size = Math.ceil(PIECE_SIZE / width);
    return tf.tidy(() => {
      const pieces: tf.Tensor[] = [];
      for (let start = 0; start < features.length; start += size) {
        const piece = tf.tidy(() => {
          const rows = tf.tensor1d(features.slice(start, start + size), 'int32').expandDims(1);
          return compute(this.layer.read(rows), rows);
        });
        pieces.push(piece);
      }
      return tf.concat(pieces) as tf.Tensor2D;
    });
  }
}
