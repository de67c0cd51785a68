import * as tf from '@tensorflow/tfjs';
import { checkNumber } from '../checks/options.js';
import { runningTotal } from '../ops/running-total.js';
import { LineLayer } from './line-layer.js';
import type { Axes, LineLayerArgs, WithAxes } from './line-layer.js';

export interface QuantileLayerArgs extends LineLayerArgs {
  /** Default: 16. */
  numQuantiles?: number;
}

export interface QuantileLayer extends tf.layers.Layer {
  /**
   * The increasing values that the layer maps onto, and their weights.
   *
   * @returns Two new tensors, which the caller disposes.
   * @throws If the layer has had no input yet.
   * @example
   * ```js
   * import * as tf from '@tensorflow/tfjs';
   * import { layers } from 'tfjs-ot';
   *
   * const layer = layers.softQuantileNormalization({ numQuantiles: 4, inputShape: [50] });
   * tf.sequential({ layers: [layer] });
   * layer.quantiles().values.print();
   * ```
   */
  quantiles(): { values: tf.Tensor; weights: tf.Tensor };
}

/** A layer that learns its quantiles through the logarithms of their gaps, so they keep in order. */
export abstract class LearntQuantiles<Own extends object, Axis extends Axes = number>
  extends LineLayer<Own & { numQuantiles: number }, Axis>
  implements QuantileLayer
{
  private learnt?: Record<'centre' | 'logGaps', tf.LayerVariable>;

  constructor(
    caller: string,
    args: WithAxes<QuantileLayerArgs>,
    own: Own,
    kind?: { multiAxis: boolean },
  ) {
    const { numQuantiles = 16 } = args;
    checkNumber(caller, 'numQuantiles', numQuantiles, { integer: true, min: 2 });
    super(caller, args, { ...own, numQuantiles }, kind);
  }

  /** The quantiles' weights, shaped as their values. */
  protected abstract quantileWeights(): tf.Tensor;

  quantiles(): { values: tf.Tensor; weights: tf.Tensor } {
    if (!this.learnt) {
      throw new RangeError(`${this.caller}: there are no quantiles until the layer has an input`);
    }
    const { centre, logGaps } = this.learnt;
    return tf.tidy(() => {
      const last = centre.shape.length - 1;
      const rising = runningTotal(
        tf.concat([tf.zerosLike(centre.read()), logGaps.read().exp()], last),
      );
      const values = rising.sub(rising.mean(last, true)).add(centre.read());
      return { values, weights: this.quantileWeights() };
    });
  }

  /** Adds a set of quantiles for each entry of `shape`: evenly spaced, with mean 0 and variance 1. */
  protected addQuantiles(shape: number[]): void {
    const m = this.options.numQuantiles;
    this.learnt = {
      centre: this.addFilled('centre', [...shape, 1], 0),
      logGaps: this.addFilled('log_gaps', [...shape, m - 1], Math.log(12 / (m * m - 1)) / 2),
    };
  }

  protected addFilled(
    name: string,
    shape: number[],
    value: number,
    trainable = true,
  ): tf.LayerVariable {
    return this.addWeight(
      name,
      shape,
      'float32',
      tf.initializers.constant({ value }),
      undefined,
      trainable,
    );
  }
}
