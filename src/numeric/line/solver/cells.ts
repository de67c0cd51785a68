import type { Int } from '../../integers.js';
import { Sorter } from '../../sort.js';
import { Measure, reserve } from './measure.js';
import { addToBins, fillEach } from './passes.js';

/**
 * The points of a measure, gathered into disjoint cells in increasing order: either the bins of a
 * histogram that hold any point, or atoms, which are the sets of equal points.
 */
export class Cells {
  /** Each cell's least point, and its weight. */
  readonly lows: Measure = new Measure();
  /** Each cell's greatest point. */
  high: Float64Array = new Float64Array(0);
  areAtoms: boolean = false;
  private sorter: Sorter = new Sorter(0);
  private binHigh: Float64Array = new Float64Array(0);
  private bins: Float64Array = new Float64Array(0);

  /** `points` lie from `least` to `greatest`. */
  bin(points: Measure, least: number, greatest: number, binCount: Int): void {
    this.areAtoms = false;
    const scale: number = greatest > least ? (binCount - 0.5) / (greatest - least) : 0;
    this.bins = reserve(this.bins, 4 * binCount);
    const bins = this.bins;
    for (let at = 0; at < 4 * binCount; at += 4) {
      bins[at] = Infinity;
      bins[at + 1] = Infinity;
      bins[at + 2] = 0;
    }
    addToBins(points.position, points.weight, points.count, least, scale, bins);

    this.lows.resize(binCount);
    this.binHigh = reserve(this.binHigh, binCount);
    this.high = this.binHigh;
    let count = 0;
    for (let bin = 0; bin < binCount; bin++) {
      // An empty bin is overwritten by the next, which spares a branch that is hard to predict.
      this.lows.position[count] = bins[4 * bin];
      this.high[count] = -bins[4 * bin + 1];
      this.lows.weight[count] = bins[4 * bin + 2];
      count += bins[4 * bin] < Infinity ? 1 : 0;
    }
    this.lows.count = count;
  }

  /** Makes the cells atoms, and each point's group its atom. */
  sort(points: Measure, areSorted: boolean): void {
    const n = points.count;
    if (!areSorted) {
      if (this.sorter.keys.length < n) this.sorter = new Sorter(points.position.length);
      for (let i = 0; i < n; i++) this.sorter.keys[i] = points.position[i];
      this.sorter.sort(n);
    }
    this.areAtoms = true;
    this.lows.resize(n);
    this.high = this.lows.position;
    const sorted = areSorted ? points.position : this.sorter.keys;
    const order = this.sorter.order;
    const position = this.lows.position;
    const weight = this.lows.weight;
    let last = -1;
    for (let k = 0; k < n; k++) {
      const i: Int = areSorted ? k : order[k];
      if (k === 0 || sorted[k] !== position[last]) {
        position[++last] = sorted[k];
        weight[last] = 0;
      }
      weight[last] += points.weight[i];
      points.group[i] = last;
    }
    this.lows.count = last + 1;
  }

  /** The atoms again, from the group that `sort` gave each point. */
  regroup(points: Measure, count: Int): void {
    this.lows.resize(count);
    const position = this.lows.position;
    const weight = this.lows.weight;
    fillEach(0, count, weight);
    for (let i = 0; i < points.count; i++) {
      position[points.group[i]] = points.position[i];
      weight[points.group[i]] += points.weight[i];
    }
  }
}
