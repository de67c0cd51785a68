import * as tf from '@tensorflow/tfjs';
import { zipSync } from 'fflate';
import { NMF, QMF, QMFQ } from 'tfjs-ot';
import { measure, readAll, serve } from '../site/backend.js';
import { loadDataset, readRow, type Dataset, type Source } from './datasets.js';
import { Excerpt, spread } from './excerpt.js';
import { Trainee } from './trainee.js';

const MODELS = { NMF, QMF, QMFQ };
export type Kind = keyof typeof MODELS;

type Trainees = Map<Kind, Trainee>;
let current: Dataset & { takesLog: boolean; excerpt: Excerpt; trainees: Trainees };

async function trainEpoch(trainees: Trainees): Promise<void> {
  for (const trainee of trainees.values()) await trainee.trainEpoch();
}

async function dispose(trainees: Trainees = new Map()): Promise<void> {
  for (const trainee of trainees.values()) await trainee.dispose();
}

/** Starts afresh, and trains one epoch. If that fails, the models that were there are kept. */
async function open(source: Source, settings: { rank: number; takesLog: boolean }) {
  const dataset = await loadDataset(source, settings.takesLog);
  const { name, table, notes } = dataset;
  const isSigned = table.values.some((value) => value < 0);
  if (isSigned) notes.push('Some values are negative, so NMF is left out and the loss is squared.');
  const kinds: Kind[] = isSigned ? ['QMF', 'QMFQ'] : ['NMF', 'QMF', 'QMFQ'];
  const rank = Math.min(settings.rank, ...table.shape);
  if (rank < settings.rank) notes.push(`The table's size limits the rank to ${rank}.`);
  const loss = isSigned ? 'frobenius' : 'kl';
  const trainees: Trainees = new Map(
    kinds.map((kind) => [kind, new Trainee(new MODELS[kind]({ rank, loss }), table)]),
  );
  try {
    await trainEpoch(trainees);
  } catch (error) {
    await dispose(trainees);
    throw new Error(`${name} cannot be fitted. ${(error as Error).message}.`, { cause: error });
  }
  await dispose(current?.trainees);
  const excerpt = new Excerpt(table);
  current = { ...dataset, takesLog: settings.takesLog, excerpt, trainees };
  const { shape, rowNames } = table;
  return { name, shape, rowNames, notes, kinds, rank, loss, data: excerpt.data };
}

function step() {
  return measure(async () => {
    await trainEpoch(current.trainees);
    return { isDone: [...current.trainees.values()].every(({ isDone }) => isDone) };
  });
}

/** Points (level, value) of the quantile function of some values. */
function quantileFunction(values: ArrayLike<number>): [number, number][] {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return spread(sorted.length).map((i) => [(i + 0.5) / sorted.length, sorted[i]]);
}

/** Every model's progress and its quantile function of one feature, and one reconstruction. */
async function view(shown: Kind, feature: number) {
  const { table, truth, excerpt, trainees } = current;
  const samples = table.shape[1];
  const { rows, ...featureRows } = await readAll<string>(() => ({
    rows: trainees.get(shown)!.model.reconstruct(excerpt.rows),
    ...Object.fromEntries(
      [...trainees].map(([kind, { model }]) => [kind, model.reconstruct([feature])]),
    ),
  }));
  return {
    models: [...trainees].map(([kind, { start, history, isDone }]) => {
      return { kind, start, history, isDone, quantiles: quantileFunction(featureRows[kind]) };
    }),
    observed: quantileFunction(readRow(table, feature)),
    truth: truth && quantileFunction(truth[feature]),
    reconstruction: excerpt.arrange((i) => rows.subarray(i * samples)),
  };
}

/** A zip of the model.json and weights.bin that `loadModel` opens. */
async function pack(kind: Kind): Promise<Blob> {
  const { model } = current.trainees.get(kind)!;
  const { rowNames, columnNames } = current.table;
  model.metadata = { features: rowNames, samples: columnNames, log2: current.takesLog };
  let zip!: Uint8Array<ArrayBuffer>;
  await model.save({
    async save(artifacts) {
      const { weightData, weightSpecs, ...rest } = artifacts;
      const weightsManifest = [{ paths: ['weights.bin'], weights: weightSpecs }];
      zip = zipSync({
        'model.json': new TextEncoder().encode(JSON.stringify({ ...rest, weightsManifest })),
        'weights.bin': new Uint8Array(tf.io.CompositeArrayBuffer.join(weightData)),
      });
      return { modelArtifactsInfo: tf.io.getModelArtifactsInfoForJSON(artifacts) };
    },
  });
  return new Blob([zip], { type: 'application/zip' });
}

const methods = { open, step, view, pack };
serve(methods);

export type FactorizationWorker = typeof methods;
export type Opened = Awaited<ReturnType<typeof open>>;
export type View = Awaited<ReturnType<typeof view>>;
