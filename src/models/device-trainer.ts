import * as tf from '@tensorflow/tfjs';
import { inflate, rowLosses, unroll } from './graph.js';
import type { Observed } from './graph.js';
import { separateMissing } from './host/maps.js';
import { ADAM, penaltyOn } from './trainer.js';
import type { Job, Moments, Rates, Trainer } from './trainer.js';
import { mapWeights, weightSpecs } from './weights.js';
import type { WeightName, Weights } from './weights.js';

type Tensors = Weights<tf.Tensor>;

/** Some rows of one weight, with Adam's state if it is trained. */
type Part = { value: tf.Variable } & Partial<Moments<tf.Variable>>;

/**
 * Takes the same steps as the host's trainer, by autodiff, and reads nothing back. Each batch keeps
 * its rows of the weights in tensors of its own, so a step gathers and scatters nothing.
 */
export class DeviceTrainer implements Trainer {
  private readonly blocks: Weights<Part>[];
  /** Where each feature is among the batches' rows, laid end to end. */
  private readonly positions: tf.Tensor;
  // For QMFQ, as in host/step.ts.
  private readonly mass: tf.Variable;
  private readonly totalPull: tf.Variable;
  private readonly pulls: tf.Variable[];

  constructor(private readonly job: Job) {
    const { architecture, batches, weights, moments } = job;
    const upload = (name: WeightName, rows: ArrayLike<number>, width: number): Part => {
      const arrays = Object.entries({ value: weights[name], ...moments[name] });
      const variables = arrays.flatMap(([key, whole]) => {
        if (whole.length === 0) return [];
        const part = new Float32Array(rows.length * width);
        for (let at = 0; at < part.length; at++) {
          part[at] = whole[rows[Math.floor(at / width)] * width + (at % width)];
        }
        return [[key, tf.tidy(() => tf.tensor(part, [rows.length, width]).variable())]];
      });
      return Object.fromEntries(variables);
    };
    const logV = upload('logV', [...Array(architecture.rank).keys()], architecture.samples);
    this.blocks = batches.map((rows) =>
      mapWeights(architecture, ({ name, shape }) =>
        name === 'logV' ? logV : upload(name, rows, shape[1]),
      ),
    );
    const positions = new Int32Array(architecture.features);
    batches.flatMap((rows) => [...rows]).forEach((row, at) => (positions[row] = at));
    this.positions = tf.tensor(positions, [positions.length, 1]);
    this.mass = tf.tidy(() => this.assemble('logU', 'value').exp().sum(0).variable());
    const zeros = (): tf.Variable => tf.tidy(() => tf.zerosLike(logV.value).variable());
    this.totalPull = zeros();
    this.pulls = architecture.kind === 'qmfq' ? batches.map(zeros) : [];
  }

  step(batch: number, rates: Rates): tf.Tensor {
    const { architecture, lossUnit } = this.job;
    const block = this.blocks[batch];
    const trained = weightSpecs(architecture).filter((spec) => spec.trainable);
    return tf.tidy(() => {
      const [x] = this.observe(batch, 1);
      const { gradients, losses, state } = this.differentiate(batch, x);
      const meanLosses = losses.div(x.present.sum(1, true).maximum(1));
      for (const { name } of trained) {
        const part = block[name] as Required<Part>;
        const penalty = penaltyOn(name, architecture) / lossUnit;
        let slope = gradients[name];
        if (penalty) slope = part.value.sub(part.start).mul(meanLosses.mul(penalty)).add(slope);
        adam(part, slope, name === 'logV' ? rates.logV : rates.rows);
      }
      if (state.logU) {
        this.mass.assign(this.mass.add(state.logU.exp().sub(block.logU.value.exp()).sum(0)));
        this.totalPull.assign(this.totalPull.sub(this.pulls[batch]).add(gradients.logV));
        this.pulls[batch].assign(gradients.logV);
        for (const [name, value] of Object.entries(state)) {
          block[name as WeightName].value.assign(value);
        }
      }
      return losses.sum(0);
    });
  }

