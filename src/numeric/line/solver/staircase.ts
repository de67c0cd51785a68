import type { Int } from '../../integers.js';
import { Measure, reserve, reserveIntegers } from './measure.js';

/** Overlaps below this share are rounding, and would let a huge value leak into its neighbour. */
const SLIVER: number = 1e-6;

/**
 * The monotone plan between two increasing measures, as the steps of a staircase from their first
 * points to their last. Each step changes either the source or the target, so a corner has no mass.
 */
export class Staircase {
  count: Int = 0;
  source: Int32Array = new Int32Array(0);
  target: Int32Array = new Int32Array(0);
  mass: Float64Array = new Float64Array(0);

  climb(sources: Measure, targets: Measure): void {
    const a = sources.weight;
    const b = targets.weight;
    this.count = sources.count + targets.count - 1;
    this.source = reserveIntegers(this.source, this.count);
    this.target = reserveIntegers(this.target, this.count);
    this.mass = reserve(this.mass, this.count);
    // What is left of the current source and target. Unlike running totals, these do not drift.
    let supply = a[0];
    let demand = b[0];
    for (let s = 0, i = 0, j = 0; s < this.count; s++) {
      const mass = supply < demand ? supply : demand;
      const nextSource = j === targets.count - 1 || (i < sources.count - 1 && supply <= demand);
      this.source[s] = i;
      this.target[s] = j;
      this.mass[s] = mass < SLIVER * a[i] && mass < SLIVER * b[j] ? 0 : mass;
      supply -= mass;
      demand -= mass;
      if (nextSource) supply = a[++i];
      else demand = b[++j];
    }
  }
}
