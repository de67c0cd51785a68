import * as tf from '@tensorflow/tfjs';
import { describeShape } from '../checks/describe.js';
import { checkChoice, checkNumber, checkOptions } from '../checks/options.js';
import type { LineSettings } from '../numeric/line/settings.js';
import { checkAxes } from '../ops/line/layout.js';
import { lineSettings } from '../ops/line/options.js';
import type { LineOptions } from '../ops/line/options.js';
import { untracked } from '../ops/tape.js';
import { alignMask, hasMask } from './masking.js';

/** Raise it when a config or a weight changes its meaning, and keep reading the older ones. */
const FORMAT_VERSION = 1;

const STOCK_KEYS = [
  'inputShape',
  'batchInputShape',
  'batchSize',
  'dtype',
  'name',
  'trainable',
  'weights',
  'inputDType',
] as const;

type StockArgs = NonNullable<ConstructorParameters<typeof tf.layers.Layer>[0]>;

/** What every layer takes: the arguments of any tf.js layer, and the solver's options. */
export interface LineLayerArgs extends StockArgs, Omit<LineOptions, 'weights' | 'mask' | 'squash'> {
  /** As for the operators, except that a function could not be saved. */
  squash?: 'logistic' | 'none';
}

/** @inline */
export type Axes = number | readonly number[];

/** For the layers whose slices may span several axes. */
export type WithAxes<Args> = Omit<Args, 'axis'> & { axis?: Axes };

type SolverOptions<Axis> = Omit<LineSettings, 'squash'> & { axis: Axis };

