import * as tf from '@tensorflow/tfjs';
import { checkedKernels } from '../../kernels/select.js';
import { BETA1, BETA2 } from '../../numeric/adam.js';
import { entriesOf, tabulate } from '../../ops/tabulate.js';
import type { Expression, Index } from '../../ops/tabulate.js';
import { separateMissing } from '../data/missing.js';
import { rowLosses } from '../network/graph.js';
import type { Observed, UnrolledWeights } from '../network/graph.js';
import { checkContext, readBack } from '../network/read-back.js';
import { scaleTensor } from '../network/units.js';
import { mapWeights } from '../network/weights.js';
import type { WeightName, Weights, WeightSpec } from '../network/weights.js';
import type { Rates } from './learning-rate.js';
import type { WeightState } from './optimizer-state.js';
import { ADAM_EPSILON, penaltyOn } from './penalty.js';
import type { Job, Trainer } from './trainer.js';

type Tensors = Weights<tf.Tensor>;

/** Some rows of one weight, with the optimiser's state if it is trained. */
type Block = { value: tf.Variable } & Partial<WeightState<tf.Variable>>;

/** What a step on unrolled factors needs of the other batches. See host/unrolled-step.ts. */
type SharedTotals = {
  /** The column sums of U. */
  columnSums: tf.Variable;
  /** The gradient for log V of each batch's loss, at its last step. */
  batchGradients: tf.Variable[];
  /** Their sum. */
  totalGradient: tf.Variable;
};

interface Differentiated {
  /** If the factors are unrolled, that of `logV` is taken where the updates leave it. */
  gradients: Tensors;
  /** The summed loss of each row. */
  losses: tf.Tensor;
  unrolled?: UnrolledWeights;
}

/**
 * Takes the same steps as the host's trainer, by autodiff, and reads nothing back. Each batch keeps
 * its rows of the weights in tensors of its own, so a step gathers and scatters nothing.
 */
export class DeviceTrainer implements Trainer {
  private readonly trained: WeightSpec[];
  /** For each batch. They all share one block of `logV`. */
  private readonly blocks: Weights<Block>[];
  /** Where each feature is among the batches' rows, laid end to end. */
  private readonly positions: tf.Tensor;
  private readonly totals?: SharedTotals;

  constructor(private readonly job: Job) {
    // NMF calls no kernel of ours, so nothing else would refuse the device.
    checkedKernels();
    const { definition, architecture, specs, batches } = job;
    const { features, samples, rank } = architecture;
    this.trained = specs.filter(({ trainable }) => trainable);
    const logV = this.uploadBlock('logV', Int32Array.from(Array(rank).keys()), samples);
    this.blocks = batches.map((rows) =>
      mapWeights(specs, ({ name, shape }) =>
        name === 'logV' ? logV : this.uploadBlock(name, rows, shape[1]),
      ),
    );
    const positions = new Int32Array(features);
    batches.flatMap((rows) => [...rows]).forEach((row, at) => (positions[row] = at));
    this.positions = tf.tensor(positions, [features, 1]);
    if (definition.graph.unroll) {
      this.totals = tf.tidy(() => ({
        columnSums: this.assemble('logU', 'value').exp().sum(0).variable(),
        batchGradients: batches.map(() => tf.zerosLike(logV.value).variable()),
        totalGradient: tf.zerosLike(logV.value).variable(),
      }));
    }
  }

