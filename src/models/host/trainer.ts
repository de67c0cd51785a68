import type * as tf from '@tensorflow/tfjs';
import { sum } from '../../numeric/vectors.js';
import { ADAM, penaltyOn } from '../trainer.js';
import type { Job, Rates, Trainer } from '../trainer.js';
import { toTensors, weightSpecs } from '../weights.js';
import type { WeightName, Weights } from '../weights.js';
import { FusedStep, UnrolledStep } from './step.js';

/** Trains the job's own arrays by the fused step. Adam touches only V and the batch's rows. */
export class HostTrainer implements Trainer {
  private readonly fused: FusedStep;

  constructor(private readonly job: Job) {
    const { architecture, weights, split, batches } = job;
    const Step = architecture.kind === 'qmfq' ? UnrolledStep : FusedStep;
    this.fused = new Step(architecture, weights, split, batches[0].length);
  }

  step(batch: number, rates: Rates): number[] {
    const { architecture, batches, split } = this.job;
    const { rowLosses } = this.fused;
    const rows = batches[batch];
    this.fused.differentiate(rows);
    for (const { name, shape, trainable } of weightSpecs(architecture)) {
      if (!trainable) continue;
      if (name === 'logV') {
        this.adam(name, 0, 0, shape[0] * shape[1], rates.logV, 0);
        continue;
      }
      const penalty = penaltyOn(name, architecture);
      rows.forEach((row, slot) => {
        const pull = (penalty * rowLosses[slot]) / Math.max(split.counts[row], 1);
        this.adam(name, row, slot, shape[1], rates.rows, pull);
      });
    }
    return [sum(rowLosses.subarray(0, rows.length))];
  }

  evaluate(batch: number): number[] {
    return this.fused.evaluate(this.job.batches[batch]);
  }

  snapshot(): Weights<tf.Tensor> {
    return toTensors(this.job.architecture, this.job.weights);
  }

  async finish(): Promise<void> {}

  /** Moves one row of a weight, whose gradient is in row `slot` of the batch's. */
  private adam(
    name: WeightName,
    row: number,
    slot: number,
    width: number,
    rate: number,
    pull: number,
  ): void {
    const { beta1, beta2, epsilon } = ADAM;
    const values = this.job.weights[name];
    const { first, second, start } = this.job.moments[name];
    const gradient = this.fused.gradients[name];
    const scale = 1 / this.job.lossUnit;
    for (let j = 0, at = row * width; j < width; j++, at++) {
      const slope = scale * (gradient[slot * width + j] + pull * (values[at] - start[at]));
      const mean = (first[at] = beta1 * first[at] + (1 - beta1) * slope);
      const square = (second[at] = beta2 * second[at] + (1 - beta2) * slope * slope);
      values[at] -= (rate * mean) / (Math.sqrt(square) + epsilon);
    }
  }
}
