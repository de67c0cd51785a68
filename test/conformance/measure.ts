// Runs the cases on the current backend, in Node or in a browser. The results are plain data.
import * as tf from '@tensorflow/tfjs';
import { getKernels, loadModel } from 'tfjs-ot';
import { CONVERGENCE_SCOPE } from '../../src/ops/convergence.js';
import { FIT, HOST_OPS, MODELS, OPS, TABLE } from './cases.js';

/** Counts the calls of an object's methods from now on, but for the check that no one waits for. */
function countCalls(object, ...methods) {
  let calls = 0;
  for (const name of methods) {
    const original = object[name];
    object[name] = function (...args) {
      if (tf.engine().state.activeScope?.name !== CONVERGENCE_SCOPE) calls++;
      return original.apply(this, args);
    };
  }
  return () => calls;
}

const read = async (tensor) => Array.from(await tensor.data());

/** Waits for the checks of convergence, which hold a buffer each. A device answers reads in order. */
export async function afterPendingReads() {
  const last = tf.add(0, 0);
  await last.data();
  last.dispose();
  await new Promise((resolve) => setTimeout(resolve));
}

/** Adds to the result of `run` the tensors and buffers that it left, or the error that it threw. */
async function watched(run) {
  const held = () => tf.memory().numTensors + tf.memory().numDataBuffers;
  const before = held();
  try {
    const result = await run();
    await afterPendingReads();
    return { ...result, leaked: held() - before };
  } catch (error) {
    return { error: error.stack };
  }
}

async function measureOp([op, ...arrays], limits, reads) {
  // Adding zero puts each input on the device, where reading it would be a read-back.
  const inputs = arrays.map((array) => tf.tidy(() => tf.tensor(array).add(0)));
  const before = reads();
  let output;
  const gradients = tf.grads((...tensors) => {
    output = tf.keep(op(limits, ...tensors));
    const upstream = Float32Array.from({ length: output.size }, (_, k) => Math.cos(k * k));
    return output.mul(tf.tensor(upstream, output.shape)).sum();
  })(inputs);
  const readBacks = reads() - before;
  const [values, ...slopes] = await Promise.all([output, ...gradients].map(read));
  tf.dispose([inputs, output, gradients]);
  return { values, gradients: slopes, readBacks };
}

/** The reconstruction by a model that `measureModel` saved, perhaps on another backend. */
export async function reconstructSaved({ weightData, ...saved }) {
  const model = await loadModel(
    tf.io.fromMemory({ ...saved, weightData: Uint8Array.from(weightData).buffer }),
  );
  return reconstructAndDispose(model);
}

async function reconstructAndDispose(model) {
  const tensor = model.reconstruct();
  const values = await read(tensor);
  tensor.dispose();
  model.dispose();
  return values;
}

async function measureModel(create, savedElsewhere, reads) {
  const model = create();
  // The reads between the starts of an epoch's two batches are those of one step.
  let readBacks = 0;
  const onBatchBegin = (batch) => void (readBacks += batch === 0 ? -reads() : reads());
  const { history } = await model.fit(TABLE, { ...FIT, callbacks: { onBatchBegin } });
  let saved;
  await model.save(
    tf.io.withSaveHandler(async ({ weightData, ...rest }) => {
      saved = {
        ...rest,
        weightData: [...new Uint8Array(tf.io.CompositeArrayBuffer.join(weightData))],
      };
      return {};
    }),
  );
  return {
    losses: history.loss,
    readBacks,
    saved,
    reconstruction: await reconstructAndDispose(model),
    loaded: savedElsewhere && (await reconstructSaved(savedElsewhere)),
  };
}

/** `saved` holds a model of each kind from another backend. `limits` go to the solvers. */
export async function measure({ saved = {}, limits = {} }) {
  const reads = countCalls(tf.backend(), 'read', 'readSync');
  const results = { backend: tf.getBackend(), kernels: getKernels() };
  for (const [name, op] of Object.entries({ ...OPS, ...HOST_OPS })) {
    results[name] = await watched(() => measureOp(op, limits, reads));
  }
  for (const [name, create] of Object.entries(MODELS)) {
    results[name] = await watched(() => measureModel(create, saved[name], reads));
  }
  return results;
}
