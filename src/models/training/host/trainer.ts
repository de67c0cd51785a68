import type * as tf from '@tensorflow/tfjs';
import { adamStep } from '../../../numeric/adam.js';
import { sum } from '../../../numeric/vectors.js';
import { scaleWeights } from '../../network/units.js';
import { toTensors } from '../../network/weights.js';
import type { Weights, WeightSpec } from '../../network/weights.js';
import type { Rates } from '../learning-rate.js';
import { ADAM_EPSILON, penaltyOn } from '../trainer.js';
import type { Job, Trainer } from '../trainer.js';
import type { FusedStep } from './step.js';

/** Trains the job's own arrays by the fused step. Adam touches only V and the batch's rows. */
export class HostTrainer implements Trainer {
  private readonly fused: FusedStep;

  constructor(private readonly job: Job) {
    const { definition, architecture, specs, weights, split, batches } = job;
    const batchSize = batches[0].length;
    this.fused = definition.createStep({ architecture, specs, weights, split, batchSize });
  }

  step(batch: number, rates: Rates): number[] {
    const rows = this.job.batches[batch];
    this.fused.differentiate(rows);
    for (const spec of this.job.specs) {
      if (!spec.trainable) continue;
      if (spec.name === 'logV') this.updateV(rates.logV);
      else this.updateRows(spec, rows, rates.rows);
    }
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

  /** Moves the batch's rows of a weight that has a row for each feature. */
  private updateRows(spec: WeightSpec, rows: Int32Array, rate: number): void {
    const { architecture, split, lossUnit } = this.job;
    const values = this.job.weights[spec.name];
    const state = this.job.weightStates[spec.name];
    const lossGradient = this.fused.gradients[spec.name];
    const penalty = penaltyOn(spec, architecture);
    const scale = 1 / lossUnit;
    const width = spec.shape[1];
    const gradient = new Float64Array(width);
    for (let slot = 0; slot < rows.length; slot++) {
      const row = rows[slot];
      const offset = row * width;
      const rowPenalty = (penalty * this.fused.rowLosses[slot]) / Math.max(split.counts[row], 1);
      for (let j = 0; j < width; j++) {
        const distance = values[offset + j] - state.start[offset + j];
        gradient[j] = scale * (lossGradient[slot * width + j] + rowPenalty * distance);
      }
      adamStep(values, state, gradient, rate, ADAM_EPSILON, offset);
    }
  }
}
