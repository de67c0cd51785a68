import * as tf from '@tensorflow/tfjs';
import { preciseMatMul } from '../../kernels/portable/product.js';
import { sum } from '../../numeric/vectors.js';
import { applyFrozenMap } from '../../ops/line/frozen-map.js';
import { factorShares, permuteFactors } from './factor-order.js';
import { unpackFrozenMaps } from './tensors.js';
import { frozenMapLayout } from './frozen-maps.js';
import { layerOf } from './layer.js';
import type { FactorizationLayer } from './layer.js';
import type { Architecture } from '../settings.js';
import type { Provenance } from './saving.js';
import { featureMagnitudes } from './units.js';
import { encoderSpecs } from './weights.js';
import type { Weights } from './weights.js';

/** Large tables are computed in pieces of about this many numbers, to bound the memory. */
const PIECE_SIZE = 2 ** 22;

/** NMF starts the U of an unseen feature at 1e-9 of the mean entry. This leaves it room to drift. */
const UNSEEN_SHARE = 1e-7;

/** A network that has weights, and the tensors that are computed from them. */
export class FittedNetwork {
  readonly layer: FactorizationLayer;
  readonly architecture: Architecture;
  /** The cache of `frozenMaps`. */
  private readonly frozen?: tf.Variable;
  /** The `dataId`s of the weights that `frozen` was computed from. Assigning a weight changes its id. */
  private frozenFrom: object[] = [];

  constructor(
    readonly network: tf.LayersModel,
    public provenance: Provenance,
  ) {
    this.layer = layerOf(network);
    this.architecture = this.layer.architecture;
    if (this.layer.graph.freeze) {
      const { features, numQuantiles } = this.architecture;
      const shape = [features, frozenMapLayout(numQuantiles).width];
      this.frozen = tf.tidy(() => tf.zeros(shape).variable(false));
    }
  }

  /** The features that training saw only as zeros, or not at all. `weights` are the present ones. */
  unseenFeatures(weights: Weights<Float32Array>): number[] {
    if (this.provenance.unseenFeatures) return this.provenance.unseenFeatures;
    const { features, samples, rank } = this.architecture;
    const magnitudes = featureMagnitudes(this.architecture, weights);
    const limit = weights.range ? 0 : (UNSEEN_SHARE * rank * sum(magnitudes)) / features / samples;
    return [...magnitudes.keys()].filter((row) => magnitudes[row] <= limit);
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
      const z = preciseMatMul(logU.exp(), v);
      if (!maps) return z;
      return applyFrozenMap(z, unpackFrozenMaps(tf.gatherND(maps, rows), architecture));
    });
  }

  /** Puts the factors in order of their shares. Returns the earlier place of each. */
  async sortFactors(): Promise<number[]> {
    const { architecture, layer } = this;
    const weights = await layer.download();
    const encoder = await layer.downloadEncoder();
    const shares = factorShares(architecture, weights);
    const order = [...shares.keys()].sort((a, b) => shares[b] - shares[a]);
    for (const spec of layer.specs) permuteFactors(spec, weights[spec.name], order);
    for (const spec of encoderSpecs(architecture)) permuteFactors(spec, encoder![spec.name], order);
    layer.upload(weights);
    if (encoder) layer.uploadEncoder(encoder);
    return order;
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
