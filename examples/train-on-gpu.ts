// Trains QMF on a GPU in Node:   npx tsx examples/train-on-gpu.ts [EPOCHS [FEATURES [SAMPLES]]]
// It needs @tensorflow/tfjs-node-gpu, or else webgpu and @tensorflow/tfjs-backend-webgpu.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import util from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { getKernels, QMF } from 'tfjs-ot';
import { syntheticData } from './synthetic.js';

// Unlike import, require also looks in NODE_PATH.
const { resolve } = createRequire(import.meta.url);
const load = (name: string) => import(pathToFileURL(resolve(name)).href);

/** Each starts a backend and names its device, or throws. */
const starters: Record<string, () => Promise<string>> = {
  async 'tfjs-node-gpu'() {
    // tfjs-node 4.22 calls these two, which Node 23 removed.
    Object.assign(util, { isArray: Array.isArray, isNullOrUndefined: (x: unknown) => x == null });
    await load('@tensorflow/tfjs-node-gpu');
    if (!Reflect.get(tf.backend(), 'isUsingGpuDevice')) throw new Error('it found no CUDA device');
    return 'a CUDA device';
  },
  async WebGPU() {
    const { create, globals } = await load('webgpu');
    const gpu = create([]);
    // tf.js looks for these when its backend is imported.
    Object.assign(globalThis, globals);
    Object.defineProperty(globalThis, 'navigator', { value: { gpu, userAgent: 'node' } });
    const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
    if (!adapter) throw new Error('it found no adapter');
    await load('@tensorflow/tfjs-backend-webgpu');
    if (!(await tf.setBackend('webgpu'))) throw new Error('its backend did not start');
    return adapter.info.device;
  },
};

async function startGpu(): Promise<string> {
  for (const [name, start] of Object.entries(starters)) {
    try {
      return `${name} (${await start()})`;
    } catch (error) {
      console.error(`Not using ${name}: ${(error as Error).message.split('\n')[0]}`);
    }
  }
  console.error(
    'Install @tensorflow/tfjs-node-gpu for CUDA, or webgpu and @tensorflow/tfjs-backend-webgpu.',
  );
  process.exit(1);
}

console.log(`Training on ${await startGpu()}, with the ${getKernels()} kernels.`);

const [epochs = 30, features = 512, samples = 256] = process.argv.slice(2).map(Number);
const model = new QMF({ rank: 4, seed: 1 });
await model.fit(syntheticData({ features, samples, rank: 4 }), {
  epochs,
  batchSize: 64,
  callbacks: {
    onEpochEnd: (epoch, logs) => console.log(`epoch ${epoch + 1}: loss ${logs!.loss.toFixed(4)}`),
  },
});

// WebGPU in Node has no synchronous reads: use data() or array().
const [firstQuantiles] = await model.quantiles().values.array();
console.log(`The first feature's quantiles: ${firstQuantiles.map((q) => q.toFixed(1)).join(' ')}`);
// An open WebGPU device would keep Node running.
process.exit(0);
