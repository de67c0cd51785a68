// Runs WGSL compute shaders on the tensors of tf.js's WebGPU backend, in that backend's own queue.
import * as tf from '@tensorflow/tfjs-core';

/** The limits of a device that matter here. */
export interface DeviceLimits {
  /** In bytes, as are the next two. */
  maxStorageBufferBindingSize: number;
  maxBufferSize: number;
  maxComputeWorkgroupStorageSize: number;
  maxComputeWorkgroupsPerDimension: number;
  maxStorageBuffersPerShaderStage: number;
}

interface Device {
  limits: DeviceLimits;
  createShaderModule(descriptor: object): object;
  createBindGroupLayout(descriptor: object): object;
  createPipelineLayout(descriptor: object): object;
  createComputePipeline(descriptor: object): object;
}

interface Uniform {
  type: 'int32' | 'float32';
  data: number[];
}

/** The part of tf.js's WebGPU backend that runs a compiled shader. */
interface WebGPUBackend extends tf.KernelBackend {
  device: Device;
  tensorMap: { get(dataId: object): { dtype: tf.DataType } };
  makeTensorInfo(shape: number[], dtype: tf.DataType): tf.TensorInfo;
  uploadToGPU(dataId: object): void;
  recordAndSubmit(
    program: { pipeline: object; dispatch: number[] },
    first: tf.TensorInfo,
    others: tf.TensorInfo[],
    uniforms: Uniform[],
  ): void;
}

/** Each is a flat WGSL array of its name: of f32, or of i32 for integers and booleans. */
export type Buffers = Record<string, tf.TensorInfo | undefined>;

export interface Launch {
  /** Names the shader in errors and in profilers. */
  name: string;
  /**
   * WGSL that defines `fn main(group: i32, thread: i32)`. It may declare `var<workgroup>` memory, of
   * which every device has 16 KiB, and read the constant `THREADS`. Each text is compiled once.
   */
  source: string;
  /** The size of a workgroup. Every device allows 256. */
  threads: number;
  /** How many workgroups run. They may be more than a device allows along one dimension. */
  groups: number;
  /** Every device binds 8 buffers, those read and those written together. Absent ones are left out. */
  reads?: Buffers;
  /** These can be read as well. They come from `allocate`, and none may be bound twice. */
  writes: Buffers;
  /** Uniforms, read as `u.name`. Sizes belong here, so that a new shape compiles nothing. */
  integers?: Record<string, number>;
  floats?: Record<string, number>;
}

const COMPUTE_STAGE = 4;
const BYTES_PER_ENTRY = 4;

const pipelines = new WeakMap<Device, Map<string, object>>();

const currentBackend = (): WebGPUBackend => tf.backend() as WebGPUBackend;

export function deviceLimits(): DeviceLimits {
  return currentBackend().device.limits;
}

/** The most entries in a tensor that a shader can use, be it ours or one of tf.js's. */
export function maxEntries(): number {
  const { maxStorageBufferBindingSize, maxBufferSize } = deviceLimits();
  // Indices are i32.
  const bytes = Math.min(maxStorageBufferBindingSize, maxBufferSize, 2 ** 32);
  return Math.floor(bytes / BYTES_PER_ENTRY);
}

/** Past its limit a device drops the work and gives zeros, so the size is refused here. */
export function checkFits(what: string, entries: number): void {
  if (entries <= maxEntries()) return;
  throw new RangeError(
    `tfjs-ot: ${what} needs ${entries} numbers in one buffer, but this WebGPU device allows ` +
      `${maxEntries()}. Pass less at a time, or call setKernels('host')`,
  );
}

/** A tensor for a shader to fill. Buffers are recycled, so it does not start as zeros. */
export function allocate(shape: number[], dtype: 'float32' | 'int32' = 'float32'): tf.Tensor {
  checkFits(`a tensor of shape [${shape.join(', ')}]`, tf.util.sizeFromShape(shape));
  return tf.engine().makeTensorFromTensorInfo(currentBackend().makeTensorInfo(shape, dtype));
}

/**
 * A tensor with the type that its buffer has. tf.js casts integers and booleans to float32 in name
 * only, and `launch` takes a dispatch to convert them. A shader that reads this by `f32(…)` saves it.
 */
export function asStored({ dataId, shape }: tf.TensorInfo): tf.TensorInfo {
  return { dataId, shape, dtype: currentBackend().tensorMap.get(dataId).dtype };
}

/** Queues one dispatch. No buffer may be empty, unless `groups` is 0. */
export function launch(job: Launch): void {
  if (job.groups === 0) return;
  tf.tidy(() => submit(job, bindingsOf(job)));
}

