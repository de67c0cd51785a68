import { biasCorrection } from '../../numeric/adam.js';

export const MAX_EPOCHS = 1000;
const WARM_UP_EPOCHS = 5;
/** The loss is on a plateau when this many epochs together lower it by less than `MIN_GAIN` of it. */
const PLATEAU_EPOCHS = 10;
const MIN_GAIN = 0.0005;
const HALVINGS_TO_CONVERGE = 4;
const MAX_HALVINGS = 7;

/** Adam's step sizes, with its bias correction included. */
export interface Rates {
  /** For the weights that have a row for each feature, and so move once an epoch. */
  rows: number;
  logV: number;
}

/** The learning rate rises over the first epochs, and halves at each plateau of the loss. */
export class LearningRateSchedule {
  epoch = 0;
  private steps = 0;
  private halvings = 0;
  /** The loss at the last gain or halving. */
  private lossToBeat = Infinity;
  private epochsWithoutGain = 0;

  get hasConverged(): boolean {
    return this.halvings >= HALVINGS_TO_CONVERGE;
  }

  /** Counts a step, and gives its rates. */
  nextRates(learningRate: number, batchesPerEpoch: number): Rates {
    this.steps++;
    const warmUp = Math.min(1, (this.epoch + 1) / WARM_UP_EPOCHS);
    const rate = (learningRate * warmUp) / 2 ** this.halvings;
    return {
      rows: rate * biasCorrection(this.epoch + 1),
      // V moves at every step, on a noisier gradient.
      logV: (rate * biasCorrection(this.steps)) / Math.sqrt(batchesPerEpoch),
    };
  }

  endEpoch(loss: number): void {
    this.epoch++;
    const hasGained = loss < this.lossToBeat * (1 - MIN_GAIN);
    if (!hasGained) {
      this.epochsWithoutGain++;
      if (this.epochsWithoutGain < PLATEAU_EPOCHS) return;
      this.halvings = Math.min(this.halvings + 1, MAX_HALVINGS);
    }
    this.lossToBeat = loss;
    this.epochsWithoutGain = 0;
  }
}
