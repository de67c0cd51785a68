import { readdirSync, readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { layers } from 'tfjs-ot';
import { describeOnBackends } from '../support/backends.js';
import { fromRecord, toRecord, trainedModel } from './every-layer.js';

const fixture = (name) => readFileSync(`test/fixtures/${name}`, 'utf8');

describeOnBackends('saved layers', () => {
  const versions = readdirSync('test/fixtures').filter((name) => name.startsWith('layers-v'));

  test.each(versions)('%s, from another process, opens and predicts the same', async (name) => {
    const record = JSON.parse(fixture(name));
    const model = await fromRecord(record);
    expect(model.predict(tf.tensor(record.input))).toBeAllClose(record.prediction, 1e-3);
  });

  test('the current format has its fixture', () => {
    expect(versions).toContain(`layers-v${layers.softSort().getConfig().formatVersion}.json`);
  });

  test('a trained model comes back whole', async () => {
    const model = await trainedModel();
    const record = JSON.parse(await toRecord(model));
    const loaded = await fromRecord(record);
    expect(loaded.toJSON(null, false)).toEqual(model.toJSON(null, false));
    expect(loaded.getWeights()).toBeAllClose(model.getWeights(), 0);
    expect(loaded.predict(tf.tensor(record.input))).toBeAllClose(record.prediction, 0);
  });

  test('a later format is refused', async () => {
    const later = fixture('layers-v1.json').replace(
      /("format_version": ?)1/,
      (_, key) => `${key}99`,
    );
    await expect(fromRecord(JSON.parse(later))).rejects.toThrow('saved in format 99');
  });
});