function submit(job: Launch, bindings: Binding[]): void {
  const backend = currentBackend();
  for (const { name, tensor } of bindings) {
    checkFits(`${name}, in ${job.name},`, tf.util.sizeFromShape(tensor.shape));
    backend.uploadToGPU(tensor.dataId);
  }

  const rows = Math.ceil(job.groups / backend.device.limits.maxComputeWorkgroupsPerDimension);
  const dispatch = [Math.ceil(job.groups / rows), rows, 1];
  const uniforms = [
    ...[job.groups, ...Object.values(job.integers ?? {})].map(uniformOf('int32')),
    ...Object.values(job.floats ?? {}).map(uniformOf('float32')),
  ];
  // Passed off as scalars, the tensors take a fixed room among the uniforms that tf.js adds.
  const [first, ...others] = bindings.map(({ tensor: { dataId, dtype } }) => ({
    dataId,
    dtype,
    shape: [],
  }));
  const pipeline = pipelineOf(backend.device, job, bindings);
  backend.recordAndSubmit({ pipeline, dispatch }, first, others, uniforms);
}

const uniformOf =
  (type: Uniform['type']) =>
  (value: number): Uniform => ({ type, data: [value] });

interface Binding {
  name: string;
  tensor: tf.TensorInfo;
  isWritten: boolean;
}

function bindingsOf({ reads = {}, writes }: Launch): Binding[] {
  return Object.entries({ ...reads, ...writes }).flatMap(([name, tensor]) =>
    tensor ? [{ name, tensor: asNamed(tensor), isWritten: name in writes }] : [],
  );
}

/** The tensor or, if its floats are stored as integers, a copy in which they are not. */
function asNamed(tensor: tf.TensorInfo): tf.TensorInfo {
  const stored = asStored(tensor);
  if (tensor.dtype !== 'float32' || stored.dtype === 'float32') return tensor;
  const floats = allocate(tensor.shape);
  const threads = 64;
  const source = `fn main(group: i32, thread: i32) {
    let k = group * THREADS + thread;
    if (k < u.size) { floats[k] = f32(stored[k]); }
  }`;
  launch({
    name: 'toFloats',
    source,
    threads,
    groups: Math.ceil(floats.size / threads),
    reads: { stored },
    writes: { floats },
    integers: { size: floats.size },
  });
  return floats;
}

function pipelineOf(device: Device, job: Launch, bindings: Binding[]): object {
  if (!pipelines.has(device)) pipelines.set(device, new Map());
  const compiled = pipelines.get(device)!;
  const code = declarations(job, bindings) + job.source;
  if (!compiled.has(code)) compiled.set(code, compile(device, job.name, code, bindings));
  return compiled.get(code)!;
}

function compile(device: Device, label: string, code: string, bindings: Binding[]): object {
  const allowed = device.limits.maxStorageBuffersPerShaderStage;
  if (bindings.length > allowed) {
    throw new RangeError(
      `tfjs-ot: ${label} binds ${bindings.length} buffers, but this WebGPU device allows ${allowed}`,
    );
  }
  // An automatic layout would leave out, and then refuse, a buffer that the shader does not use.
  const types = bindings.map(({ isWritten }) => (isWritten ? 'storage' : 'read-only-storage'));
  const entries = [...types, 'uniform'].map((type, binding) => ({
    binding,
    visibility: COMPUTE_STAGE,
    buffer: { type },
  }));
  return device.createComputePipeline({
    label,
    layout: device.createPipelineLayout({
      bindGroupLayouts: [device.createBindGroupLayout({ entries })],
    }),
    compute: { module: device.createShaderModule({ label, code }), entryPoint: 'entry' },
  });
}

function declarations(
  { threads, integers = {}, floats = {} }: Launch,
  bindings: Binding[],
): string {
  const buffers = bindings.map(({ name, tensor, isWritten }, binding) => {
    const access = isWritten ? 'read_write' : 'read';
    const type = tensor.dtype === 'float32' ? 'f32' : 'i32';
    return `@group(0) @binding(${binding}) var<storage, ${access}> ${name}: array<${type}>;`;
  });
  const fields = [
    // tf.js puts NaN and ∞ first, and then a shape and a stride for each tensor.
    `@size(${2 * BYTES_PER_ENTRY * (1 + bindings.length)}) backendOwn: f32`,
    ...['groupCount', ...Object.keys(integers)].map((name) => `${name}: i32`),
    ...Object.keys(floats).map((name) => `${name}: f32`),
  ];
  return `
    const THREADS = ${threads};
    struct Uniforms { ${fields.join(', ')} }
    ${buffers.join('\n')}
    @group(0) @binding(${bindings.length}) var<uniform> u: Uniforms;

    @compute @workgroup_size(THREADS)
    fn entry(
      @builtin(workgroup_id) id: vec3u,
      @builtin(num_workgroups) grid: vec3u,
      @builtin(local_invocation_index) thread: u32,
    ) {
      let group = i32(id.y * grid.x + id.x);
      if (group < u.groupCount) { main(group, i32(thread)); }
    }
  `;
}
