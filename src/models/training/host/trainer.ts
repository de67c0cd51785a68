import type * as tf from '@tensorflow/tfjs';
import { adamStep } from '../../../numeric/adam.js';
import { sum } from '../../../numeric/vectors.js';
import { scaleWeights } from '../../network/units.js';
import { toTensors } from '../../network/tensors.js';
import type { Weights } from '../../network/weights.js';
import type { Rates } from '../learning-rate.js';
import { ADAM_EPSILON } from '../penalty.js';
import type { Job, RowTrainer } from '../trainer.js';
import { moveRows } from './move-rows.js';
import type { FusedStep } from './step.js';
import { planThinning } from './thin-validation.js';

export function createHostTrainer(job: Job, threads: number): RowTrainer {
  return job.definition.createTrainer?.(job, threads) ?? new HostTrainer(job);
}

/** Trains the job's own arrays by the fused step. Adam touches only V and the batch's rows. */
export class HostTrainer implements RowTrainer {
  private readonly fused: FusedStep;

  constructor(private readonly job: Job) {
    const { definition, architecture, specs, weights, split, batches } = job;
    const batchSize = batches[0].length;
    const thinning = planThinning(job);
    this.fused = definition.createStep({
      architecture,
      specs,
      weights,
      split,
      batchSize,
      thinning,
    });
  }

  step(batch: number, rates: Rates): number[] {
    const rows = this.job.batches[batch];
    this.fused.differentiate(rows);
    moveRows(this.job, this.fused, rows, rates.rows);
    if (this.job.specs.some(({ name, trainable }) => name === 'logV' && trainable))
      this.updateV(rates.logV);
    return [sum(this.fused.rowLosses.subarray(0, rows.length))];
  }

  evaluate(batch: number): number[] {
    return this.evaluateRows(this.job.batches[batch]);
  }

  evaluateRows(rows: Int32Array): number[] {
    return this.fused.evaluate(rows);
  }

  snapshot(): Weights<tf.Tensor> {
    const { specs, weights, split } = this.job;
    return toTensors(specs, scaleWeights(specs, weights, split.matrix.scale));
  }

  async finish(): Promise<void> {}

  private updateV(rate: number): void {
    const { weights, weightStates, lossUnit } = this.job;
    const gradient = this.fused.gradients.logV;
    const scale = 1 / lossUnit;
    for (let at = 0; at < gradient.length; at++) gradient[at] *= scale;
    adamStep(weights.logV, weightStates.logV, gradient, rate, ADAM_EPSILON);
  }
}
