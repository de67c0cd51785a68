import * as tf from '@tensorflow/tfjs';
import { untracked, withGradient } from '../../ops/tape.js';
import type { ModelGraph } from '../definitions/definition.js';
import { GRAPHS } from '../definitions/index.js';
import type { Architecture } from '../settings.js';
import type { Observed, UnrolledWeights } from './graph.js';
import { readBack } from './read-back.js';
import { toTensors } from './tensors.js';
import { encoderSpecs, mapWeights } from './weights.js';
import type { Encoder, EncoderName, WeightName, Weights, WeightSpec } from './weights.js';

/** `rows` is [count, 1]. tf.gather's gradient is slow on the cpu backend and missing on wasm. */
function gatherRows(table: tf.Tensor, rows: tf.Tensor): tf.Tensor {
  const { value } = untracked(() => ({ value: tf.gatherND(table, rows) }));
  return withGradient(value, [table], [rows], (dy, [saved]) => [
    tf.scatterND(saved, dy, table.shape),
  ]);
}

function observe(x: tf.Tensor): Observed {
  const missing = tf.isNaN(x);
  return { values: tf.where(missing, tf.zerosLike(x), x), present: tf.sub(1, missing.toFloat()) };
}

/**
 * Holds a factorisation's weights, and maps feature indices [batch, 1] to their reconstructions
 * [batch, samples]. QMFQ takes those rows of the data as a second input.
 */
export class FactorizationLayer extends tf.layers.Layer {
  static readonly className = 'OtFactorization';
  readonly architecture: Architecture;
  readonly graph: ModelGraph;
  readonly specs: WeightSpec[];
  private variables!: Weights<tf.LayerVariable>;
  private readonly encoder = new Map<EncoderName, tf.LayerVariable>();

  constructor(config: { architecture: Architecture; name?: string }) {
    super(config);
    this.architecture = config.architecture;
    this.graph = GRAPHS[this.architecture.kind];
    this.specs = this.graph.weights(this.architecture);
  }

  override build(): void {
    const add = ({ name, shape, trainable }: WeightSpec<string>): tf.LayerVariable =>
      this.addWeight(name, shape, 'float32', tf.initializers.zeros(), undefined, trainable);
    this.variables = mapWeights(this.specs, add);
    for (const spec of encoderSpecs(this.architecture)) this.encoder.set(spec.name, add(spec));
    this.built = true;
  }

  /** The variables themselves or, given `rows` [count, 1], what those features use of them. */
  read(rows?: tf.Tensor): Weights<tf.Tensor> {
    return mapWeights(this.specs, ({ name }) => {
      const whole = this.variables[name].read();
      return rows && name !== 'logV' ? gatherRows(whole, rows) : whole;
    });
  }

  async download(): Promise<Weights<Float32Array>> {
    const arrays = mapWeights(this.specs, () => new Float32Array());
    for (const [name, tensor] of Object.entries(this.read())) {
      arrays[name as WeightName] = new Float32Array(await readBack(tensor));
    }
    return arrays;
  }

  upload(arrays: Weights<Float32Array>): void {
    tf.tidy(() => this.write(toTensors(this.specs, arrays)));
  }

  async downloadEncoder(): Promise<Encoder | undefined> {
    if (!this.architecture.hasEncoder) return undefined;
    const arrays = {} as Encoder;
    for (const [name, variable] of this.encoder) {
      arrays[name] = new Float32Array(await readBack(variable.read()));
    }
    return arrays;
  }

  uploadEncoder(arrays: Encoder): void {
    for (const [name, variable] of this.encoder) {
      tf.tidy(() => void variable.write(tf.tensor(arrays[name], variable.shape as number[])));
    }
  }

  write(weights: Partial<Weights<tf.Tensor>>): void {
    for (const [name, value] of Object.entries(weights)) {
      this.variables[name as WeightName].write(value);
    }
  }

  override computeOutputShape(): tf.Shape {
    return [null, this.architecture.samples];
  }

  override call(inputs: tf.Tensor | tf.Tensor[], { training }: { training?: boolean }): tf.Tensor {
    const { graph, architecture } = this;
    return tf.tidy(() => {
      const [indices, x] = [inputs].flat();
      const rows = indices.toInt();
      const weights = this.read(rows);
      if (!x || !graph.unroll) return graph.reconstruct(architecture, weights);
      const columnSums = this.read().logU.exp().sum(0);
      const unrolled = graph.unroll(architecture, weights, observe(x), columnSums);
      const output = graph.reconstruct(architecture, { ...weights, ...unrolled });
      if (training) this.storeUnrolled(rows, weights, unrolled);
      return output;
    });
  }

  override getConfig(): tf.serialization.ConfigDict {
    return { ...super.getConfig(), architecture: { ...this.architecture } };
  }

  /** Like the moving averages of batch normalisation, these weights follow the training batches. */
  private storeUnrolled(rows: tf.Tensor, before: UnrolledWeights, after: UnrolledWeights): void {
    const whole = this.read();
    const withNewRows = (name: 'logU' | 'deflatingMap'): tf.Tensor => {
      const change = after[name].sub(before[name]);
      return whole[name].add(tf.scatterND(rows, change, whole[name].shape));
    };
    this.write({
      logU: withNewRows('logU'),
      logV: after.logV,
      deflatingMap: withNewRows('deflatingMap'),
    });
  }
}
tf.serialization.registerClass(FactorizationLayer);

export function buildNetwork(architecture: Architecture): tf.LayersModel {
  const layer = new FactorizationLayer({ architecture, name: 'factorization' });
  const inputs = [tf.input({ shape: [1], dtype: 'int32' })];
  if (layer.graph.unroll) inputs.push(tf.input({ shape: [architecture.samples] }));
  return tf.model({ inputs, outputs: layer.apply(inputs) as tf.SymbolicTensor });
}

export function layerOf(network: tf.LayersModel): FactorizationLayer {
  return network.layers.at(-1) as FactorizationLayer;
}
