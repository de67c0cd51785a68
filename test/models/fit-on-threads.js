// Fits on one thread and on three, and prints what each gave. Workers need the built package.
import { createHash } from 'node:crypto';
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { counts } from './sparse-counts.js';

const [name, features, samples, fits] = JSON.parse(process.argv[2]);
const { sparse } = counts(features, samples);
tf.enableProdMode();
let workers = 0;
process.on('worker', () => workers++);

async function fitOn(threads) {
  const model = new ot[name]({ rank: 3 });
  const histories = [];
  for (const options of fits)
    histories.push((await model.fit(sparse, { ...options, threads })).history);
  const hash = createHash('sha256');
  for (const weight of model.network.getWeights()) hash.update(weight.dataSync());
  return { histories, digest: hash.digest('hex') };
}

const [alone, shared] = [await fitOn(1), await fitOn(3)];
console.log(JSON.stringify({ alone, shared, workers }));
