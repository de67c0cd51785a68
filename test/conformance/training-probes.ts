// What training.test.ts asks of a GPU backend. Runs in the browser.
import * as tf from '@tensorflow/tfjs';
import { layers, NMF, QMF } from 'tfjs-ot';
import { tabulate } from '../../src/ops/tabulate.js';

export { runFormula } from '../support/formulas.js';

/** Calls `note` before each call of a method, and gives the function that ends this. */
function spyOn(owner, method, note) {
  const original = owner[method];
  owner[method] = function (...args) {
    note(...args);
    return original.apply(this, args);
  };
  return () => (owner[method] = original);
}

/** Counts the launches from now on, and the shaders of ours that are compiled. */
function watchDevice() {
  const backend = tf.backend();
  const seen = { launches: 0, compiled: 0 };
  const launch = () => seen.launches++;
  // Each of our launchers writes one of these names into every shader.
  const compile = (source) => (seen.compiled += /readEntry|backendOwn/.test(source));
  const stops = backend.gpgpu
    ? [
        spyOn(backend.gpgpu, 'executeProgram', launch),
        spyOn(backend.gpgpu.gl, 'shaderSource', (_, source) => compile(source)),
      ]
    : [
        spyOn(backend, 'recordAndSubmit', launch),
        spyOn(backend.device, 'createShaderModule', ({ code }) => compile(code)),
      ];
  return { seen, stop: () => stops.forEach((stop) => stop()) };
}

/** Shows that the watch does see a new shader. */
export function compiledByNewFormula() {
  const { seen, stop } = watchDevice();
  tabulate([2, 2], (i) => i.value.sqrt().exp()).dispose();
  stop();
  return seen.compiled;
}

/** What a pass with its gradient costs, for each batch size in turn. */
export async function batchNormalization(batchSizes) {
  const layer = layers.quantileBatchNormalization({});
  layer.apply(tf.input({ shape: [32] }));
  const { seen, stop } = watchDevice();
  const passes = [];
  for (const size of batchSizes) {
    const x = tf.variable(tf.randomNormal([size, 32], 0, 1, 'float32', size));
    Object.assign(seen, { launches: 0, compiled: 0 });
    const variables = [x, ...layer.trainableWeights.map((weight) => weight.read())];
    const results = tf.tidy(() => {
      const loss = () => layer.apply(x, { training: true }).square().sum();
      return tf.variableGrads(loss, variables);
    });
    passes.push({ ...seen });
    await results.value.data();
    tf.dispose([x, results]);
  }
  stop();
  layer.dispose();
  return passes;
}

const table = (rows, columns) =>
  Array.from({ length: rows }, (_, i) =>
    Array.from({ length: columns }, (_, j) => Math.exp(Math.sin(i * j + j))),
  );

/** The launches from the start of an epoch's first step to that of its second. */
export async function qmfStep() {
  const model = new QMF({ rank: 4, seed: 1 });
  const { seen, stop } = watchDevice();
  const starts = [];
  const callbacks = { onBatchBegin: () => void starts.push(seen.launches) };
  await model.fit(table(128, 256), { epochs: 2, batchSize: 64, callbacks });
  stop();
  model.dispose();
  return starts.at(-1) - starts.at(-2);
}

/** The error of a fit, after `spoil` has run at the given step. */
async function errorOfFit(spoil, step) {
  const model = new NMF({ rank: 2, seed: 1 });
  if (step === undefined) spoil();
  const callbacks = { onBatchEnd: (batch) => void (batch === step && spoil()) };
  const fit = model.fit(table(6, 8), { epochs: 3, batchSize: 3, callbacks });
  const message = await fit.then(
    () => 'none',
    (error) => error.message,
  );
  model.dispose();
  return message;
}

export function fitWithoutFloat32() {
  const allowFloat32 = (isAllowed) => tf.env().set('WEBGL_RENDER_FLOAT32_ENABLED', isAllowed);
  return errorOfFit(() => allowFloat32(false)).finally(() => allowFloat32(true));
}

/** This leaves the page with no WebGL. */
export function fitAndLoseContext() {
  const extension = tf.backend().gpgpu.gl.getExtension('WEBGL_lose_context');
  // The loss then falls in the wait for the epoch's losses.
  return errorOfFit(() => setTimeout(() => extension.loseContext()), 1);
}
