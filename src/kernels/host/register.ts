import * as tf from '@tensorflow/tfjs-core';

/** A tensor's contents. Int32 arrays carry the bits of float64 state between two kernels. */
export interface HostArray<Values = Float32Array> {
  values: Values;
  shape: number[];
}

export type HostInputs<Inputs> = { [Name in keyof Inputs]: HostArray };
export type HostOutput = HostArray<Float32Array | Int32Array>;

/**
 * Registers a function of typed arrays as a tf.js kernel that runs on the host, and returns the
 * function that runs it. Absent inputs are left out. `compute` must not write to its inputs.
 */
export function registerHostKernel<Inputs extends { [Name in keyof Inputs]?: tf.Tensor }, Settings>(
  kernelName: string,
  compute: (inputs: HostInputs<Inputs>, settings: Settings) => HostOutput[],
): (inputs: Inputs, settings: Settings) => tf.Tensor[] {
  const kernelFunc: tf.KernelFunc = ({ inputs, attrs, backend }) => {
    const storage = backend as tf.KernelBackend;
    const arrays = Object.entries(inputs as tf.NamedTensorMap).map(([name, { dataId, shape }]) => [
      name,
      { values: storage.readSync(dataId), shape },
    ]);
    // makeTensorInfo would be shorter, but the wasm and tensorflow backends lack it.
    return compute(Object.fromEntries(arrays), attrs as Settings).map(({ values, shape }) => {
      const dtype = values instanceof Int32Array ? 'int32' : 'float32';
      return { dataId: storage.write(values, shape, dtype), shape, dtype };
    });
  };
  return (inputs, settings) => {
    // On first use, since `setKernels('host')` can ask for it on any backend.
    const backendName = tf.getBackend();
    if (!tf.getKernel(kernelName, backendName)) {
      tf.registerKernel({ kernelName, backendName, kernelFunc });
    }
    const present = Object.entries(inputs).filter(([, tensor]) => tensor !== undefined);
    const tensors = Object.fromEntries(present) as tf.NamedTensorMap;
    return tf.engine().runKernel<tf.Tensor[]>(kernelName, tensors, settings as tf.NamedAttrMap);
  };
}
