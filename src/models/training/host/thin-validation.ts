// Validation of sparse rows, in time proportional to their stored entries. Those count exactly, and
// the zeros through a sample of the columns, which stays the same for a whole fit.
import type { Numbers } from '../../../numeric/line/transport.js';
import { entryLoss } from '../../../numeric/rows.js';
import { sampleColumns } from '../../data/line-sample.js';
import type { LineSample } from '../../data/line-sample.js';
import type { SharedSplit } from '../../data/split-view.js';
import { ThinRow } from '../../data/thin-row.js';
import { TOLERANCE } from '../../network/weights.js';
import type { Architecture } from '../../settings.js';
import type { Workload } from '../contracts.js';
import type { InflatingMap } from './maps.js';
import { SampledProduct } from './sampled-product.js';

export interface Thinning {
  split: SharedSplit;
  sample: LineSample;
}

/** Undefined if nothing is held out, since a loss on all entries must be exact. */
export function planThinning(
  { architecture, weights, split }: Workload,
  threads = 1,
): Thinning | undefined {
  const sample = split.heldOutCount > 0 ? sampleColumns(architecture, weights.logV) : undefined;
  return sample && { split: split.share(threads), sample };
}

export class ThinValidation {
  private readonly entries: ThinRow;
  private readonly product: SampledProduct;
  private readonly kl: boolean;
  // U V, the reconstruction and the loss, at the entries.
  private readonly z: Float32Array;
  private readonly y: Float32Array;
  private readonly losses: Float64Array;

  /** `v` is the whole of V, in rows of `stride`. Call `loadV` when it has changed. */
  constructor(
    { rank, loss }: Architecture,
    { split, sample }: Thinning,
    private readonly map: InflatingMap,
    private readonly v: Numbers,
    private readonly stride: number,
  ) {
    this.entries = new ThinRow(split, sample);
    this.product = new SampledProduct(sample, rank);
    this.kl = loss === 'kl';
    this.z = new Float32Array(this.entries.columns.length);
    this.y = new Float32Array(this.z.length);
    this.losses = new Float64Array(this.z.length);
  }

  loadV(): void {
    this.product.loadV(this.v, this.stride);
  }

  /** Adds the row's training and held-out losses to `totals`. False if it is not sparse enough. */
  addLosses(row: number, u: Numbers, totals: number[]): boolean {
    const { entries, y, losses, kl } = this;
    if (!entries.read(row)) return false;
    const { count, sampled, values, weights, heldOut, heldOutCount } = entries;
    this.map.applyWeighted(row, this.productRow(u), weights.subarray(0, count), y, TOLERANCE);
    let whole = 0;
    let hidden = 0;
    for (let e = 0; e < sampled; e++) whole += losses[e] = weights[e] * (kl ? y[e] : y[e] * y[e]);
    for (let e = sampled; e < count; e++) {
      whole += losses[e] = Number.isNaN(values[e]) ? 0 : entryLoss(values[e], y[e], kl);
    }
    for (let at = 0; at < heldOutCount; at++) hidden += losses[heldOut[at]];
    totals[0] += whole - hidden;
    totals[1] += hidden;
    return true;
  }

  private productRow(u: Numbers): Float32Array {
    const { z, v, stride } = this;
    const { count, columns } = this.entries;
    const sampled = this.product.row(u);
    z.set(sampled);
    for (let e = sampled.length; e < count; e++) {
      let total = 0;
      for (let k = 0, at = columns[e]; k < u.length; k++, at += stride) total += u[k] * v[at];
      z[e] = total;
    }
    return z.subarray(0, count);
  }
}
