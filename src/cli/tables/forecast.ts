// How much of a study is done. Costs are rough nanoseconds on one core, and only their ratios matter:
// the time left is measured from the time so far.
import { isRegularized } from '../../models/definitions/index.js';
import type { Kind } from '../../models/settings.js';

export interface PlannedFit {
  kind: Kind;
  rank?: number;
  /** If it is known how many it will take. */
  epochs?: number;
}

export interface Workload {
  entries: number;
  nonZeros: number;
  penalty?: number;
  /** Whether NMF takes Adam's steps, in place of its solver's. */
  usesAdam: boolean;
}

/** What a model that picks its own rank works with. */
const OPEN_RANK = 40;
/** The epochs of a fit that stops by itself. */
const USUAL_EPOCHS = { regularized: 9, solver: 40, adam: 250 };

interface Costs {
  start: number;
  epoch: number;
  epochs: number;
  isOpenEnded: boolean;
}

export class Forecast {
  private readonly fits: Costs[];
  /** The cost of all that is done. */
  private done = 0;
  private highest = 0;
  private place = -1;
  // Of the present fit.
  private startDone = 0;
  private epochsDone = 0;

  constructor(
    private readonly workload: Workload,
    fits: PlannedFit[],
  ) {
    this.fits = fits.map((fit) => this.costsOf(fit));
  }

  /** It never falls. */
  get share(): number {
    const [present, ...later] = this.fits.slice(this.place);
    const { epochsDone } = this;
    // A fit that has outrun the usual will go on for a while yet.
    const epochs = Math.max(present.epochs - epochsDone, present.isOpenEnded ? epochsDone / 4 : 0);
    let left = present.start * (1 - this.startDone) + present.epoch * epochs;
    for (const fit of later) left += fit.start + fit.epoch * fit.epochs;
    this.highest = Math.max(this.highest, this.done / (this.done + left) || 0);
    return this.highest;
  }

  /** Turns to the next fit, of which more may be known than was planned. */
  beginFit(fit: PlannedFit): void {
    this.fits[++this.place] = this.costsOf(fit);
    this.startDone = 0;
    this.epochsDone = 0;
  }

  /** A share that is lower than the last begins another start. */
  reachInStart(share: number): void {
    const gain = share < this.startDone ? share : share - this.startDone;
    this.done += gain * this.fits[this.place].start;
    this.startDone = share;
  }

  endEpoch(): void {
    this.reachInStart(1);
    this.done += this.fits[this.place].epoch;
    this.epochsDone++;
  }

  private costsOf({ kind, rank = OPEN_RANK, epochs }: PlannedFit): Costs {
    const { entries, nonZeros, penalty, usesAdam } = this.workload;
    const densePass = entries * (10 + rank) * (kind === 'qmfq' ? 10 : 1);
    const sparsePass = nonZeros * 5 * rank;
    const expect = (start: number, epoch: number, usual: number): Costs => {
      return { start, epoch, epochs: epochs ?? usual, isOpenEnded: epochs === undefined };
    };
    if (isRegularized({ kind, penalty })) {
      return expect(30 * sparsePass + densePass, densePass, USUAL_EPOCHS.regularized);
    }
    if (kind === 'nmf' && !usesAdam) return expect(5 * sparsePass, sparsePass, USUAL_EPOCHS.solver);
    return expect(kind === 'nmf' ? densePass : 50 * densePass, densePass, USUAL_EPOCHS.adam);
  }
}
