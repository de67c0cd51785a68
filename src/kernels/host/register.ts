import * as tf from '@tensorflow/tfjs-core';
import type { HostArray } from './arrays.js';

export type HostInputs<Inputs> = { [Name in keyof Inputs]: HostArray };
type HostOutputs<Outputs> = { [Name in keyof Outputs]: HostArray<Float32Array | Int32Array> };

/**
 * Makes a function of typed arrays a tf.js kernel that runs on the host, and returns the function
 * that runs it on tensors. Absent inputs are left out. `compute` must not write to its inputs.
 */
export function hostKernel<
  Inputs extends { [Name in keyof Inputs]?: tf.Tensor },
  Settings,
  Outputs extends { [Name in keyof Outputs]?: tf.Tensor },
>(
  kernelName: string,
  compute: (inputs: HostInputs<Inputs>, settings: Settings) => HostOutputs<Outputs>,
): (inputs: Inputs, settings: Settings) => Outputs {
  // A tf.js kernel returns a list, so the names of the last call's outputs are kept here.
  let outputNames: (keyof Outputs)[] = [];
  const kernelFunc: tf.KernelFunc = ({ inputs, attrs, backend }) => {
    const storage = backend as tf.KernelBackend;
    const arrays = Object.entries(inputs as tf.NamedTensorMap).map(([name, { dataId, shape }]) => [
      name,
      { values: storage.readSync(dataId), shape },
    ]);
    const outputs = compute(Object.fromEntries(arrays), attrs as Settings);
    outputNames = (Object.keys(outputs) as (keyof Outputs)[]).filter((name) => outputs[name]);
    return outputNames.map((name) => {
      const { values, shape } = outputs[name];
      const dtype = values instanceof Int32Array ? 'int32' : 'float32';
      // makeTensorInfo would be shorter, but the wasm and tensorflow backends lack it.
      return { dataId: storage.write(values, shape, dtype), shape, dtype };
    });
  };
  return (inputs, settings) => {
    // Registered on first use, since `setKernels('host')` can ask for it on any backend.
    const backendName = tf.getBackend();
    if (!tf.getKernel(kernelName, backendName)) {
      tf.registerKernel({ kernelName, backendName, kernelFunc });
    }
    const present = Object.entries(inputs).filter(([, tensor]) => tensor !== undefined);
    const tensors = Object.fromEntries(present) as tf.NamedTensorMap;
    const results = tf
      .engine()
      .runKernel<tf.Tensor[]>(kernelName, tensors, settings as tf.NamedAttrMap);
    return Object.fromEntries(outputNames.map((name, k) => [name, results[k]])) as Outputs;
  };
}
