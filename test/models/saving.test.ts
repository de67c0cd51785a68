import * as fs from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { loadModel, QMF } from 'tfjs-ot';
import { fileHandler } from 'tfjs-ot/node';
import { scratch } from '../support/scratch.js';
import { fitted, MODELS, saveToMemory, smallTable } from './support.js';

const x = smallTable();
let folder;
beforeAll(() => tf.setBackend('cpu'));
beforeEach(() => (folder = scratch()));

describe.each(MODELS)('%s', (name, Model) => {
  test('comes back whole, and can carry on', async () => {
    const model = await fitted(Model, x, { loss: 'frobenius', seed: 4 });
    model.metadata = { featureNames: ['TP53', 'someName'], log_scale: null };
    await model.save(fileHandler(join(folder, 'new')));
    const before = tf.memory().numTensors;
    (await loadModel(fileHandler(join(folder, 'new')))).dispose();
    expect(tf.memory().numTensors).toBe(before);

    const copy = await loadModel(fileHandler(join(folder, 'new')));
    expect(copy).toBeInstanceOf(Model);
    expect([copy.settings, copy.metadata]).toEqual([model.settings, model.metadata]);
    expect(copy.reconstruct()).toBeAllClose(model.reconstruct(), 0);
    expect(await copy.transform(x)).toBeAllClose(await model.transform(x), 0);
    await copy.fit(x, { epochs: 0 });
    expect(await copy.evaluate(x)).toBe(await model.evaluate(x));
  });

  // Each folder was written once, by test/fixtures/models/make.ts, and must never be written again.
  test.each(['format-1', 'format-2'])('opens from %s', async (format) => {
    const model = await loadModel(
      fileHandler(`test/fixtures/models/${format}/${name.toLowerCase()}`),
    );
    const { sample, reconstruction, restored } = model.metadata;
    expect(model).toBeInstanceOf(Model);
    expect(model.reconstruct()).toBeAllClose(reconstruction, 0.01);
    expect(model.inverseTransform(await model.transform(sample))).toBeAllClose(restored, 0.05);
  });
});

test('a model saves to a URL, and also opens as a plain layers model', async () => {
  const route = (url) => (url === 'scratch://model' ? fileHandler(folder) : null);
  tf.io.registerSaveRouter(route);
  tf.io.registerLoadRouter(route);
  const model = await fitted(QMF, x);
  await model.save('scratch://model');
  const copy = await loadModel('scratch://model');
  expect(copy.reconstruct()).toBeAllClose(model.reconstruct(), 0);
  const network = await tf.loadLayersModel(fileHandler(folder));
  expect(network.predict(tf.tensor([[3]]))).toBeAllClose(model.reconstruct([3]), 0);
});

test('a save replaces the one before only once it is whole', async () => {
  const model = await fitted(QMF, x);
  await model.save(fileHandler(folder));
  const saved = await model.evaluate(x);
  await model.fit(x, { epochs: 5 });
  const nodeFs = jest.requireActual('node:fs');
  const { renameSync } = nodeFs;
  const rename = jest.spyOn(nodeFs, 'renameSync').mockImplementation((from, to) => {
    if (to.endsWith('model.json')) throw new Error('the disk is gone');
    renameSync(from, to);
  });
  await expect(model.save(fileHandler(folder))).rejects.toThrow('the disk is gone');
  rename.mockRestore();
  expect(await (await loadModel(fileHandler(folder))).evaluate(x)).toBe(saved);
  await model.save(fileHandler(folder));
  expect(fs.readdirSync(folder)).toHaveLength(2);
  expect(await (await loadModel(fileHandler(folder))).evaluate(x)).toBeLessThan(saved);
});

test.each([0, 1])('a truncated file is named: %i', async (file) => {
  await (await fitted(QMF, x)).save(fileHandler(folder));
  const path = join(folder, fs.readdirSync(folder)[file]);
  fs.truncateSync(path, 100);
  await expect(loadModel(fileHandler(folder))).rejects.toThrow(`${path} is truncated or damaged`);
});

test('what cannot be opened gets a clear error', async () => {
  const artifacts = await saveToMemory(await fitted(QMF, x));
  const load = (change) => loadModel(tf.io.fromMemory({ ...artifacts, ...change }));
  const newer = { userDefinedMetadata: { tfjsOt: { formatVersion: 3 } } };
  await expect(load(newer)).rejects.toThrow('has format 3, and this release reads up to 2');
  await expect(load({ userDefinedMetadata: undefined })).rejects.toThrow('not a saved NMF');
  await expect(load({ weightData: artifacts.weightData.slice(4) })).rejects.toThrow('truncated');
  await expect(loadModel(fileHandler(folder))).rejects.toThrow('there is no');
  await expect(loadModel('file://model')).rejects.toThrow("fileHandler(path) from 'tfjs-ot/node'");
});
