// Bundled and run in a process of its own, since a native addon does not mix with jest's sandbox.
import './node-compatibility.cjs';
import { writeFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { setKernels } from 'tfjs-ot';
import { measure } from './measure.js';

const PACKAGES = { wasm: '@tensorflow/tfjs-backend-wasm', tensorflow: '@tensorflow/tfjs-node' };

export async function run({ backend, choice = 'auto', asGpuBuild, output }, request) {
  if (backend in PACKAGES) await import(PACKAGES[backend]);
  await tf.setBackend(backend);
  // The two builds of tfjs-node share their JavaScript, and this is how it tells them apart.
  if (asGpuBuild) tf.backend().isGPUPackage = true;
  setKernels(choice);
  writeFileSync(output, JSON.stringify(await measure(request)));
}
