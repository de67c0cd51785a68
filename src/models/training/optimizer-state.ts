import type { AdamState } from '../../numeric/adam.js';
import { permuteFactors } from '../network/factor-order.js';
import { mapWeights } from '../network/weights.js';
import type { Weights, WeightSpec } from '../network/weights.js';
import { LearningRateSchedule } from './learning-rate.js';

/** What the optimiser keeps for one weight. */
export interface WeightState<Values> extends AdamState<Values> {
  /** The weight when training began, near which the penalty holds it. */
  start: Values;
}

/** It outlives a call of `fit`, so that the next can carry on. */
export interface OptimizerState {
  schedule: LearningRateSchedule;
  /** The arrays are empty for a weight that is not trained. */
  weightStates: Weights<WeightState<Float32Array>>;
  /** What NMF's solver extrapolates from, and by how much. */
  momentum?: { weight: number; previous: Weights<Float32Array> };
}

/** Follows a change in the order of the factors. */
export function permuteState(state: OptimizerState, specs: WeightSpec[], order: number[]): void {
  for (const spec of specs) {
    const { start, first, second } = state.weightStates[spec.name];
    for (const values of [start, first, second]) permuteFactors(spec, values, order);
    if (state.momentum) permuteFactors(spec, state.momentum.previous[spec.name], order);
  }
}

export function createOptimizerState(
  specs: WeightSpec[],
  weights: Weights<Float32Array>,
): OptimizerState {
  const weightStates = mapWeights(specs, ({ name, trainable }) => {
    const start = trainable ? weights[name].slice() : new Float32Array();
    return { start, first: new Float32Array(start.length), second: new Float32Array(start.length) };
  });
  return { schedule: new LearningRateSchedule(), weightStates };
}
