import { isPerTarget } from '../line.js';
import type { InputName, LineInputs, Readout } from '../line.js';
import { rowOf } from './arrays.js';
import type { HostArray } from './arrays.js';
import type { HostInputs } from './register.js';

/** Shows one slice of a batch at a time, without its masked sources and its absent targets. */
export class SliceReader {
  /** The sizes of the present slice. */
  n = 0;
  m = 0;
  x!: Float32Array;
  weights?: Float32Array;
  targetWeights!: Float32Array;
  carried?: Float32Array;
  private index = 0;
  /** Under a mask, where each source of the slice is in its row. */
  private readonly places?: Int32Array;
  private readonly buffers: Partial<Record<InputName | 'output', Float32Array>> = {};

  constructor(
    private readonly inputs: HostInputs<LineInputs>,
    private readonly readout: Readout,
  ) {
    if (inputs.mask) this.places = new Int32Array(inputs.x.shape[1]);
  }

  /** False if the slice is empty. */
  load(index: number): boolean {
    const { inputs, places } = this;
    this.index = index;
    this.n = inputs.x.shape[1];
    if (places) {
      const mask = rowOf(inputs.mask!, index);
      this.n = 0;
      for (let i = 0; i < mask.length; i++) if (mask[i] !== 0) places[this.n++] = i;
    }
    const { targetCounts, targetWeights } = inputs;
    this.m = targetCounts ? rowOf(targetCounts, index)[0] : targetWeights.shape[1];
    this.x = this.read('x')!;
    this.weights = this.read('weights');
    this.targetWeights = this.read('targetWeights')!;
    this.carried = this.read('carried');
    return this.n > 0;
  }

  /** Has `write` fill in the slice's result, and puts that in its place in a batch of zeros. */
  writeOutput(output: HostArray, write: (result: Float32Array) => void): void {
    const row = rowOf(output, this.index);
    if (this.isContiguous(row)) return write(row.subarray(0, this.outputSize));
    const result = this.buffer('output', row.length, this.outputSize).fill(0);
    write(result);
    this.forEachOutput((own, place) => (row[place] = result[own]));
  }

  /** The slice's part of a batch that is shaped like the output. */
  readOutput(output: HostArray): Float32Array {
    const row = rowOf(output, this.index);
    if (this.isContiguous(row)) return row.subarray(0, this.outputSize);
    const result = this.buffer('output', row.length, this.outputSize);
    this.forEachOutput((own, place) => (result[own] = row[place]));
    return result;
  }

  /** Adds the slice's gradient for one input to that of the batch, whose one row may serve all. */
  addGradient(name: InputName, gradient: Float64Array, total: HostArray): void {
    const row = rowOf(total, this.index);
    const ofTargets = isPerTarget(name, this.readout);
    const count = ofTargets ? this.m : this.n;
    const places = ofTargets ? undefined : this.places;
    if (places) for (let i = 0; i < count; i++) row[places[i]] += gradient[i];
    else if (total.shape[0] === this.inputs.x.shape[0]) row.set(gradient.subarray(0, count));
    else for (let i = 0; i < count; i++) row[i] += gradient[i];
  }

  private get outputSize(): number {
    if (this.readout === 'plan') return this.n * this.m;
    return this.readout === 'toSources' ? this.n : this.m;
  }

  /** Whether the slice's output is the front of its row. */
  private isContiguous(row: Float32Array): boolean {
    return this.readout === 'toTargets' || this.outputSize === row.length;
  }

  private forEachOutput(visit: (own: number, place: number) => void): void {
    const isPlan = this.readout === 'plan';
    const width = isPlan ? this.m : 1;
    const stride = isPlan ? this.inputs.targetWeights.shape[1] : 1;
    for (let i = 0; i < this.n; i++) {
      const start = (this.places ? this.places[i] : i) * stride;
      for (let j = 0; j < width; j++) visit(i * width + j, start + j);
    }
  }

  private read(name: InputName): Float32Array | undefined {
    const input = this.inputs[name];
    if (!input) return undefined;
    const row = rowOf(input, this.index);
    if (isPerTarget(name, this.readout)) return this.m < row.length ? row.subarray(0, this.m) : row;
    if (this.n === row.length) return row;
    const kept = this.buffer(name, row.length, this.n);
    for (let i = 0; i < kept.length; i++) kept[i] = row[this.places![i]];
    return kept;
  }

  private buffer(name: InputName | 'output', capacity: number, length: number): Float32Array {
    this.buffers[name] ??= new Float32Array(capacity);
    return this.buffers[name].subarray(0, length);
  }
}
