import type { Int } from '../../integers.js';
import { Cells } from './cells.js';
import { reserve, reserveIntegers } from './measure.js';

/** A panel is judged with its surroundings, out to this many of its widths on each side. */
const REACH: number = 0.5;

/** Runs of neighbouring cells, over each of which the plan's density is close to a polynomial. */
export class Panels {
  count: Int = 0;
  /** Panel p has the cells from starts[p] to starts[p + 1]. */
  starts: Int32Array = new Int32Array(0);
  private spare: Int32Array = new Int32Array(0);
  /** The range of the other side to which the monotone plan sends each cell. */
  private imageLow: Float64Array = new Float64Array(0);
  private imageHigh: Float64Array = new Float64Array(0);

  constructor(private readonly cells: Cells) {}

  /**
   * The density is exp(2 w y / ε) times smooth factors, so a polynomial holds it where the width of a
   * panel times that of its image is a few ε. Takes the widest panels for which that is under `area`.
   */
  choose(other: Cells, area: number): void {
    const count = this.cells.lows.count;
    const low = this.cells.lows.position;
    const high = this.cells.high;
    this.findImages(other);
    this.starts = reserveIntegers(this.starts, count + 1);
    this.spare = reserveIntegers(this.spare, count + 1);
    this.count = 0;
    for (let first = 0; first < count;) {
      this.starts[this.count++] = first;
      let end = first + 1;
      for (let left = first, right = first; end < count; end++) {
        const width = high[end] - low[first];
        while (left > 0 && high[left - 1] > low[first] - REACH * width) left--;
        while (right + 1 < count && low[right + 1] <= high[end] + REACH * width) right++;
        if (width * (this.imageHigh[right] - this.imageLow[left]) > area) break;
      }
      first = end;
    }
    this.starts[this.count] = count;
  }

  /** Halves each panel whose error is not within `tolerance`. False if there is none to halve. */
  refine(errors: Float64Array, tolerance: number): boolean {
    const low = this.cells.lows.position;
    const starts = this.starts;
    const refined = this.spare;
    let count = 0;
    for (let p = 0; p < this.count; p++) {
      const last = starts[p + 1] - 1;
      refined[count++] = starts[p];
      if (errors[p] <= tolerance || last === starts[p]) continue;
      const middle = (low[starts[p]] + this.cells.high[last]) / 2;
      let cut = starts[p] + 1;
      while (cut < last && low[cut] < middle) cut++;
      refined[count++] = cut;
    }
    if (count === this.count) return false;
    refined[count] = starts[this.count];
    this.count = count;
    this.starts = refined;
    this.spare = starts;
    return true;
  }

  private findImages(other: Cells): void {
    const own = this.cells.lows;
    const last = other.lows.count - 1;
    this.imageLow = reserve(this.imageLow, own.count);
    this.imageHigh = reserve(this.imageHigh, own.count);
    // How far the other side's levels are ahead of this side's.
    let lead = other.lows.weight[0];
    for (let cell = 0, partner = 0; cell < own.count; cell++) {
      this.imageLow[cell] = other.lows.position[partner];
      lead -= own.weight[cell];
      while (partner < last && lead <= 0) lead += other.lows.weight[++partner];
      this.imageHigh[cell] = other.high[partner];
    }
    this.imageHigh[own.count - 1] = other.high[last];
  }
}
