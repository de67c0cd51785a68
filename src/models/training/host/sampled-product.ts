import type { Numbers } from '../../../numeric/line/transport.js';
import { createRowMath } from '../../../numeric/rows.js';
import type { RowMath } from '../../../numeric/rows.js';
import type { LineSample } from '../../data/line-sample.js';

/** Rows of U V at a sample's columns. */
export class SampledProduct {
  private readonly math: RowMath;
  private readonly u: Numbers;
  private readonly v: Numbers;
  private readonly z: Numbers;
  private readonly unpadded: Numbers;

  constructor(
    readonly sample: LineSample,
    rank: number,
  ) {
    const math = createRowMath(sample.lines.length, rank + 4);
    this.math = math;
    this.v = math.allocate(rank * math.stride);
    this.u = math.allocate(rank);
    this.z = math.allocate(math.stride);
    this.unpadded = this.z.subarray(0, sample.lines.length);
  }

  /** Takes the whole of V, in rows of `stride`. */
  loadV(v: Numbers, stride: number): void {
    const { lines } = this.sample;
    for (let k = 0; k < this.u.length; k++) {
      const at = k * this.math.stride;
      for (let e = 0; e < lines.length; e++) this.v[at + e] = v[k * stride + lines[e]];
    }
  }

  /** The next call overwrites it. */
  row(u: Numbers): Numbers {
    this.u.set(u);
    this.math.combine(this.u, this.v, this.z);
    return this.unpadded;
  }
}
