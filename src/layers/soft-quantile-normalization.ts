import * as tf from '@tensorflow/tfjs';
import { softQuantileNormalize } from '../ops/line/soft-quantile-normalize.js';
import { LearntQuantiles } from './learnt-quantiles.js';
import type { QuantileLayerArgs } from './learnt-quantiles.js';
import { squashOf } from './line-layer.js';
import type { Axes, WithAxes } from './line-layer.js';

export class SoftQuantileNormalization extends LearntQuantiles<
  Pick<QuantileLayerArgs, 'squash'>,
  Axes
> {
  static className = 'OtSoftQuantileNormalization';
  private logits!: tf.LayerVariable;

  constructor(args: WithAxes<QuantileLayerArgs>) {
    const caller = 'layers.softQuantileNormalization';
    super(caller, args, { squash: squashOf(caller, args) }, { multiAxis: true });
  }

  override build(): void {
    this.addQuantiles([]);
    this.logits = this.addFilled('weight_logits', [this.options.numQuantiles], 0);
    this.built = true;
  }

  protected quantileWeights(): tf.Tensor {
    return tf.softmax(this.logits.read());
  }

  protected transform(x: tf.Tensor, mask?: tf.Tensor): tf.Tensor {
    const { axis, epsilon, squash, tolerance, maxIterations } = this.options;
    const { values, weights: targetWeights } = this.quantiles();
    return softQuantileNormalize(x, values, {
      axis,
      mask,
      epsilon,
      squash,
      tolerance,
      maxIterations,
      targetWeights,
    });
  }
}

tf.serialization.registerClass(SoftQuantileNormalization);
