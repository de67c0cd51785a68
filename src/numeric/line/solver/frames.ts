import { truncate } from '../../integers.js';
import type { Int } from '../../integers.js';
import { Measure, reserve, reserveIntegers } from './measure.js';

/** With this many bins for each panel, few points share a bin with the end of a panel. */
const BINS_PER_PANEL: Int = 16;

/** Where each panel lies. It spans just its points, so one of equal points has no width, and is exact. */
export class Frames {
  count: Int = 0;
  /** Each panel's least and greatest point. */
  ends: Float64Array = new Float64Array(0);
  /** Each panel's centre and the inverse of its half-width, as the passes take them. */
  scales: Float64Array = new Float64Array(0);
  /** The first panel that does not end before each of some even bins. */
  private firstInBin: Int32Array = new Int32Array(0);

  resize(count: Int): void {
    this.count = count;
    this.ends = reserve(this.ends, 2 * count);
    this.scales = reserve(this.scales, 2 * count);
  }

  /** Follows a change of `ends`: sets `scales`, and the panel of each point. */
  place(points: Measure): void {
    const ends = this.ends;
    for (let at = 0; at < 2 * this.count; at += 2) {
      this.scales[at] = (ends[at] + ends[at + 1]) / 2;
      this.scales[at + 1] = ends[at + 1] > ends[at] ? 2 / (ends[at + 1] - ends[at]) : 0;
    }
    const bins = BINS_PER_PANEL * this.count;
    const origin = ends[0];
    const width = ends[2 * this.count - 1] - origin;
    const scale: number = width > 0 ? (bins - 0.5) / width : 0;
    this.firstInBin = reserveIntegers(this.firstInBin, bins + 1);
    const firstInBin = this.firstInBin;
    let filled: Int = 0;
    for (let p = 0; p < this.count; p++) {
      const lastBin = truncate((ends[2 * p + 1] - origin) * scale);
      while (filled <= lastBin) firstInBin[filled++] = p;
    }
    firstInBin[filled] = this.count - 1;

    const position = points.position;
    const group = points.group;
    for (let i = 0, n = points.count; i < n; i++) {
      const bin = truncate((position[i] - origin) * scale);
      let p = firstInBin[bin];
      for (let last = firstInBin[bin + 1]; position[i] > ends[2 * p + 1];) {
        const middle = (p + 1 + last) >> 1;
        if (position[i] >= ends[2 * middle]) p = middle;
        else last = middle - 1;
      }
      group[i] = p;
    }
  }
}
