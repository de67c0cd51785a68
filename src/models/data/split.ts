import type { Numbers } from '../../numeric/line/transport.js';
import type { DataMatrix } from './data-matrix.js';
import { mix } from './hash.js';

/**
 * A table's training and held-out entries. Which are held out depends only on the seed, the
 * fraction and the shape. They are drawn again at each read, so no mask is stored.
 */
export class Split {
  // Statistics of each row's training entries. All are zero for a row that has none.
  readonly counts: Float64Array;
  readonly minima: Float64Array;
  readonly maxima: Float64Array;
  readonly means: Float64Array;
  readonly trainingCount: number = 0;
  readonly heldOutCount: number = 0;
  /** The mean absolute training entry, or 1 if that is zero. */
  readonly unit: number;
  /** The mean squared training entry, or 1 if that is zero. */
  readonly squaredUnit: number;

  constructor(
    readonly matrix: DataMatrix,
    private readonly fraction = 0,
    private readonly seed = 0,
  ) {
    const { rows, columns } = matrix;
    this.counts = new Float64Array(rows);
    this.minima = new Float64Array(rows);
    this.maxima = new Float64Array(rows);
    this.means = new Float64Array(rows);
    const x = new Float32Array(columns);
    let magnitude = 0;
    let squares = 0;
    for (let row = 0; row < rows; row++) {
      this.heldOutCount += this.readRow(row, x);
      let count = 0;
      let total = 0;
      let minimum = Infinity;
      let maximum = -Infinity;
      for (let i = 0; i < columns; i++) {
        const value = x[i];
        if (Number.isNaN(value)) continue;
        count++;
        total += value;
        magnitude += Math.abs(value);
        squares += value * value;
        if (value < minimum) minimum = value;
        if (value > maximum) maximum = value;
      }
      if (count === 0) continue;
      this.trainingCount += count;
      this.counts[row] = count;
      this.minima[row] = minimum;
      this.maxima[row] = maximum;
      this.means[row] = total / count;
    }
    this.unit = magnitude / this.trainingCount || 1;
    this.squaredUnit = squares / this.trainingCount || 1;
  }

  /** The features whose training entries are all zero, or that have none. */
  unseenFeatures(): number[] {
    const { minima, maxima } = this;
    return [...minima.keys()].filter((row) => minima[row] === 0 && maxima[row] === 0);
  }

  /** Each array gets NaN for the entries that are not its own. Returns how many are held out. */
  readRow(row: number, training: Numbers, heldOut?: Numbers): number {
    const { columns } = this.matrix;
    this.matrix.readRow(row, training);
    heldOut?.fill(NaN);
    if (this.fraction === 0) return 0;
    let state = mix(mix(this.seed) + row);
    // Draws may repeat, so reaching a share f of the columns takes −log(1 − f) draws a column.
    // The number is rounded up or down at random.
    const draws = Math.floor(-columns * Math.log1p(-this.fraction) + state / 2 ** 32);
    let count = 0;
    for (let draw = 0; draw < draws; draw++) {
      state = (state + 0x9e3779b9) | 0;
      const column = Math.floor((mix(state) / 2 ** 32) * columns);
      if (Number.isNaN(training[column])) continue;
      if (heldOut) heldOut[column] = training[column];
      training[column] = NaN;
      count++;
    }
    return count;
  }
}