  step(batch: number, rates: Rates): tf.Tensor {
    checkContext();
    const { architecture, lossUnit, batches, split } = this.job;
    return tf.tidy(() => {
      const x = this.uploadEntries(batch, 'training');
      const { gradients, losses, unrolled } = this.differentiate(batch, x);
      const counts = Array.from(batches[batch], (row) => [split.counts[row] || 1]);
      const [rowLoss, count] = [losses, tf.tensor(counts)].map(entriesOf);
      for (const spec of this.trained) {
        const block = this.blocks[batch][spec.name] as Required<Block>;
        const penalty = penaltyOn(spec, architecture) / lossUnit;
        const [ofLoss, value, start] = [gradients[spec.name], block.value, block.start].map(
          entriesOf,
        );
        const gradient = (i: Index, j: Index): Expression => {
          if (penalty === 0) return ofLoss(i, j);
          const pull = rowLoss(i, 0).div(count(i, 0)).mul(penalty);
          return value(i, j).sub(start(i, j)).mul(pull).add(ofLoss(i, j));
        };
        adamStepOnDevice(block, gradient, spec.name === 'logV' ? rates.logV : rates.rows);
      }
      if (unrolled) this.storeUnrolled(batch, unrolled, gradients.logV);
      return losses.sum(0);
    });
  }

  evaluate(batch: number): tf.Tensor {
    const { definition, architecture } = this.job;
    return tf.tidy(() => {
      const y = definition.graph.reconstruct(architecture, this.weightsOf(batch));
      const training = rowLosses(architecture, this.uploadEntries(batch, 'training'), y);
      const heldOut = rowLosses(architecture, this.uploadEntries(batch, 'heldOut'), y);
      return tf.concat([training.sum(0), heldOut.sum(0)]);
    });
  }

  snapshot(): Tensors {
    const { specs, split } = this.job;
    return mapWeights(specs, (spec) =>
      tf.tidy(() => scaleTensor(spec, this.assemble(spec.name, 'value'), split.matrix.scale)),
    );
  }

  async finish(): Promise<void> {
    let whole: tf.Tensor | undefined;
    try {
      for (const { name } of this.trained) {
        for (const key of ['first', 'second'] as const) {
          checkContext();
          whole = this.assemble(name, key);
          this.job.weightStates[name][key].set(await readBack(whole));
          whole.dispose();
        }
      }
    } finally {
      tf.dispose([whole, this.blocks, this.positions, this.totals] as tf.TensorContainer);
    }
  }

  private differentiate(batch: number, x: Observed): Differentiated {
    const { definition, architecture, lossUnit } = this.job;
    const { graph } = definition;
    const { totals } = this;
    const stored = this.weightsOf(batch);
    // Zeros that are added to the unrolled log V, to give the gradient at that point of the graph.
    const logVOffset = totals && tf.zerosLike(stored.logV);
    const variables = Object.fromEntries(this.trained.map(({ name }) => [name, stored[name]]));
    if (logVOffset) variables.logV = logVOffset;
    // tf.grads frees every tensor that its function makes, unless it is kept.
    let kept!: Omit<Differentiated, 'gradients'>;
    const objective = (): tf.Tensor => {
      const unrolled = totals && graph.unroll!(architecture, stored, x, totals.columnSums);
      const weights = { ...stored, ...unrolled };
      const logV = logVOffset ? weights.logV.add(logVOffset) : weights.logV;
      const y = graph.reconstruct(architecture, { ...weights, logV });
      const losses = rowLosses(architecture, x, y);
      kept = { losses, unrolled };
      [losses, ...Object.values(unrolled ?? {})].forEach(tf.keep);
      if (!totals) return losses;
      // The other batches' losses, to first order in log V.
      const othersGradient = totals.totalGradient.sub(totals.batchGradients[batch]);
      return losses.sum().add(othersGradient.mul(weights.logV).sum().mul(lossUnit));
    };
    const shape = totals ? [] : [x.values.shape[0], 1];
    const upstream = tf.tensor(new Float32Array(shape[0] ?? 1).fill(1 / lossUnit), shape);
    const results = tf.grads(objective)(Object.values(variables), upstream);
    const names = Object.keys(variables);
    const gradients = Object.fromEntries(names.map((name, k) => [name, results[k]])) as Tensors;
    const { losses, unrolled } = kept;
    return {
      gradients,
      losses: release(losses),
      unrolled: unrolled && {
        logU: release(unrolled.logU),
        logV: release(unrolled.logV),
        deflatingMap: release(unrolled.deflatingMap),
      },
    };
  }

