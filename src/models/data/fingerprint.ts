// Hashes by which a model knows the table that it was fitted to. They are saved, so they must
// never change. Both pass over zeros, and so are the same for the dense and the sparse form.
import { mix } from './hash.js';

const NAN_BITS = 0x7fc00000;

export interface Fingerprint {
  /** 64 bits of the shape, and of each entry with its place. Models of release 0.1.0 lack it. */
  digest?: string;
  /** It takes NaN for 0, and cannot tell places on one antidiagonal apart. */
  weakHash: number;
}

export class Hasher {
  private weak: number;
  private low: number;
  private high: number;

  constructor(rows: number, columns: number) {
    this.weak = mix(rows) ^ columns;
    this.low = mix(rows);
    this.high = mix(columns);
  }

  /** Takes the entries that are not zero, in row-major order. `bits` are those of the float32. */
  add(row: number, column: number, bits: number, isMissing: boolean): void {
    if (isMissing) bits = NAN_BITS;
    else this.weak = Math.imul(this.weak ^ (this.weak >>> 15) ^ bits, 0x2c1b3c6d) + column + row;
    this.low = mix((mix(this.low ^ bits) + column) ^ this.high) | 0;
    this.high = mix(this.high + row + Math.imul(this.low, 0x2c1b3c6d) + bits) | 0;
  }

  finish(): Fingerprint {
    const halves = [this.high, this.low].map((half) => (half >>> 0).toString(16).padStart(8, '0'));
    return { digest: halves.join(''), weakHash: mix(this.weak) };
  }
}
