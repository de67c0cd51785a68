// A sparse row as a short list of weighted entries: those that are stored, and a sample of its zeros.
import { HoldOut } from './hold-out.js';
import type { LineSample } from './line-sample.js';
import type { SharedSplit, StoredRows } from './split-view.js';

/** A row that would list a larger share of its entries is read whole in less time. */
const MAX_LISTED_SHARE = 1 / 8;

/** The sampled columns come first, as zeros. One that is also listed after them has no weight there. */
export class ThinRow {
  count = 0;
  readonly columns: Int32Array;
  /** NaN if missing. */
  readonly values: Float32Array;
  /** They sum to the length of the row. */
  readonly weights: Float32Array;
  /** The places of the held-out entries. */
  heldOutCount = 0;
  readonly heldOut: Int32Array;
  readonly sampled: number;
  private readonly stored: StoredRows;
  private readonly holdOut: HoldOut;
  /** Of each column, or −1. */
  private readonly placesInSample: Int32Array;
  /** For each group of rows, the places of the sampled columns that are in its held-out blocks. */
  private readonly blockPlaces: Int32Array[];

  constructor(
    { stored, fraction, seed }: SharedSplit,
    private readonly sample: LineSample,
  ) {
    const { lines } = sample;
    const capacity = lines.length + Math.floor(MAX_LISTED_SHARE * stored.columns);
    this.sampled = lines.length;
    this.stored = stored;
    this.holdOut = new HoldOut(stored.rows, stored.columns, fraction, seed);
    this.columns = new Int32Array(capacity);
    this.values = new Float32Array(capacity);
    this.weights = new Float32Array(capacity);
    this.heldOut = new Int32Array(capacity);
    this.columns.set(lines);
    this.placesInSample = new Int32Array(stored.columns).fill(-1);
    lines.forEach((column, place) => (this.placesInSample[column] = place));
    const { groupCount, crossGroups, isChosen } = this.holdOut.blocks;
    this.blockPlaces = Array.from({ length: groupCount }, (_, group) =>
      Int32Array.from(lines.keys()).filter(
        (place) => isChosen[group * groupCount + crossGroups[lines[place]]],
      ),
    );
  }

  /** False if the row must be read whole. */
  read(row: number): boolean {
    const { holdOut } = this;
    this.heldOutCount = 0;
    if (!this.listStored(row)) return false;
    if (holdOut.isDrawn) return this.listDrawn(row) && this.weigh(row, 0);
    this.findBlocks(row);
    return this.weigh(row, holdOut.columnsOf(row).length - this.heldOutCount);
  }

  private listStored(row: number): boolean {
    const { columns, values } = this;
    const { values: given, sparse, columns: length } = this.stored;
    const start = sparse ? sparse.rowPointers[row] : row * length;
    const end = sparse ? sparse.rowPointers[row + 1] : start + length;
    let count = this.sampled;
    for (let at = start; at < end; at++) {
      if (given[at] === 0) continue;
      if (count === columns.length) return false;
      columns[count] = sparse ? sparse.columnIndices[at] : at - start;
      values[count++] = given[at];
    }
    this.count = count;
    return true;
  }

  /** Entries that were drawn one by one are few, so their zeros are listed too. */
  private listDrawn(row: number): boolean {
    const { columns, values, heldOut, count: storedEnd } = this;
    const drawn = this.holdOut.columnsOf(row).sort();
    for (let at = 0, place = this.sampled; at < drawn.length; at++) {
      const column = drawn[at];
      if (at > 0 && column === drawn[at - 1]) continue;
      while (place < storedEnd && columns[place] < column) place++;
      if (place < storedEnd && columns[place] === column) {
        heldOut[this.heldOutCount++] = place;
        continue;
      }
      if (this.count === columns.length) return false;
      columns[this.count] = column;
      values[this.count] = 0;
      heldOut[this.heldOutCount++] = this.count++;
    }
    return true;
  }

  private findBlocks(row: number): void {
    const { columns, heldOut, count } = this;
    const { groupCount, lineGroups, crossGroups, isChosen } = this.holdOut.blocks;
    const firstBlock = lineGroups[row] * groupCount;
    for (let e = this.sampled; e < count; e++) {
      if (isChosen[firstBlock + crossGroups[columns[e]]]) heldOut[this.heldOutCount++] = e;
    }
  }

  /** Gives the unlisted zeros, training and held out, their true numbers. False if the sample lacks either. */
  private weigh(row: number, heldOutZeros: number): boolean {
    const { weights, columns, placesInSample, sampled, count } = this;
    const hidden = this.blockPlaces[this.holdOut.blocks.lineGroups[row]];
    weights.fill(1, sampled, count).set(this.sample.weights);
    for (let e = sampled; e < count; e++) {
      const place = placesInSample[columns[e]];
      if (place >= 0) weights[place] = 0;
    }
    let training = 0;
    let heldOut = 0;
    for (let e = 0; e < sampled; e++) training += weights[e];
    for (let at = 0; at < hidden.length; at++) heldOut += weights[hidden[at]];
    training -= heldOut;
    if (training === 0 || (heldOut === 0 && heldOutZeros > 0)) return false;
    const factor = (this.stored.columns - (count - sampled) - heldOutZeros) / training;
    const heldOutFactor = heldOutZeros / (factor * heldOut || 1);
    for (let e = 0; e < sampled; e++) weights[e] *= factor;
    for (let at = 0; at < hidden.length; at++) weights[hidden[at]] *= heldOutFactor;
    this.heldOut.set(hidden, this.heldOutCount);
    this.heldOutCount += hidden.length;
    return true;
  }
}
