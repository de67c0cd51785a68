import * as tf from '@tensorflow/tfjs';
import { describeShape } from '../checks/describe.js';
import { checkNumber } from '../checks/options.js';
import { toTensor } from '../ops/input.js';
import { applyFrozenMap } from '../ops/line/frozen-map.js';
import { replaceZeros } from '../ops/replace-zeros.js';
import { softQuantile } from '../ops/line/soft-quantile.js';
import { transportOnLine } from '../ops/line/transport.js';
import { untracked } from '../ops/tape.js';
import { LearntQuantiles } from './learnt-quantiles.js';
import type { QuantileLayerArgs } from './learnt-quantiles.js';

export interface QuantileBatchNormalizationArgs extends Omit<QuantileLayerArgs, 'squash'> {
  /** The axis of the features. Each is normalised over all the other axes. Default: the last. */
  axis?: number;
  /** The share of its weight that an earlier batch keeps in the frozen map. Default: 0.99. */
  momentum?: number;
}

/** The interquartile range of a normal distribution, in standard deviations. */
const NORMAL_RANGE = 1.349;

type Statistic = 'median' | 'spread' | 'potential';

export class QuantileBatchNormalization extends LearntQuantiles<{ momentum: number }> {
  static className = 'OtQuantileBatchNormalization';
  private features = 0;
  private moving!: Record<Statistic | 'weight', tf.LayerVariable>;

  constructor(args: QuantileBatchNormalizationArgs) {
    const caller = 'layers.quantileBatchNormalization';
    const momentum = checkNumber(caller, 'momentum', args.momentum ?? 0.99, { min: 0, max: 1 });
    super(caller, args, { momentum });
    checkNumber(caller, 'epsilon', this.options.epsilon, { above: 0 });
  }

  override build(inputShape: tf.Shape | tf.Shape[]): void {
    const shape = this.computeOutputShape(inputShape);
    const features = shape[this.axisOf(shape)];
    if (!features) {
      throw new RangeError(
        `${this.caller}: the number of features is unknown in ${describeShape(shape)}`,
      );
    }
    this.features = features;
    this.inputSpec = [
      new tf.InputSpec({ ndim: shape.length, axes: { [this.axisOf(shape)]: features } }),
    ];
    this.addQuantiles([features]);
    this.moving = {
      median: this.addFilled('moving_median', [features, 1], 0, false),
      spread: this.addFilled('moving_spread', [features, 1], 1, false),
      potential: this.addFilled(
        'moving_potential',
        [features, this.options.numQuantiles],
        0,
        false,
      ),
      weight: this.addFilled('moving_weight', [1], 0, false),
    };
    this.built = true;
  }

  protected quantileWeights(): tf.Tensor {
    const m = this.options.numQuantiles;
    return tf.fill([this.features, m], 1 / m);
  }

  protected transform(input: tf.Tensor, training: boolean): tf.Tensor {
    const x = toTensor(this.caller, 'input', input);
    const { features } = this;
    const outer = tf.util.sizeFromShape(x.shape.slice(0, this.axisOf(x.shape)));
    const rows = x.reshape([outer, features, -1]).transpose([1, 0, 2]).reshape([features, -1]);
    const mapped = training && this.trainable ? this.normalizeBatch(rows) : this.applyFrozen(rows);
    return mapped.reshape([features, outer, -1]).transpose([1, 0, 2]).reshape(x.shape);
  }

  private normalizeBatch(rows: tf.Tensor): tf.Tensor {
    // With the mean and the standard deviation, one outlier would flatten the rest of the batch.
    const [low, median, high] = tf.split(
      softQuantile(rows, [0.25, 0.5, 0.75], { epsilon: 0 }),
      3,
      1,
    );
    const offsets = rows.sub(median);
    // A feature that is mostly one value has no interquartile range, and a constant one no spread.
    const spread = replaceZeros(high.sub(low).div(NORMAL_RANGE), offsets.abs().mean(1, true));
    const x = tf.sigmoid(offsets.div(replaceZeros(spread, 1)));
    const { values: carried, weights: targetWeights } = this.quantiles();
    const { epsilon, tolerance, maxIterations } = this.options;
    const { output, potential } = transportOnLine(
      this.caller,
      { x, targetWeights, carried },
      { epsilon, tolerance, maxIterations, squash: false, readout: 'toSources' },
    );
    this.updateAverages({ median, spread, potential }, rows.shape[1]!);
    return output;
  }

  /**
   * Updates the moving averages. Each batch is weighted by its size less one, so the initial values
   * count for nothing, and a short last batch for little.
   */
  private updateAverages(batch: Record<Statistic, tf.Tensor>, size: number): void {
    if (size < 2) return;
    untracked(() => {
      const total = this.moving.weight
        .read()
        .mul(this.options.momentum)
        .add(size - 1);
      this.moving.weight.write(total);
      const rate = tf.div(size - 1, total);
      for (const [name, latest] of Object.entries(batch)) {
        const average = this.moving[name as Statistic];
        average.write(latest.sub(average.read()).mul(rate).add(average.read()));
      }
      return {};
    });
  }

  private applyFrozen(rows: tf.Tensor): tf.Tensor {
    const { median, spread, potential } = this.moving;
    return applyFrozenMap(rows, {
      mean: median.read(),
      deviation: spread.read(),
      potential: potential.read(),
      quantiles: this.quantiles().values,
      epsilon: this.options.epsilon,
    });
  }
}

tf.serialization.registerClass(QuantileBatchNormalization);
