// The layers that have no weights. tf.js keeps all class names in one table, hence their prefix.
import * as tf from '@tensorflow/tfjs';
import { checkBoolean, checkNumber } from '../checks/options.js';
import type { OrderOptions } from '../ops/line/options.js';
import { softQuantile } from '../ops/line/soft-quantile.js';
import { softRank } from '../ops/line/soft-rank.js';
import { softSort } from '../ops/line/soft-sort.js';
import { softTopK } from '../ops/line/soft-top-k.js';
import { LineLayer, squashOf } from './line-layer.js';
import type { Axes, LineLayerArgs, WithAxes } from './line-layer.js';

export interface OrderLayerArgs
  extends LineLayerArgs, Pick<OrderOptions, 'descending' | 'numTargets'> {}

export interface SoftTopKLayerArgs extends LineLayerArgs {
  k: number;
}

export interface SoftQuantileLayerArgs extends WithAxes<LineLayerArgs> {
  /** Numbers in [0, 1]. A single number drops the axis. */
  levels: number | readonly number[];
}

type OrderSettings = Pick<OrderLayerArgs, 'descending' | 'numTargets' | 'squash'>;

function orderSettings(caller: string, args: WithAxes<OrderLayerArgs>): OrderSettings {
  const { descending = false, numTargets } = args;
  checkBoolean(caller, 'descending', descending);
  if (numTargets !== undefined) {
    checkNumber(caller, 'numTargets', numTargets, { integer: true, min: 1 });
  }
  return { descending, numTargets, squash: squashOf(caller, args) };
}

export class SoftSort extends LineLayer<OrderSettings> {
  static className = 'OtSoftSort';

  constructor(args: OrderLayerArgs) {
    const caller = 'layers.softSort';
    super(caller, args, orderSettings(caller, args));
  }

  protected override outputSides(length: number | null): (number | null)[] {
    return [this.options.numTargets ?? length];
  }

  protected override get hasOutputPerValue(): boolean {
    return this.options.numTargets === undefined;
  }

  protected transform(x: tf.Tensor, mask?: tf.Tensor): tf.Tensor {
    return softSort(x, { ...this.options, mask });
  }
}

export class SoftRank extends LineLayer<OrderSettings, Axes> {
  static className = 'OtSoftRank';

  constructor(args: WithAxes<OrderLayerArgs>) {
    const caller = 'layers.softRank';
    super(caller, args, orderSettings(caller, args), { multiAxis: true });
  }

  protected transform(x: tf.Tensor, mask?: tf.Tensor): tf.Tensor {
    return softRank(x, { ...this.options, mask });
  }
}

export class SoftTopK extends LineLayer<Pick<SoftTopKLayerArgs, 'k' | 'squash'>> {
  static className = 'OtSoftTopK';

  constructor(args: SoftTopKLayerArgs) {
    const caller = 'layers.softTopK';
    const k = checkNumber(caller, 'k', args?.k, { integer: true, min: 1 });
    super(caller, args, { k, squash: squashOf(caller, args) });
  }

  protected override outputSides(length: number | null): number[] {
    return [checkNumber(this.caller, 'k', this.options.k, { max: length ?? undefined })];
  }

  protected override get hasOutputPerValue(): boolean {
    return true;
  }

  protected transform(x: tf.Tensor, mask?: tf.Tensor): tf.Tensor {
    const { k, ...options } = this.options;
    return softTopK(x, k, { ...options, mask });
  }
}

export class SoftQuantile extends LineLayer<
  Pick<SoftQuantileLayerArgs, 'levels' | 'squash'>,
  Axes
> {
  static className = 'OtSoftQuantile';

  constructor(args: SoftQuantileLayerArgs) {
    const caller = 'layers.softQuantile';
    const check = (level: unknown, name: string): number =>
      checkNumber(caller, name, level, { min: 0, max: 1 });
    const given = args?.levels;
    const levels =
      Array.isArray(given) && given.length > 0
        ? given.map((level, k) => check(level, `levels[${k}]`))
        : check(given, 'levels');
    super(caller, args, { levels, squash: squashOf(caller, args) }, { multiAxis: true });
  }

  protected override outputSides(): number[] {
    const { levels } = this.options;
    return typeof levels === 'number' ? [] : [levels.length];
  }

  protected transform(x: tf.Tensor, mask?: tf.Tensor): tf.Tensor {
    const { levels, ...options } = this.options;
    return softQuantile(x, levels, { ...options, mask });
  }
}

for (const layer of [SoftSort, SoftRank, SoftTopK, SoftQuantile])
  tf.serialization.registerClass(layer);
