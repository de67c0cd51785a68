import type { Int } from '../../integers.js';
import { Sorter } from '../../sort.js';
import { SLACK } from './measure.js';
import { fillEach } from './passes.js';
import { SliceBuffers, SliceSolver } from './slice.js';

/** The exact plan between n values and as many targets, all of equal weight: a sort that averages ties. */
export class PermutationSolver extends SliceSolver {
  private readonly sorter: Sorter;

  constructor(buffers: SliceBuffers) {
    super(buffers);
    this.sorter = new Sorter(buffers.x.length - SLACK);
  }

  override solve(_warm: boolean, _tolerance: number): number {
    this.restore();
    return 0;
  }

  override restore(): void {
    const x = this.buffers.x;
    const keys = this.sorter.keys;
    for (let i = 0; i < this.buffers.n; i++) keys[i] = x[i];
    this.sorter.sort(this.buffers.n);
  }

  override toSources(): void {
    this.unsort(this.buffers.carried, this.buffers.signal);
  }

  override toTargets(_increases: boolean): void {
    this.sort(this.buffers.carried, this.buffers.signal);
  }

  override toSourcesGradient(): boolean {
    this.sort(this.buffers.signal, this.buffers.carried);
    fillEach(0, this.buffers.n, this.buffers.signal);
    return true;
  }

  override toTargetsGradient(): boolean {
    this.unsort(this.buffers.signal, this.buffers.carried);
    fillEach(0, this.buffers.n, this.buffers.signal);
    return true;
  }

  private sort(values: Float64Array, out: Float64Array): void {
    const order = this.sorter.order;
    for (let k = 0; k < this.buffers.n; k++) out[k] = values[order[k]];
    this.averageTies(out);
  }

  /** Overwrites `values`. */
  private unsort(values: Float64Array, out: Float64Array): void {
    const order = this.sorter.order;
    this.averageTies(values);
    for (let k = 0; k < this.buffers.n; k++) out[order[k]] = values[k];
  }

  private averageTies(sorted: Float64Array): void {
    const keys = this.sorter.keys;
    const n = this.buffers.n;
    for (let first = 0; first + 1 < n; first++) {
      if (keys[first + 1] !== keys[first]) continue;
      let end: Int = first;
      let total: number = 0;
      for (; end < n && keys[end] === keys[first]; end++) total += sorted[end];
      const mean = total / (end - first);
      for (let k = first; k < end; k++) sorted[k] = mean;
      first = end - 1;
    }
  }
}
