// tsx experiments/factorization/held-out.ts [--data FOLDER] [--cache FOLDER]
// How well each model predicts entries that it has not seen, with its defaults and no rank given.
import { NMF, QMF, QMFQ } from 'tfjs-ot';
import { logged, printRow } from './common.js';
import { cached, featureMeans, heldOutLosses, reconstruction, score, TABLES } from './folds.js';
import type { Predictor } from './folds.js';

const SEED = 1;
const FOLDS = 5;
const RANKS = [3, 5, 10, 20, 30];

/** At a high rank NMF predicts logarithms whose powers would overflow. */
const MAX_LOG = 100;

const total = (losses: number[]) => losses.reduce((sum, loss) => sum + loss);

const nmf =
  (rank: number): Predictor =>
  (x) =>
    reconstruction(new NMF({ rank }), x);
const nmfOnLogs =
  (rank: number): Predictor =>
  async (x) =>
    (await reconstruction(new NMF({ rank }), logged(x))).map(
      (value) => 2 ** Math.min(value, MAX_LOG) - 1,
    );

printRow('table', "NMF's score (rank)", 'mean', 'NMF on logs', 'QMF', 'total KL', 'ranks', 'QMFQ');
printRow(...Array(8).fill('---'));
for (const [name, load] of Object.entries(TABLES)) {
  const x = await load();
  const lossesOf = (predict: Predictor) => heldOutLosses(x, predict, SEED, FOLDS);
  const atEachRank = async (label: string, model: typeof nmf) => {
    const all: number[][] = [];
    for (const rank of RANKS) {
      all.push(await cached(`${name} ${label} ${rank}`, () => lossesOf(model(rank))));
    }
    return all;
  };
  const ofMeans = await lossesOf(featureMeans);
  const baselines = await atEachRank('NMF', nmf);
  const scores = baselines.map((losses) => score(losses, ofMeans));
  const best = Math.min(...scores);
  const overBest = (...all: number[][]) =>
    (Math.min(...all.map((losses) => score(losses, ofMeans))) / best).toFixed(3);

  const ranks: number[] = [];
  const qmf = await lossesOf((training) =>
    reconstruction(new QMF(), training, (rank) => ranks.push(rank)),
  );
  printRow(
    `${name}, ${x.shape.join('×')}`,
    `${best.toFixed(3)} (${RANKS[scores.indexOf(best)]})`,
    overBest(ofMeans),
    name.includes('raw') ? overBest(...(await atEachRank('log NMF', nmfOnLogs))) : '',
    overBest(qmf),
    (total(qmf) / Math.min(...baselines.map(total))).toFixed(3),
    [...new Set([Math.min(...ranks), Math.max(...ranks)])].join('–'),
    name.includes('acc')
      ? overBest(await lossesOf((training) => reconstruction(new QMFQ(), training)))
      : '',
  );
}