/** What the layers share: checked options, which are saved in full with a format version. */
export abstract class LineLayer<Own extends object, Axis extends Axes = number>
  extends tf.layers.Layer
{
  /** Defaults are filled in, so that a saved layer does not depend on those of a later release. */
  protected readonly options: SolverOptions<Axis> & Own;

  /** `own` has a key for each option of this layer, with its checked value or its default. */
  constructor(
    protected readonly caller: string,
    args: WithAxes<LineLayerArgs>,
    own: Own,
    { multiAxis = false } = {},
  ) {
    const keys = [
      ...STOCK_KEYS,
      'axis',
      'epsilon',
      'tolerance',
      'maxIterations',
      ...Object.keys(own),
    ];
    checkOptions(caller, args, keys as (keyof LineLayerArgs)[]);
    super(args);
    const { maxIterations } = args;
    const given = { epsilon: args.epsilon, tolerance: args.tolerance, maxIterations };
    const { epsilon, tolerance } = lineSettings(caller, given, []);
    const { axis: named = -1 } = args;
    const check = (one: unknown): number => checkNumber(caller, 'axis', one, { integer: true });
    const axis = (multiAxis && Array.isArray(named) ? named.map(check) : check(named)) as Axis;
    this.options = { axis, epsilon, tolerance, maxIterations, ...own };
    this.supportsMasking = true;
  }

  /** `mask` has the rank of `x`, and sides of 1 where it is repeated. */
  protected abstract transform(
    x: tf.Tensor,
    mask: tf.Tensor | undefined,
    training: boolean,
  ): tf.Tensor;

  /** The sides that take the place of the axes in the output. Absent if it is shaped as the input. */
  protected outputSides?(length: number | null): (number | null)[];

  /** Whether a slice with fewer values than outputs fills only its first outputs, one for each value. */
  protected get hasOutputPerValue(): boolean {
    return false;
  }

  protected axesOf(shape: tf.Shape): number[] {
    const { axis } = this.options;
    const positions = [axis].flat().map((one) => (one < 0 ? one + shape.length : one));
    if (positions.some((position) => position < 1 || position >= shape.length)) {
      throw new RangeError(
        `${this.caller}: axis is ${axis}, but must be an axis of ${describeShape(shape)} other than the batch`,
      );
    }
    return checkAxes(this.caller, axis, shape.length);
  }

  override computeOutputShape(inputShape: tf.Shape | tf.Shape[]): tf.Shape {
    const shape = Array.isArray(inputShape[0])
      ? this.onlyInput(inputShape as tf.Shape[])
      : (inputShape as tf.Shape);
    const axes = this.axesOf(shape);
    if (!this.outputSides) return [...shape];
    const others = shape.filter((_, axis) => !axes.includes(axis));
    return others.toSpliced(
      axes[0],
      0,
      ...this.outputSides(axes.length === 1 ? shape[axes[0]] : null),
    );
  }

  override call(
    inputs: tf.Tensor | tf.Tensor[],
    { training, mask }: { training?: boolean; mask?: tf.Tensor | null } = {},
  ): tf.Tensor {
    const x = Array.isArray(inputs) ? this.onlyInput(inputs) : inputs;
    this.axesOf(x.shape);
    // A model passes its inputs as a list.
    const isStale = mask && Array.isArray(inputs) && !this.isMaskedInModel();
    return tf.tidy(() => {
      const aligned = mask && !isStale ? alignMask(this.caller, mask, x.shape) : undefined;
      return this.transform(x, aligned, training === true);
    });
  }

  override computeMask(
    inputs: tf.Tensor | tf.Tensor[],
    masks?: tf.Tensor | tf.Tensor[],
  ): tf.Tensor {
    const [mask] = [masks].flat();
    // tf.js's own layers return null for no mask, whatever its types say.
    if (!mask) return null as unknown as tf.Tensor;
    const [{ shape }] = [inputs].flat();
    const covered = this.axesOf(shape).filter((axis) => axis < mask.rank);
    if (!this.outputSides || covered.length === 0) return mask;
    const [axis] = covered;
    const [side] = this.outputSides(shape[axis]);
    return untracked(() => {
      const counts = mask.toFloat().sum(covered);
      if (side === undefined) return counts.greater(0);
      const needed = this.hasOutputPerValue ? tf.range(0, side!) : tf.zeros([side!]);
      const present = counts.expandDims(-1).greater(needed);
      const order = [...counts.shape.keys()].toSpliced(axis, 0, counts.rank);
      return present.transpose(order);
    });
  }

  private isMaskedInModel(): boolean {
    const uses = this.inboundNodes.map(({ inputTensors }) => hasMask(inputTensors[0]));
    if (uses.includes(true) && uses.includes(false)) {
      throw new TypeError(
        `${this.caller}: layer '${this.name}' serves both a masked input and one without a mask, ` +
          'which tf.js cannot tell apart. Use a layer for each',
      );
    }
    return !uses.includes(false);
  }

  override getConfig(): tf.serialization.ConfigDict {
    // Saving would turn undefined into null.
    const given = Object.entries(this.options).filter(([, value]) => value !== undefined);
    return { ...super.getConfig(), ...Object.fromEntries(given), formatVersion: FORMAT_VERSION };
  }

  static override fromConfig<Layer extends tf.serialization.Serializable>(
    LayerClass: tf.serialization.SerializableConstructor<Layer>,
    { formatVersion, ...args }: tf.serialization.ConfigDict,
  ): Layer {
    if (formatVersion !== FORMAT_VERSION) {
      throw new RangeError(
        `Layer '${args.name}' was saved in format ${formatVersion}, and this release of tfjs-ot ` +
          `reads up to format ${FORMAT_VERSION}. Update tfjs-ot`,
      );
    }
    // The loader adds this to every config.
    delete args.customObjects;
    return new LayerClass(args);
  }

  private onlyInput<Item>(inputs: Item[]): Item {
    if (inputs.length !== 1)
      throw new RangeError(`${this.caller}: takes one input, not ${inputs.length}`);
    return inputs[0];
  }
}

export function squashOf(
  caller: string,
  { squash = 'logistic' }: Pick<LineLayerArgs, 'squash'>,
): 'logistic' | 'none' {
  return checkChoice(caller, 'squash', squash, ['logistic', 'none'] as const);
}
