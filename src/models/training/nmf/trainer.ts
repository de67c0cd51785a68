import type * as tf from '@tensorflow/tfjs';
import { Alternation } from '../../../numeric/nmf/alternation.js';
import type { Passes } from '../../../numeric/nmf/passes.js';
import { toTensors } from '../../network/tensors.js';
import { zeroWeights } from '../../network/weights.js';
import type { Weights } from '../../network/weights.js';
import type { OptimizerState } from '../optimizer-state.js';
import type { Solver, Workload } from '../contracts.js';
import { openPasses, readFactors, writeFactors } from './factors.js';

/** The fit has converged when its last few epochs together lower the loss by less than this share. */
const MIN_GAIN = 0.001;
const FEW_EPOCHS = 3;
/** A small table can rest longer on a saddle, and its epochs cost next to nothing. */
const SMALL_TABLE = { entries: 2 ** 18, epochs: 20 };
/** A gain under this share of a typical entry's loss is only rounding. */
const ROUNDING = 1e-13;

/** Trains NMF by its alternating solver. An epoch is one step, on all the features. */
export class AlternatingTrainer implements Solver {
  private readonly passes: Passes;
  private readonly alternation: Alternation;
  /** The mean loss after each epoch. */
  private readonly losses: number[] = [];

  constructor(
    private readonly job: Workload,
    private readonly optimizer: OptimizerState,
    threads: number,
  ) {
    const { architecture, split, weights, lossUnit } = job;
    this.passes = openPasses(architecture, split, threads);
    this.alternation = new Alternation(this.passes, split.unit, lossUnit * split.trainingCount);
    readFactors(architecture, weights, this.passes);
    if (optimizer.momentum) {
      const previous = { u: this.passes.u.slice(), v: this.passes.v.slice() };
      readFactors(architecture, optimizer.momentum.previous, previous);
      this.alternation.momentum = { weight: optimizer.momentum.weight, previous };
    }
  }

  get hasConverged(): boolean {
    const { losses } = this;
    const { split, lossUnit } = this.job;
    const isSmall = split.listedCounts.training < SMALL_TABLE.entries;
    const epochs = isSmall ? SMALL_TABLE.epochs : FEW_EPOCHS;
    if (losses.length <= epochs) return false;
    const loss = losses[losses.length - 1];
    return losses[losses.length - 1 - epochs] - loss <= MIN_GAIN * loss + ROUNDING * lossUnit;
  }

  async step(): Promise<number[]> {
    const total = Math.max(await this.alternation.epoch(), 0);
    this.losses.push(total / this.job.split.trainingCount);
    return [total];
  }

  async evaluate(): Promise<number[]> {
    const training = await this.alternation.measure();
    if (this.job.split.heldOutCount === 0) return [training, 0];
    return [training, await this.passes.run({ kind: 'measure', over: 'heldOut' })];
  }

  async heldOutLosses(): Promise<Float64Array> {
    await this.passes.run({ kind: 'measure', over: 'heldOut' });
    return this.passes.losses.slice();
  }

  snapshot(): Weights<tf.Tensor> {
    const { architecture, specs, split } = this.job;
    const weights = zeroWeights(specs);
    writeFactors(architecture, this.passes, weights, split.matrix.scale);
    return toTensors(specs, weights);
  }

  async finish(): Promise<void> {
    const { momentum } = this.alternation;
    if (momentum) {
      const previous = zeroWeights(this.job.specs);
      writeFactors(this.job.architecture, momentum.previous, previous);
      this.optimizer.momentum = { weight: momentum.weight, previous };
    }
    await this.passes.close();
  }
}
