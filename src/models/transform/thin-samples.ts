// New samples as lists about as long as their stored entries. Those count exactly, and the zeros
// of a long, sparse sample through a weighted choice of the features, which the model alone decides.
import { transpose } from '../../numeric/nmf/lines.js';
import type { Lines } from '../../numeric/nmf/lines.js';
import { entryLoss } from '../../numeric/rows.js';
import { dot, sum } from '../../numeric/vectors.js';
import type { DataMatrix } from '../data/data-matrix.js';
import { sampleLines } from '../data/line-sample.js';
import type { LineSample } from '../data/line-sample.js';
import { sparseRows } from '../data/sparse-lines.js';
import { Split } from '../data/split.js';
import type { FrozenMaps } from '../network/frozen-maps.js';
import type { Weights } from '../network/weights.js';
import type { Architecture } from '../settings.js';
import { wholeSample } from './solver.js';
import type { SampleEntries } from './solver.js';

/** The features that are chosen are a power of two: at least so many, and so many for each stored entry. */
const MIN_CHOSEN = 1024;
const CHOSEN_PER_ENTRY = 2;
/** The fitted samples on which a feature's importance is measured. */
const PROBES = 32;
/** The part of the mean importance that each feature gets, since the probes can miss a rare kind of sample. */
const IMPORTANCE_FLOOR = 0.25;

interface Model {
  architecture: Architecture;
  weights: Weights<Float32Array>;
  /** Is called only if a sample is thinned. */
  readMaps(): Promise<FrozenMaps>;
}

/** A feature's importance is the loss that a zero has there. Its kind is its leading factor. */
function describeFeatures(
  { architecture, weights }: Model,
  maps: FrozenMaps,
): [Float64Array, Float64Array] {
  const { features, samples, rank, loss } = architecture;
  const { logU, logV } = weights;
  const probes = Array.from({ length: PROBES }, (_, probe) => {
    const column = Math.floor((probe * samples) / PROBES);
    return new Float64Array(rank).map((_, k) => Math.exp(logV[k * samples + column]));
  });
  const losses = new Float64Array(features);
  const kinds = new Float64Array(features);
  for (let row = 0; row < features; row++) {
    const u = Float64Array.from(logU.subarray(row * rank, (row + 1) * rank), Math.exp);
    for (const v of probes) losses[row] += entryLoss(0, maps.apply(row, dot(u, v)), loss === 'kl');
    const largest = Math.max(...u);
    kinds[row] = u.indexOf(largest) + (1 - largest / sum(u) || 0);
  }
  const floor = (IMPORTANCE_FLOOR * sum(losses)) / features || 1;
  return [losses.map((value) => value + floor), kinds];
}

/** Reads one column after another. The next read overwrites the last. */
export class ColumnReader {
  private readonly columns: Lines;
  private readonly entries: SampleEntries;
  private readonly isIgnored: Uint8Array;
  /** For each feature, one more than the last column that stored it. */
  private readonly storedIn: Int32Array;
  private readonly choices = new Map<number, LineSample>();
  private description?: [importance: Float64Array, kinds: Float64Array];

  constructor(
    private readonly model: Model,
    private readonly matrix: DataMatrix,
    ignored: readonly number[],
  ) {
    const { rows } = sparseRows(new Split(matrix), { emptied: new Set(ignored) });
    this.columns = transpose(rows, 1);
    this.entries = wholeSample(matrix.rows);
    this.storedIn = new Int32Array(matrix.rows);
    this.isIgnored = new Uint8Array(matrix.rows);
    for (const row of ignored) this.isIgnored[row] = 1;
  }

  async read(column: number): Promise<{ entries: SampleEntries; isThinned: boolean }> {
    const { entries, storedIn, isIgnored } = this;
    const { pointers, indices, values } = this.columns;
    const [first, firstMissing, end] = pointers.subarray(2 * column, 2 * column + 3);
    entries.count = 0;
    for (let at = first; at < end; at++) {
      storedIn[indices[at]] = column + 1;
      if (at < firstMissing) this.add(indices[at], values[at] * this.matrix.scale, 1);
    }
    const { lines, weights } = await this.choiceFor(end - first);
    for (let e = 0; e < lines.length; e++) {
      const row = lines[e];
      if (storedIn[row] !== column + 1 && !isIgnored[row]) this.add(row, 0, weights[e]);
    }
    return { entries, isThinned: lines.length < this.matrix.rows };
  }

  private add(row: number, value: number, weight: number): void {
    const { entries } = this;
    entries.rows[entries.count] = row;
    entries.values[entries.count] = value;
    entries.weights[entries.count++] = weight;
  }

  /** The features that stand for the zeros of a sample with so many stored entries. */
  private async choiceFor(stored: number): Promise<LineSample> {
    const { features, seed } = this.model.architecture;
    const wanted = 2 ** Math.ceil(Math.log2(Math.max(CHOSEN_PER_ENTRY * stored, MIN_CHOSEN)));
    const size = 2 * wanted > features ? features : wanted;
    let choice = this.choices.get(size);
    if (choice) return choice;
    if (size === features) {
      choice = {
        lines: Int32Array.from(Array(size).keys()),
        weights: new Float32Array(size).fill(1),
      };
    } else {
      this.description ??= describeFeatures(this.model, await this.model.readMaps());
      choice = sampleLines(...this.description, size, seed);
    }
    this.choices.set(size, choice);
    return choice;
  }
}
