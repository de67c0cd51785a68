// The contents of tensors, as host kernels see them.
import { sizeOf } from '../../checks/read-array.js';

export interface HostArray<Values = Float32Array> {
  values: Values;
  shape: number[];
}

export function zeros(shape: number[]): HostArray {
  return { values: new Float32Array(sizeOf(shape)), shape };
}

/** The part of a batched array that belongs to one problem. A batch of one serves them all. */
export function rowOf({ values, shape }: HostArray, index: number): Float32Array {
  const length = values.length / shape[0];
  return shape[0] === 1 ? values : values.subarray(index * length, (index + 1) * length);
}

/** tf.js has no float64, so state that needs it goes from one kernel to the next as its bits. */
export function packFloat64(state: Float64Array): HostArray<Int32Array> {
  return { values: new Int32Array(state.buffer), shape: [2 * state.length] };
}

export function unpackFloat64({ values }: HostArray<Float32Array | Int32Array>): Float64Array {
  // Some backends hand back the array that was written, and others a part of a larger one.
  const aligned = values.byteOffset % 8 === 0 ? values : values.slice();
  return new Float64Array(aligned.buffer, aligned.byteOffset, aligned.length / 2);
}
