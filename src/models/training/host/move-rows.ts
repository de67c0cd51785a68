import { adamStep } from '../../../numeric/adam.js';
import type { SplitView } from '../../data/split-view.js';
import { ADAM_EPSILON, penaltyOn } from '../penalty.js';
import type { Workload } from '../contracts.js';
import type { FusedStep } from './step.js';

export type AdamJob = Pick<
  Workload,
  'architecture' | 'specs' | 'weights' | 'weightStates' | 'lossUnit'
>;

/** Adam's step on the rows that `fused` has just differentiated, in each weight but V. */
export function moveRows(
  job: AdamJob & { split: Pick<SplitView, 'counts'> },
  fused: FusedStep,
  rows: Int32Array,
  rate: number,
): void {
  for (const spec of job.specs) {
    if (!spec.trainable || spec.name === 'logV') continue;
    const { architecture, split, lossUnit } = job;
    const values = job.weights[spec.name];
    const state = job.weightStates[spec.name];
    const lossGradient = fused.gradients[spec.name];
    const penalty = penaltyOn(spec, architecture);
    const scale = 1 / lossUnit;
    const width = spec.shape[1];
    const gradient = new Float64Array(width);
    for (let slot = 0; slot < rows.length; slot++) {
      const row = rows[slot];
      const offset = row * width;
      const rowPenalty = (penalty * fused.rowLosses[slot]) / Math.max(split.counts[row], 1);
      for (let j = 0; j < width; j++) {
        const distance = values[offset + j] - state.start[offset + j];
        gradient[j] = scale * (lossGradient[slot * width + j] + rowPenalty * distance);
      }
      adamStep(values, state, gradient, rate, ADAM_EPSILON, offset);
    }
  }
}
