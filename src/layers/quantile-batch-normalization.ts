import * as tf from '@tensorflow/tfjs';
import { describeShape } from '../checks/describe.js';
import { checkNumber } from '../checks/options.js';
import { readInput } from '../ops/input.js';
import { SliceArguments } from '../ops/line/arguments.js';
import { applyFrozenMap } from '../ops/line/frozen-map.js';
import { SliceLayout } from '../ops/line/layout.js';
import { applyMask } from '../ops/mask.js';
import { softQuantile } from '../ops/line/soft-quantile.js';
import { transportOnLine } from '../ops/line/transport.js';
import { constantEntriesOf, entriesOf, largestOver, sumOver, tabulate } from '../ops/tabulate.js';
import type { Expression, Index } from '../ops/tabulate.js';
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
    const [axis] = this.axesOf(shape);
    const features = shape[axis];
    if (!features) {
      throw new RangeError(
        `${this.caller}: the number of features is unknown in ${describeShape(shape)}`,
      );
    }
    this.features = features;
    this.inputSpec = [new tf.InputSpec({ ndim: shape.length, axes: { [axis]: features } })];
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

  protected transform(
    input: tf.Tensor,
    given: tf.Tensor | undefined,
    training: boolean,
  ): tf.Tensor {
    const [featureAxis] = this.axesOf(input.shape);
    const others = [...input.shape.keys()].filter((axis) => axis !== featureAxis);
    const layout = new SliceLayout(input.shape, others);
    const slices = new SliceArguments(this.caller, 'input', layout, given);
    const { mask } = slices;
    const keep = (rows: tf.Tensor): tf.Tensor => (mask ? applyMask(rows, mask) : rows);
    const rows = keep(slices.values('input', readInput(this.caller, 'input', input)));
    const isLearning = training && this.trainable;
    return layout.fromRows(
      isLearning ? this.normalizeBatch(rows, mask) : keep(this.applyFrozen(rows)),
    );
  }

  private normalizeBatch(rows: tf.Tensor, mask?: tf.Tensor): tf.Tensor {
    const sizes = mask ? mask.sum(1, true) : tf.tensor([[rows.shape[1]!]]);
    const { x, median, spread } = squashRobustly(rows, sizes, mask);
    const { values: carried, weights: targetWeights } = this.quantiles();
    const { epsilon, tolerance, maxIterations } = this.options;
    const { output, potential } = transportOnLine(
      this.caller,
      { x, mask, targetWeights, carried },
      {
        epsilon,
        tolerance,
        maxIterations,
        squash: false,
        readout: 'toSources',
        constants: ['targetWeights'],
        withPotential: true,
      },
    );
    this.updateAverages({ median, spread, potential: potential! }, sizes);
    return output;
  }

  /**
   * Updates the moving averages. Each batch is weighted by its size less one, so the initial values
   * count for nothing, and a short last batch for little.
   */
  private updateAverages(batch: Record<Statistic, tf.Tensor>, sizes: tf.Tensor): void {
    untracked(() => {
      const { weight } = this.moving;
      const [size, earlier] = [sizes, weight.read().reshape([1, 1])].map(entriesOf);
      const own = (feature: Index): Expression => {
        const others = size(feature, 0).sub(1);
        return others.onlyWhere(others);
      };
      // The features share one total, although a mask can leave them different numbers of values.
      const largest = largestOver(sizes.shape[0], own);
      const forgotten = earlier(0, 0).mul(1 - this.options.momentum);
      const kept = earlier(0, 0).sub(forgotten.onlyWhere(largest));
      const rates = tabulate(sizes.shape, (i) => own(i).div(kept.add(own(i)).or(1)));
      weight.write(tabulate([1, 1], () => kept.add(largest)).reshape([1]));
      for (const [name, statistic] of Object.entries(batch)) {
        const variable = this.moving[name as Statistic];
        const [latest, average, rate] = [statistic, variable.read(), rates].map(entriesOf);
        variable.write(
          tabulate(statistic.shape, (i, j) =>
            latest(i, j).sub(average(i, j)).mul(rate(i, 0)).add(average(i, j)),
          ),
        );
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

/**
 * The sigmoid of each row's scores about its median. With the mean and the standard deviation, one
 * outlier would flatten the rest of the batch.
 */
function squashRobustly(
  rows: tf.Tensor,
  sizes: tf.Tensor,
  mask?: tf.Tensor,
): Record<'x' | 'median' | 'spread', tf.Tensor> {
  const [features, n] = rows.shape;
  const quartiles = softQuantile(rows, [0.25, 0.5, 0.75], { epsilon: 0, mask });
  const [value, quartile] = [rows, quartiles].map(entriesOf);
  const size = constantEntriesOf(sizes);
  const offset = (i: Index, j: Index): Expression => {
    const distance = value(i, j).sub(quartile(i, 1));
    return mask ? distance.mul(constantEntriesOf(mask)(i, j)) : distance;
  };
  // A feature that is mostly one value has no interquartile range, and a constant one no spread.
  const spread = tabulate([features, 1], (i) => {
    const meanDistance = sumOver(n, (j) => offset(i, j).abs()).div(size(i, 0).or(1));
    return quartile(i, 2).sub(quartile(i, 0)).div(NORMAL_RANGE).or(meanDistance);
  });
  const x = tabulate(rows.shape, (i, j) =>
    offset(i, j).div(entriesOf(spread)(i, 0).or(1)).sigmoid(),
  );
  return { x, median: tabulate([features, 1], (i) => quartile(i, 1)), spread };
}

tf.serialization.registerClass(QuantileBatchNormalization);