  evaluate(batch: number): tf.Tensor {
    const { architecture } = this.job;
    return tf.tidy(() => {
      const y = inflate(architecture, this.weightsOf(batch));
      return tf.concat(this.observe(batch, 2).map((x) => rowLosses(architecture, x, y).sum(0)));
    });
  }

  snapshot(): Tensors {
    return mapWeights(this.job.architecture, ({ name }) => this.assemble(name, 'value'));
  }

  async finish(): Promise<void> {
    const { architecture, moments } = this.job;
    for (const { name, trainable } of weightSpecs(architecture)) {
      for (const key of trainable ? (['first', 'second'] as const) : []) {
        const whole = this.assemble(name, key);
        moments[name][key].set(await whole.data());
        whole.dispose();
      }
    }
    tf.dispose([
      this.blocks,
      this.positions,
      this.mass,
      this.totalPull,
      this.pulls,
    ] as tf.TensorContainer);
  }

  /** For QMFQ, `state` is what the unrolled updates reach, and `gradients.logV` is taken there. */
  private differentiate(
    batch: number,
    x: Observed,
  ): { gradients: Tensors; losses: tf.Tensor; state: Partial<Tensors> } {
    const { architecture, lossUnit } = this.job;
    const weights = this.weightsOf(batch);
    const names = weightSpecs(architecture).flatMap(({ name, trainable }) =>
      trainable ? name : [],
    );
    const inputs = names.map((name) => weights[name]);
    const isUnrolled = architecture.kind === 'qmfq';
    const probe = tf.zerosLike(weights.logV);
    // The gradient's scope frees all that is not kept.
    let kept: Partial<Tensors> & { losses?: tf.Tensor } = {};
    const slopes = tf.grads(() => {
      if (isUnrolled) Object.assign(weights, (kept = unroll(architecture, weights, x, this.mass)));
      const y = inflate(architecture, { ...weights, logV: weights.logV.add(probe) });
      kept.losses = rowLosses(architecture, x, y);
      Object.values(kept).forEach(tf.keep);
      const loss = kept.losses.sum().div(lossUnit);
      return isUnrolled
        ? loss.add(this.totalPull.sub(this.pulls[batch]).mul(weights.logV).sum())
        : loss;
    })([...inputs, probe]);
    const { losses, ...state } = Object.fromEntries(
      Object.entries(kept).map(([key, value]) => [key, value.clone()]),
    );
    tf.dispose(kept);
    const gradients = Object.fromEntries([...names, 'logV'].map((name, k) => [name, slopes[k]]));
    return { gradients: gradients as Tensors, losses, state };
  }

  private weightsOf(batch: number): Tensors {
    return mapWeights(this.job.architecture, ({ name }) => this.blocks[batch][name].value);
  }

  private assemble(name: WeightName, key: keyof Part): tf.Tensor {
    const parts = this.blocks.map((block) => block[name][key]!);
    return tf.tidy(() =>
      name === 'logV' ? parts[0].clone() : tf.gatherND(tf.concat(parts), this.positions),
    );
  }

  /** Uploads a batch's training entries and, if `count` is 2, its held-out ones. */
  private observe(batch: number, count: number): Observed[] {
    const rows = this.job.batches[batch];
    const n = this.job.architecture.samples;
    const tables = Array.from({ length: count }, () => new Float32Array(rows.length * n));
    rows.forEach((row, slot) => {
      const [training, heldOut] = tables.map((table) => table.subarray(slot * n, (slot + 1) * n));
      this.job.split.readRow(row, training, heldOut);
    });
    return tables.map((table) => {
      const [values, present] = [table.slice(), table.slice()];
      separateMissing(table, values, present);
      const shape = [rows.length, n];
      return { values: tf.tensor(values, shape), present: tf.tensor(present, shape) };
    });
  }
}

function adam({ value, first, second }: Required<Part>, slope: tf.Tensor, rate: number): void {
  const { beta1, beta2, epsilon } = ADAM;
  first.assign(first.mul(beta1).add(slope.mul(1 - beta1)));
  second.assign(second.mul(beta2).add(slope.square().mul(1 - beta2)));
  value.assign(value.sub(first.mul(rate).div(second.sqrt().add(epsilon))));
}
