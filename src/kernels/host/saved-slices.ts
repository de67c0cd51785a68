// What the line's solver saved for each slice of a batch: one list after another, each after its length.

/** Most batches fit in this, which is reused, since touching fresh memory costs more than filling it. */
const SCRATCH_LENGTH = 2 ** 18;
let scratch: Float64Array | undefined;

/** One at a time. */
export class SavedSlicesWriter {
  private numbers = (scratch ??= new Float64Array(SCRATCH_LENGTH));
  private length = 0;

  append(saved: Float64Array): void {
    const end = this.length + 1 + saved.length;
    if (end > this.numbers.length) {
      const larger = new Float64Array(2 * end);
      larger.set(this.numbers);
      this.numbers = larger;
    }
    this.numbers[this.length] = saved.length;
    this.numbers.set(saved, this.length + 1);
    this.length = end;
  }

  /** Never empty, as some backends refuse an empty tensor. */
  finish(): Float64Array {
    return this.numbers.slice(0, Math.max(1, this.length));
  }
}

export function* readSavedSlices(numbers: Float64Array): Generator<Float64Array, never> {
  for (let at = 0; ; at += 1 + numbers[at]) yield numbers.subarray(at + 1, at + 1 + numbers[at]);
}