  /** Moves the factors on to where the unrolled updates left them, and the totals with them. */
  private storeUnrolled(batch: number, unrolled: UnrolledWeights, logVGradient: tf.Tensor): void {
    const { columnSums, batchGradients, totalGradient } = this.totals!;
    const blocks = this.blocks[batch];
    const changeInU = unrolled.logU.exp().sub(blocks.logU.value.exp());
    columnSums.assign(columnSums.add(changeInU.sum(0)));
    totalGradient.assign(totalGradient.sub(batchGradients[batch]).add(logVGradient));
    batchGradients[batch].assign(logVGradient);
    for (const [name, value] of Object.entries(unrolled)) {
      blocks[name as WeightName].value.assign(value);
    }
  }

  private weightsOf(batch: number): Tensors {
    return mapWeights(this.job.specs, ({ name }) => this.blocks[batch][name].value);
  }

  /** Joins the batches' blocks into one tensor, in the order of the features. */
  private assemble(name: WeightName, key: keyof Block): tf.Tensor {
    const parts = this.blocks.map((blocks) => blocks[name][key]!);
    return tf.tidy(() =>
      name === 'logV' ? parts[0].clone() : tf.gatherND(tf.concat(parts), this.positions),
    );
  }

  private uploadBlock(name: WeightName, rows: Int32Array, width: number): Block {
    const upload = (whole: Float32Array): tf.Variable => {
      const part = new Float32Array(rows.length * width);
      rows.forEach((row, slot) => {
        part.set(whole.subarray(row * width, (row + 1) * width), slot * width);
      });
      return tf.tidy(() => tf.tensor(part, [rows.length, width]).variable());
    };
    const value = upload(this.job.weights[name]);
    if (!this.trained.some((spec) => spec.name === name)) return { value };
    const { start, first, second } = this.job.weightStates[name];
    return { value, start: upload(start), first: upload(first), second: upload(second) };
  }

  private uploadEntries(batch: number, which: 'training' | 'heldOut'): Observed {
    const { batches, architecture, split } = this.job;
    const { samples } = architecture;
    const rows = batches[batch];
    const entries = { training: new Float32Array(samples), heldOut: new Float32Array(samples) };
    const values = new Float32Array(rows.length * samples);
    const present = new Float32Array(rows.length * samples);
    rows.forEach((row, slot) => {
      const start = slot * samples;
      const end = start + samples;
      split.readRow(row, entries.training, entries.heldOut);
      separateMissing(entries[which], values.subarray(start, end), present.subarray(start, end));
    });
    const shape = [rows.length, samples];
    return { values: tf.tensor(values, shape), present: tf.tensor(present, shape) };
  }
}

/** Undoes `tf.keep`: returns the same values in a tensor that the present scope will free. */
function release(kept: tf.Tensor): tf.Tensor {
  const copy = kept.clone();
  kept.dispose();
  return copy;
}

/** numeric/adam.ts, in tensors. */
function adamStepOnDevice(
  block: Required<Block>,
  gradient: (i: Index, j: Index) => Expression,
  rate: number,
): void {
  const [value, first, second] = [block.value, block.first, block.second].map(entriesOf);
  const update = (variable: tf.Variable, entry: typeof gradient): void =>
    variable.assign(tabulate(variable.shape, entry));
  update(block.first, (i, j) =>
    first(i, j)
      .mul(BETA1)
      .add(gradient(i, j).mul(1 - BETA1)),
  );
  update(block.second, (i, j) => {
    const slope = gradient(i, j);
    return second(i, j)
      .mul(BETA2)
      .add(slope.mul(slope).mul(1 - BETA2));
  });
  update(block.value, (i, j) =>
    value(i, j).sub(first(i, j).mul(rate).div(second(i, j).sqrt().add(ADAM_EPSILON))),
  );
}
