// What mesa.test.ts asks of the line's shaders. Runs in the browser.
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { take } from '../../src/kernels/portable/rows.js';
import { Launcher } from '../../src/kernels/webgl/launcher.js';
import { normalRandom, seededRandom } from '../../src/numeric/random.js';
import { transportOnLine } from '../../src/ops/line/transport.js';
import { webglCost } from '../support/webgl-cost.js';

const VALUES = {
  normal: (normal) => normal(),
  cauchy: (normal) => normal() / normal(),
  counts: (normal) => Math.floor(Math.exp(normal())),
  clusters: (normal) => 5 * (normal() > 0.5) + 0.05 * normal(),
};

function filled(shape, entry) {
  const values = new Float32Array(tf.util.sizeFromShape(shape));
  for (let k = 0; k < values.length; k++) values[k] = entry(k);
  return tf.tensor(values, shape);
}

function sample(shape, kind = 'normal') {
  const normal = normalRandom(seededRandom(shape[1]));
  return filled(shape, () => VALUES[kind](normal));
}

function withKernels(kernels, run) {
  ot.setKernels(kernels);
  try {
    return tf.tidy(run);
  } finally {
    ot.setKernels('auto');
  }
}

export function renderer() {
  const { gl } = tf.backend().gpgpu;
  return gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info').UNMASKED_RENDERER_WEBGL);
}

/** The largest gap from the host in the value and in each gradient, over their largest entry or `floor`. */
function gapsFromHost(op, inputs, floor = 0) {
  const [expected, got] = ['host', 'auto'].map((kernels) => {
    let arrays;
    withKernels(kernels, () => {
      const limits = kernels === 'host' ? { tolerance: 1e-8 } : {};
      let value;
      const gradients = tf.grads((...tensors) => {
        value = op(limits, ...tensors);
        arrays = [value.dataSync()];
        // The upstream gradient, with no stock op to compile for each shape.
        return tf.customGrad(() => ({
          value: tf.scalar(0),
          gradFunc: () => filled(value.shape, (k) => Math.cos(k * k)),
        }))(value);
      })(inputs);
      arrays.push(...gradients.map((gradient) => gradient.dataSync()));
    });
    return arrays;
  });
  const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return expected.map(
    (values, k) =>
      largest(values.map((value, i) => value - got[k][i])) / Math.max(largest(values), floor),
  );
}

/** An exact readout of weighted values onto weighted targets, some of each with no weight. */
export function exactGaps({ n, m, kind, readout }) {
  return tf.tidy(() => {
    const random = seededRandom(n + m);
    const drawWeights = (length) =>
      filled([3, length], (k) =>
        k % length !== length >> 1 && random() < 0.3 ? 0 : 0.05 + random(),
      );
    // The mean at a target of no weight is only promised to be finite.
    const b = readout === 'toTargets' ? filled([3, m], () => 0.05 + random()) : drawWeights(m);
    const x = sample([3, n], kind);
    const settings = { epsilon: 0, squash: true, tolerance: 0, readout, constants: ['x'] };
    const op = (_, weights, targetWeights, carried) =>
      transportOnLine('test', { x, weights, targetWeights, carried }, settings).output;
    const carried =
      readout === 'plan' ? [] : [filled([3, readout === 'toSources' ? m : n], random)];
    return gapsFromHost(op, [drawWeights(n), b, ...carried], 0.1);
  });
}

export function longGaps({ op, kind, n }) {
  return tf.tidy(() => gapsFromHost((limits, x) => ot[op](x, limits), [sample([1, n], kind)]));
}

/** Long slices of different lengths, one of them empty, with weights. */
export function raggedGaps(lengths) {
  return tf.tidy(() => {
    const n = Math.max(...lengths);
    const shape = [lengths.length, n];
    const mask = filled(shape, (k) => k % n < lengths[Math.floor(k / n)]);
    const op = (limits, x, weights) => ot.softSort(x, { ...limits, weights, mask });
    return gapsFromHost(op, [sample(shape, 'counts'), filled(shape, seededRandom(1))]);
  });
}

