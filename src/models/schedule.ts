import { ADAM } from './trainer.js';
import type { Moments, Rates } from './trainer.js';
import type { Architecture } from './settings.js';
import { mapWeights } from './weights.js';
import type { Weights } from './weights.js';

const WARM_UP_EPOCHS = 5;
/** The loss has levelled off when this many epochs together gain less than that share of it. */
const LEVEL_EPOCHS = 10;
const REAL_GAIN = 0.0005;
const HALVINGS_TO_CONVERGE = 4;
const MAX_HALVINGS = 7;

/**
 * The optimiser's state, which outlives a call of `fit` so that the next can carry on. The learning
 * rate rises over the first epochs, and halves each time that the loss levels off.
 */
export class Schedule {
  readonly moments: Weights<Moments<Float32Array>>;
  epoch = 0;
  private steps = 0;
  private halvings = 0;
  /** The loss at the last real gain, and the epochs since. */
  private level = Infinity;
  private stalled = 0;

  constructor(architecture: Architecture, weights: Weights<Float32Array>) {
    this.moments = mapWeights(architecture, ({ name, trainable }) => {
      const start = trainable ? weights[name].slice() : new Float32Array();
      return { start, first: start.map(() => 0), second: start.map(() => 0) };
    });
  }

  get hasConverged(): boolean {
    return this.halvings >= HALVINGS_TO_CONVERGE;
  }

  nextRates(learningRate: number, batchesPerEpoch: number): Rates {
    const rate =
      (learningRate * Math.min(1, (this.epoch + 1) / WARM_UP_EPOCHS)) / 2 ** this.halvings;
    const debias = (t: number): number => Math.sqrt(1 - ADAM.beta2 ** t) / (1 - ADAM.beta1 ** t);
    return {
      rows: rate * debias(this.epoch + 1),
      // V moves at every step, on a noisier gradient.
      logV: (rate * debias(++this.steps)) / Math.sqrt(batchesPerEpoch),
    };
  }

  endEpoch(loss: number): void {
    this.epoch++;
    if (loss < this.level * (1 - REAL_GAIN)) [this.level, this.stalled] = [loss, 0];
    else if (++this.stalled >= LEVEL_EPOCHS) {
      [this.level, this.stalled] = [loss, 0];
      this.halvings = Math.min(this.halvings + 1, MAX_HALVINGS);
    }
  }
}
