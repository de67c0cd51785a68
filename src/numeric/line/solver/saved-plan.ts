import { truncate } from '../../integers.js';
import type { Int } from '../../integers.js';
import { reserve } from './measure.js';

/** What the backward pass needs of a solve: a few counts and lists, one after another. */
export class SavedPlan {
  numbers: Float64Array = new Float64Array(0);
  /** Where the next list is written or read. */
  cursor: Int = 0;

  /** Starts again, with room for `size` numbers. */
  rewind(size: Int): void {
    this.numbers = reserve(this.numbers, size);
    this.cursor = 0;
  }

  writeCount(count: Int): void {
    this.numbers[this.cursor++] = count;
  }

  readCount(): Int {
    return truncate(this.numbers[this.cursor++]);
  }

  write(values: Float64Array, count: Int): void {
    const numbers = this.numbers;
    const start = this.advance(count);
    for (let k = 0; k < count; k++) numbers[start + k] = values[k];
  }

  read(out: Float64Array, count: Int): void {
    const numbers = this.numbers;
    const start = this.advance(count);
    for (let k = 0; k < count; k++) out[k] = numbers[start + k];
  }

  writeIntegers(values: Int32Array, count: Int): void {
    const numbers = this.numbers;
    const start = this.advance(count);
    for (let k = 0; k < count; k++) numbers[start + k] = values[k];
  }

  readIntegers(out: Int32Array, count: Int): void {
    const numbers = this.numbers;
    const start = this.advance(count);
    for (let k = 0; k < count; k++) out[k] = truncate(numbers[start + k]);
  }

  private advance(count: Int): Int {
    this.cursor += count;
    return this.cursor - count;
  }
}
