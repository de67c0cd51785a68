// NMF and QMF beside scikit-learn, their growth with the rows, and a large sparse table.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { NMF, QMF, QMFQ } from 'tfjs-ot';
import type { TableData } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { syntheticData } from '../../examples/synthetic.js';
import { isolatedUsage, medianTime, pythonPeer, Skip } from '../harness.js';
import type { Row } from '../harness.js';

const rank = 10;
const MODELS = { NMF, QMF, QMFQ };
type Name = keyof typeof MODELS;

tf.enableProdMode();

/** The median milliseconds of an epoch, past the first few. */
export async function epochTime(name: Name, x: TableData, epochs: number): Promise<number> {
  const ends: number[] = [];
  const model = new MODELS[name]({ rank });
  await model.fit(x, {
    epochs,
    callbacks: { onEpochEnd: () => void ends.push(performance.now()) },
  });
  model.dispose();
  const times = ends.slice(3).map((end, k) => end - ends[k + 2]);
  return times.sort((a, b) => a - b)[Math.floor(times.length / 2)];
}

/** Reading included if `source` is a path; else synthetic data with that many features. */
export async function fitWork(name: Name, source: string | number, epochs: number) {
  const table = typeof source === 'number' ? tall(source) : undefined;
  return async () =>
    new MODELS[name]({ rank }).fit(table ?? (await readTable(`${source}`)), { epochs });
}

function tall(features: number): TableData {
  const { values, shape } = syntheticData({ features, samples: 128, rank, noise: 10 });
  return { values, shape };
}

async function* growth(): AsyncIterable<Row> {
  const sizes = [15000, 1500];
  const sides = { beside: 'a tenth of the rows', note: 'linear growth is 0.1×' };
  for (const name of ['NMF', 'QMF', 'QMFQ'] as const) {
    const ours = await epochTime(name, tall(sizes[0]), 8);
    const peer = await epochTime(name, tall(sizes[1]), 40);
    yield { work: `a ${name} epoch, ${sizes[0]}×128`, ours, peer, ...sides };
  }
  const [ours, peer] = sizes.map(
    (size) => isolatedUsage(import.meta.url, 'fitWork', 'QMF', size, 3).megabytes,
  );
  yield { work: `a QMF fit's memory, ${sizes[0]}×128`, ours, peer, unit: 'MB', ...sides };
}

async function* besideScikitLearn(x: TableData): AsyncIterable<Row> {
  const size = `\`all\`, ${x.shape.join('×')}, rank ${rank}`;
  const iteration = pythonPeer('factorization', { x }, { rank, iterations: 10 });
  yield {
    work: `a QMF epoch on ${size}, 8 quantiles`,
    beside: 'one scikit-learn KL NMF iteration, float32',
    ours: await epochTime('QMF', x, 20),
    peer: iteration.ms,
    note: `threads 1 : ${iteration.threads}`,
  };

  const peer = pythonPeer('factorization', { x }, { rank });
  const goal = peer.output[0] / x.values.length;
  let epochs = 0;
  let reached = Infinity;
  const ours = await medianTime(async () => {
    const model = new NMF({ rank });
    const onEpochEnd = (_: number, logs?: tf.Logs) =>
      void (model.stopTraining = logs!.loss <= goal);
    epochs = (await model.fit(x, { callbacks: { onEpochEnd } })).epoch.length;
    reached = await model.evaluate(x);
    model.dispose();
  });
  if (!(reached <= goal)) throw new Error(`NMF stopped at ${reached}, above the peer's ${goal}.`);
  const losses = [reached, goal].map((loss) => Math.round(loss * x.values.length)).join(' : ');
  yield {
    work: `KL NMF on ${size}, to the same loss`,
    beside: 'scikit-learn, float32, from NNDSVDa until it stops',
    ours,
    peer: peer.ms,
    note: `threads 1 : ${peer.threads}; KL ${losses}; passes ${epochs} : ${peer.iterations}`,
  };
}

export default async function* ({ data }: { data?: string }): AsyncIterable<Row> {
  yield* growth();
  const [all, pbmc] = ['omics/all/expression.tsv.gz', 'counts/pbmc-facs'].map((path) =>
    join(data ?? '', path),
  );
  if (!data || !existsSync(all) || !existsSync(pbmc)) {
    throw new Skip(
      'The rest needs --data with omics/all and counts/pbmc-facs: see docs/factorization-results.md.',
    );
  }
  yield* besideScikitLearn(await readTable(all));
  const { totalMegabytes, ms } = isolatedUsage(import.meta.url, 'fitWork', 'QMF', pbmc, 2);
  yield {
    work: `the whole process, reading \`pbmc-facs\` and fitting QMF at rank ${rank}`,
    beside: 'that table alone, dense in float64',
    ours: totalMegabytes,
    peer: (16791 * 3774 * 8) / 2 ** 20,
    unit: 'MB',
    note: `the start and two epochs took ${(ms / 1000).toFixed(0)} s`,
  };
}
