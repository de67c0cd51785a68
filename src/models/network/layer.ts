import * as tf from '@tensorflow/tfjs';
import { untracked, withGradient } from '../../ops/tape.js';
import { inflate, unroll } from '../graph.js';
import type { Architecture } from '../settings.js';
import { mapWeights, toTensors } from '../weights.js';
import type { WeightName, Weights } from '../weights.js';

/** `rows` is [count, 1]. tf.gather's gradient is slow on the cpu backend and missing on wasm. */
function gatherRows(table: tf.Tensor, rows: tf.Tensor): tf.Tensor {
  const { value } = untracked(() => ({ value: tf.gatherND(table, rows) }));
  return withGradient(value, [table], [rows], (dy, [saved]) => [
    tf.scatterND(saved, dy, table.shape),
  ]);
}

/**
 * Holds a factorisation's weights, and maps feature indices [batch, 1] to their reconstructions
 * [batch, samples]. QMFQ takes those rows of the data as a second input.
 */
export class FactorizationLayer extends tf.layers.Layer {
  static readonly className = 'OtFactorization';
  readonly architecture: Architecture;
  private variables!: Weights<tf.LayerVariable>;

  constructor(config: { architecture: Architecture; name?: string }) {
    super(config);
    this.architecture = config.architecture;
  }

  override build(): void {
    this.variables = mapWeights(this.architecture, ({ name, shape, trainable }) =>
      this.addWeight(name, shape, 'float32', tf.initializers.zeros(), undefined, trainable),
    );
    this.built = true;
  }

  /** The variables themselves or, given `rows` [count, 1], what those features use of them. */
  read(rows?: tf.Tensor): Weights<tf.Tensor> {
    return mapWeights(this.architecture, ({ name }) => {
      const whole = this.variables[name].read();
      return rows && name !== 'logV' ? gatherRows(whole, rows) : whole;
    });
  }

  async download(): Promise<Weights<Float32Array>> {
    const arrays = mapWeights(this.architecture, () => new Float32Array());
    for (const [name, tensor] of Object.entries(this.read())) {
      arrays[name as WeightName] = new Float32Array(await tensor.data());
    }
    return arrays;
  }

  upload(arrays: Weights<Float32Array>): void {
    tf.tidy(() => this.write(toTensors(this.architecture, arrays)));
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
    return tf.tidy(() => {
      const [indices, x] = [inputs].flat();
      const rows = indices.toInt();
      const weights = this.read(rows);
      if (!x) return inflate(this.architecture, weights);
      const whole = this.read();
      const missing = tf.isNaN(x);
      const observed = {
        values: tf.where(missing, tf.zerosLike(x), x),
        present: tf.sub(1, missing.toFloat()),
      };
      const state = unroll(this.architecture, weights, observed, whole.logU.exp().sum(0));
      const output = inflate(this.architecture, { ...weights, ...state });
      if (training) {
        // Like the moving averages of batch normalisation, these follow the training batches.
        for (const name of ['logU', 'deflatingMap'] as const) {
          const change = state[name].sub(weights[name]);
          state[name] = whole[name].add(tf.scatterND(rows, change, whole[name].shape));
        }
        this.write(state);
      }
      return output;
    });
  }

  override getConfig(): tf.serialization.ConfigDict {
    return { ...super.getConfig(), architecture: { ...this.architecture } };
  }
}
tf.serialization.registerClass(FactorizationLayer);

export function buildNetwork(architecture: Architecture): tf.LayersModel {
  const inputs = [tf.input({ shape: [1], dtype: 'int32' })];
  if (architecture.kind === 'qmfq') inputs.push(tf.input({ shape: [architecture.samples] }));
  const layer = new FactorizationLayer({ architecture, name: 'factorization' });
  return tf.model({ inputs, outputs: layer.apply(inputs) as tf.SymbolicTensor });
}

export function layerOf(network: tf.LayersModel): FactorizationLayer {
  return network.layers.at(-1) as FactorizationLayer;
}
