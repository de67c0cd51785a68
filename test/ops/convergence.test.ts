// The portable kernels on the cpu backend stand in for a device.
import { jest } from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import { setKernels } from 'tfjs-ot';
import { checkConverged } from '../../src/ops/convergence.js';

tf.env().set('IS_TEST', true);

const settled = () => new Promise((resolve) => setTimeout(resolve));
const check = (caller, errors, tolerance = 1e-5) =>
  tf.tidy(() => checkConverged(caller, tf.tensor(errors), tolerance));
let warn;

beforeEach(async () => {
  await tf.setBackend('cpu');
  setKernels('portable');
  warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
});
afterEach(() => jest.restoreAllMocks());

test('warns once, after the op has returned, and keeps nothing', async () => {
  const { numTensors, numDataBuffers } = tf.memory();
  const read = jest.spyOn(tf.backend(), 'readSync');
  check('short', [0, 0.25]);
  check('short', [0.5]);
  expect(read).not.toHaveBeenCalled();
  expect(tf.memory().numTensors).toBe(numTensors);
  await settled();
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/^short: .*error of 0.25/)]]);
  expect(tf.memory().numDataBuffers).toBe(numDataBuffers);
});

test("is silent at float32's floor and within the tolerance, and names a NaN", async () => {
  check('floor', [5e-5], 1e-9);
  check('loose', [0.01], 0.1);
  check('bad', [0, NaN]);
  await settled();
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/^bad: .*NaN or infinity/)]]);
});

test('reads a sample of a loop, and still finds a solve that goes wrong late', async () => {
  let time = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => time);
  const read = jest.spyOn(tf.backend(), 'read');
  for (; time < 5000; time += 5) check('loop', [0]);
  await settled();
  expect(read).toHaveBeenCalledTimes(8 + 4);
  for (; time < 6000; time += 5) check('loop', [0.1]);
  await settled();
  expect(warn).toHaveBeenCalledTimes(1);
});

test('throws nothing when the backend is removed before the read', async () => {
  tf.registerBackend('brief', tf.findBackendFactory('cpu'));
  await tf.setBackend('brief');
  check('removed', [0]);
  jest.spyOn(tf.backend(), 'read').mockRejectedValue(new Error('The device is lost.'));
  tf.removeBackend('brief');
  await settled();
  expect(warn).not.toHaveBeenCalled();
});
