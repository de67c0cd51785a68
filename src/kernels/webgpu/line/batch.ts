// Runs shaders over a batch of slices. In their source `s` is the slice, `part` is the thread's item
// within it, and `nameAt(k)` reads the input `name` at [s, k].
import type * as tf from '@tensorflow/tfjs-core';
import { isPerTarget, variableInputs } from '../../line.js';
import type { InputName, LineGradients, LineInputs, LineKernelSettings } from '../../line.js';
import { allocate, asStored, launch } from '../launcher.js';
import type { Buffers } from '../launcher.js';
import type { Bound } from './records.js';
import { lanesFor, TEAM, threadsFor } from './team.js';

export interface Shader {
  name: string;
  /** WGSL that defines `fn run()`. */
  source: string;
  inputs?: (keyof LineInputs)[];
}

export interface Work {
  /** The items of each slice. Default: 1. */
  parts?: number;
  /** The threads that share an item. By default each has one, and the shader has no barriers. */
  lanes?: number;
  records?: Bound[];
  reads?: Buffers;
  /** One that is undefined must not be written, which `u.nameIsWanted` tells. */
  writes?: Buffers;
  integers?: Record<string, number>;
}

const PRELUDE = /* wgsl */ `
  // The status of a slice. One that is invalid gives NaN, as a device cannot throw.
  const VALID = 0.0;
  const EMPTY = 1.0;
  const INVALID = 2.0;

  var<private> s: i32;
  var<private> part: i32;

  /** By its bits, since a compiler may assume that every float is finite. */
  fn isFinite(number: f32) -> bool {
    return (bitcast<u32>(number) & 0x7f800000) != 0x7f800000;
  }

  fn statusOf(sources: f32, faults: f32, weights: f32, targetWeights: f32) -> f32 {
    if (sources == 0) { return EMPTY; }
    let hasWeight = isFinite(weights + targetWeights) && weights > 0 && targetWeights > 0;
    return select(INVALID, VALID, faults == 0 && hasWeight);
  }

  /** A result as it is written out. */
  fn reported(result: f32, sliceStatus: f32, isPresent: bool) -> f32 {
    if (!isPresent || sliceStatus == EMPTY) { return 0; }
    return select(u.nan, result, sliceStatus == VALID);
  }

  fn toSources() -> bool { return u.toSources == 1; }
`;

const SUM_SLICES: Shader = {
  name: 'sumSlices',
  source: /* wgsl */ `
    fn run() {
      var own = 0.0;
      for (var row = lane; row < u.slices; row += u.lanes) { own += terms[row * u.parts + part]; }
      let total = teamSum(own);
      if (lane == 0) { sums[part] = total; }
    }`,
};

export class Batch {
  readonly count: number;
  readonly n: number;
  readonly m: number;
  readonly toSources: boolean;

  /** `integers` and `floats` are uniforms for every shader. */
  constructor(
    readonly inputs: LineInputs,
    readonly settings: LineKernelSettings,
    private readonly integers: Record<string, number> = {},
    private readonly floats: Record<string, number> = {},
  ) {
    this.count = inputs.x.shape[0];
    this.n = inputs.x.shape[1]!;
    this.m = inputs.targetWeights.shape[1]!;
    this.toSources = settings.readout === 'toSources';
  }

  allocateOutput(): tf.Tensor {
    return allocate([this.count, this.toSources ? this.n : this.m]);
  }

  /** Has `fill` write each slice's gradients. A row that served every slice gets their sum. */
  gradients(
    fill: (perSlice: Record<`d${Capitalize<InputName>}`, tf.Tensor | undefined>) => void,
  ): LineGradients {
    const found: LineGradients = {};
    const names = variableInputs(this.inputs, this.settings);
    for (const name of names) {
      found[name] = allocate([
        this.count,
        isPerTarget(name, this.settings.readout) ? this.m : this.n,
      ]);
    }
    const { x, weights, targetWeights, carried } = found;
    fill({ dX: x, dWeights: weights, dTargetWeights: targetWeights, dCarried: carried });
    for (const name of names) {
      if (this.inputs[name]!.shape[0] < this.count) found[name] = this.sumSlices(found[name]!);
    }
    return found;
  }

  run(shader: Shader, work: Work, slices = this.count): void {
    const { parts = 1, lanes, records = [] } = work;
    const threads = threadsFor(lanes ?? 1);
    const items = slices * parts;
    const integers: Record<string, number> = {
      items,
      parts,
      lanes: lanes ?? 1,
      n: this.n,
      m: this.m,
      toSources: Number(this.toSources),
      increasing: Number(this.settings.increasing ?? false),
      ...this.integers,
      ...work.integers,
    };
    // What is absent is bound all the same, so that one compiled shader serves every call.
    const reads = { ...work.reads };
    for (const name of shader.inputs ?? []) {
      const input = this.inputs[name];
      reads[name] = asStored(input ?? this.inputs.x);
      integers[`${name}Stride`] = !input ? -1 : input.shape[0] > 1 ? input.shape[1]! : 0;
    }
    const writes: Buffers = {};
    for (const [name, tensor] of Object.entries(work.writes ?? {})) {
      writes[name] = tensor ?? allocate([1]);
      integers[`${name}IsWanted`] = Number(tensor !== undefined);
    }
    for (const bound of records) {
      writes[bound.records.name] = bound.tensor;
      Object.assign(integers, bound.records.uniforms);
    }
    const source = [
      TEAM,
      PRELUDE,
      ...(shader.inputs ?? []).map(inputReader),
      ...records.map((bound) => bound.records.source),
      shader.source,
      `fn main(group: i32, thread: i32) {
        takeSeat(group, thread);
        s = item / u.parts;
        part = item % u.parts;
        ${lanes ? 'run();' : 'if (lane != IDLE) { run(); }'}
      }`,
    ].join('\n');
    const groups = Math.ceil((items * (lanes ?? 1)) / threads);
    const floats = { nan: NaN, ...this.floats };
    launch({ name: shader.name, source, threads, groups, reads, writes, integers, floats });
  }

  private sumSlices(terms: tf.Tensor): tf.Tensor {
    const parts = terms.shape[1]!;
    const sums = allocate([1, parts]);
    const integers = { slices: this.count };
    const lanes = lanesFor(this.count);
    this.run(SUM_SLICES, { parts, lanes, reads: { terms }, writes: { sums }, integers }, 1);
    return sums;
  }
}

function inputReader(name: keyof LineInputs): string {
  return `
    fn ${name}At(k: i32) -> f32 {
      if (u.${name}Stride < 0) { return ${name === 'targetCounts' ? 'f32(u.m)' : '1'}; }
      return f32(${name}[s * u.${name}Stride + k]);
    }`;
}