/** A sort onto targets with runs of no weight, which the nodes hold badly. */
export function roughTargets(n) {
  return tf.tidy(() => {
    const x = sample([1, n], 'clusters');
    const targetWeights = filled([1, n], (j) => j % 1000 < 700);
    const solve = (limits, carried) =>
      transportOnLine(
        'test',
        { x, targetWeights, carried },
        { epsilon: 0.01, squash: true, tolerance: 1e-5, readout: 'toSources', ...limits },
      );
    const ranks = filled([1, n], (j) => j);
    const [gap] = gapsFromHost((limits, carried) => solve(limits, carried).output, [ranks]);
    return { gap, reported: solve({}, ranks).marginalError.dataSync()[0] };
  });
}

const countWrong = (tensor, expected) =>
  tensor.dataSync().reduce((wrong, value, k) => wrong + (value !== expected(k)), 0);

export function reverseByTake([rows, length]) {
  return tf.tidy(() => {
    const reversed = take(
      filled([rows, length], (k) => k % length),
      filled([1, length], (k) => length - 1 - k),
    );
    return countWrong(reversed, (k) => length - 1 - (k % length));
  });
}

/** The last four entries of a row of 0, 1, 2, 3, 0, …, as a shader reads them. */
export function readRowEnd(shape) {
  return tf.tidy(() => {
    const longRow = filled(shape, (k) => k % 4);
    const layout = { structs: {}, gridTypes: {} };
    const gl = new Launcher({
      count: 1,
      integers: { size: longRow.size },
      matrices: { longRow },
      layout,
    });
    return gl.matrix([1, 4], {}, 'longRow(size - 4 + k)').arraySync()[0];
  });
}

/** The sum of the gradient of quantiles that all slices share. Each value adds 1 to it. */
export function sharedGradient(shape) {
  return tf.tidy(() => {
    const x = sample(shape);
    const normalize = (quantiles) => ot.softQuantileNormalize(x, quantiles, { epsilon: 0 });
    const gradient = tf.grad(normalize)(tf.tensor([0, 1]), tf.ones(shape));
    return gradient.dataSync().reduce((sum, value) => sum + value);
  });
}

export function exactSort(rows) {
  const x = rows.map((row) => row.map(Number));
  return tf.tidy(() => ot.softSort(tf.tensor(x), { epsilon: 0 }).arraySync());
}

const gradientCost = (op, x) => webglCost(() => tf.grad(op)(x, x));
const PASSES = {
  rank: (x, options) => gradientCost((x) => ot.softRank(x, { numTargets: 16, ...options }), x),
  quantile: (x) => webglCost(() => ot.softQuantile(x, [0.25, 0.5, 0.75], { epsilon: 0 })),
  exactSort: (x) => gradientCost((x) => ot.softSort(x, { epsilon: 0 }), x),
};

/** The launches of a pass, and how many programs of this library it compiled. */
export function cost({ pass, shape, options }) {
  const ownPrograms = () =>
    Object.keys(tf.backend().binaryCache).filter((key) => key.includes('readEntry')).length;
  return tf.tidy(() => {
    const x = sample(shape);
    const before = ownPrograms();
    const { launches } = PASSES[pass](x, options);
    return { launches, compiled: ownPrograms() - before };
  });
}

/** An exact sort, and the kernels that did it, while a flag of tf.js has another value. */
export function sortWithFlag(flag, value, kernels) {
  const before = tf.env().get(flag);
  // Nothing is launched meanwhile, so the backend need not start again.
  tf.env().set(flag, value);
  try {
    return withKernels(kernels, () => ({
      kernels: ot.getKernels(),
      sorted: ot.softSort([3, 1, 2], { epsilon: 0 }).arraySync(),
    }));
  } finally {
    tf.env().set(flag, before);
  }
}
