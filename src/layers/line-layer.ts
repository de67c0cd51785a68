import * as tf from '@tensorflow/tfjs';
import { describeShape } from '../checks/describe.js';
import { checkChoice, checkNumber, checkOptions } from '../checks/options.js';
import type { LineSettings } from '../numeric/line/solver.js';
import { lineSettings } from '../ops/line/options.js';
import type { LineOptions } from '../ops/line/options.js';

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
export interface LineLayerArgs extends StockArgs, Omit<LineOptions, 'weights' | 'squash'> {
  /** As for the operators, except that a function could not be saved. */
  squash?: 'logistic' | 'none';
}

type SolverOptions = Omit<LineSettings, 'squash'> & { axis: number };

/** What the layers share: checked options, which are saved in full with a format version. */
export abstract class LineLayer<Own extends object> extends tf.layers.Layer {
  /** Defaults are filled in, so that a saved layer does not depend on those of a later release. */
  protected readonly options: SolverOptions & Own;

  /** `own` has a key for each option of this layer, with its checked value or its default. */
  constructor(
    protected readonly caller: string,
    args: LineLayerArgs,
    own: Own,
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
    const axis = checkNumber(caller, 'axis', args.axis ?? -1, { integer: true });
    this.options = { axis, epsilon, tolerance, maxIterations, ...own };
  }

  protected abstract transform(x: tf.Tensor, training: boolean): tf.Tensor;

  /** The sides that take the place of the axis in the output. */
  protected outputSides(length: number | null): (number | null)[] {
    return [length];
  }

  protected axisOf(shape: tf.Shape): number {
    const { axis } = this.options;
    const position = axis < 0 ? axis + shape.length : axis;
    if (position < 1 || position >= shape.length) {
      throw new RangeError(
        `${this.caller}: axis is ${axis}, but must be an axis of ${describeShape(shape)} other than the batch`,
      );
    }
    return position;
  }

  override computeOutputShape(inputShape: tf.Shape | tf.Shape[]): tf.Shape {
    const shape = Array.isArray(inputShape[0])
      ? this.onlyInput(inputShape as tf.Shape[])
      : (inputShape as tf.Shape);
    const axis = this.axisOf(shape);
    return shape.toSpliced(axis, 1, ...this.outputSides(shape[axis]));
  }

  override call(
    inputs: tf.Tensor | tf.Tensor[],
    { training }: { training?: boolean } = {},
  ): tf.Tensor {
    const x = Array.isArray(inputs) ? this.onlyInput(inputs) : inputs;
    this.axisOf(x.shape);
    return tf.tidy(() => this.transform(x, training === true));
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
  { squash = 'logistic' }: LineLayerArgs,
): 'logistic' | 'none' {
  return checkChoice(caller, 'squash', squash, ['logistic', 'none'] as const);
}
