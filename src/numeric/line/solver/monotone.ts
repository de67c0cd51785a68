import type { Int } from '../../integers.js';
import { PANEL_NODES } from './chebyshev.js';
import { Measure, reserve } from './measure.js';

/** The slope is tried at this many places. A dip between two of them is far under float32's rounding. */
const PROBES: Int = 24;
const BISECTIONS: Int = 12;
/** A polynomial of degree 7 has at most three peaks, and its left end may be a fourth. */
const MAX_PEAKS: Int = 4;
/** For each panel: its last value, and then the place and the height of each peak. */
const RECORD: Int = 1 + 2 * MAX_PEAKS;

/**
 * Where an increasing function is nearly flat, its interpolant can dip. This replaces the interpolant
 * by its running maximum, which is no further from the function.
 */
export class MonotonePanels {
  private records: Float64Array = new Float64Array(0);

  /** Whether any panel's polynomial falls somewhere. `values` are those at its nodes. */
  findDips(coefficients: Float64Array, values: Float64Array, panels: Int): boolean {
    this.records = reserve(this.records, RECORD * panels);
    let found = false;
    for (let p = 0; p < panels; p++) {
      const start = PANEL_NODES * p;
      const record = RECORD * p;
      this.records[record] = values[start + PANEL_NODES - 1];
      let peaks: Int = 0;
      let before: number = -1;
      let wasRising = true;
      const probes = risesSteeply(coefficients, start) ? -1 : PROBES;
      for (let k = 0; k <= probes; k++) {
        const t = probe(k);
        const isRising = slopeAt(coefficients, start, t) >= 0;
        if (wasRising && !isRising && peaks < MAX_PEAKS) {
          const peak = findPeak(coefficients, start, before, t);
          this.records[record + 1 + 2 * peaks] = peak;
          this.records[record + 2 + 2 * peaks] =
            k > 0 ? valueAt(coefficients, start, peak) : values[start];
          peaks++;
          found = true;
        }
        before = t;
        wasRising = isRising;
      }
      for (; peaks < MAX_PEAKS; peaks++) this.records[record + 1 + 2 * peaks] = Infinity;
    }
    return found;
  }

  /** Raises each interpolated value to the peaks before it, but not past its panel's last value. */
  fillDips(points: Measure, frames: Float64Array, values: Float64Array): void {
    const records = this.records;
    for (let i = 0; i < points.count; i++) {
      const p = points.group[i];
      const record = RECORD * p;
      if (records[record + 1] === Infinity) continue;
      const t = Math.max(-1, (points.position[i] - frames[2 * p]) * frames[2 * p + 1]);
      let value = values[i];
      for (let at = record + 1; at < record + RECORD && records[at] <= t; at += 2) {
        value = Math.max(value, records[at + 1]);
      }
      values[i] = Math.min(value, records[record]);
    }
  }
}

/** A quick test that most panels pass: whether the slope's quadratic part outweighs all the rest. */
function risesSteeply(coefficients: Float64Array, start: Int): boolean {
  const constant = coefficients[start + 1];
  const linear = Math.abs(2 * coefficients[start + 2]);
  const square = 3 * coefficients[start + 3];
  let rest: number = 0;
  for (let k = 4; k < PANEL_NODES; k++) rest += Math.abs(coefficients[start + k]) * k;
  const least =
    linear < 2 * square ? constant - (linear * linear) / (4 * square) : constant - linear + square;
  return least >= rest;
}

/** Denser toward the ends, as the interpolant's ripples are. */
function probe(k: Int): number {
  const even: number = (2.0 * k) / PROBES - 1;
  return 0.5 * even * (3 - even * even);
}

function valueAt(coefficients: Float64Array, start: Int, t: number): number {
  let value: number = 0;
  for (let k = PANEL_NODES - 1; k >= 0; k--) value = value * t + coefficients[start + k];
  return value;
}

function slopeAt(coefficients: Float64Array, start: Int, t: number): number {
  let slope: number = 0;
  for (let k = PANEL_NODES - 1; k > 0; k--) slope = slope * t + coefficients[start + k] * k;
  return slope;
}

function findPeak(coefficients: Float64Array, start: Int, rising: number, falling: number): number {
  for (let k = 0; k < BISECTIONS && rising < falling; k++) {
    const middle = (rising + falling) / 2;
    if (slopeAt(coefficients, start, middle) >= 0) rising = middle;
    else falling = middle;
  }
  return rising;
}
