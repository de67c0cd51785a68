// tsx experiments/factorization/held-out.ts [--data FOLDER]
// The KL of QMF and QMFQ over that of NMF, all with their defaults: on the entries that they were
// fitted to for 200 epochs, and on a tenth that neither the fit nor its validation saw.
import { randomLcg } from 'd3-random';
import type { FitOptions } from 'tfjs-ot';
import {
  ACC,
  data,
  LARGE,
  logged,
  loggedAcc,
  mapValues,
  mean,
  MODELS,
  printRow,
  read,
  SMALL,
  synthetic,
} from './common.js';
import type { Matrix } from './common.js';

const SEEDS = [1, 2, 3];
/** QMFQ would take most of the time on larger tables. */
const QMFQ_ENTRIES = 1e5;

type Name = keyof typeof MODELS;

const sets: [name: string, rank: number, table: (seed: number) => Matrix | Promise<Matrix>][] = [
  ['synthetic', SMALL.rank, (seed) => synthetic(SMALL, seed)],
  ['synthetic with noise', LARGE.rank, (seed) => synthetic(LARGE, seed)],
  ['`tcga-acc` expression, raw', 5, () => read(ACC, 'expression.tsv')],
  ['`tcga-acc` expression, log', 5, async () => logged(await read(ACC, 'expression.tsv'))],
  ['`tcga-acc` both tables, log', 10, loggedAcc],
];
if (data) {
  sets.push(
    ['`tcga-brca` methylation', 10, () => read(data!, 'omics/tcga-brca/methylation.tsv.gz')],
    ['`all`, log', 10, () => read(data!, 'omics/all/expression.tsv.gz')],
  );
}

async function score(
  name: Name,
  rank: number,
  seed: number,
  training: Matrix,
  test: Matrix,
  options?: FitOptions,
) {
  const model = new MODELS[name]({ rank, seed });
  await model.fit(training, options);
  const loss = await model.evaluate(test);
  model.dispose();
  return loss;
}

printRow('data', 'size', 'rank', 'QMF, training', 'QMF, test', 'QMFQ, training', 'QMFQ, test');
printRow(...Array(7).fill('---'));
for (const [label, rank, table] of sets) {
  const whole = await table(SEEDS[0]);
  const names: Name[] =
    whole.values.length > QMFQ_ENTRIES ? ['NMF', 'QMF'] : ['NMF', 'QMF', 'QMFQ'];
  const losses = names.map(() => ({ training: 0, test: [] as number[] }));
  for (const [k, name] of names.entries()) {
    losses[k].training = await score(name, rank, SEEDS[0], whole, whole, { epochs: 200 });
  }
  for (const seed of SEEDS) {
    const x = await table(seed);
    const random = randomLcg((seed * Math.E) % 1);
    const seen = mapValues(x, (value) => (random() < 0.1 ? NaN : value));
    const unseen = mapValues(x, (value, at) => (Number.isNaN(seen.values[at]) ? value : NaN));
    for (const [k, name] of names.entries()) {
      losses[k].test.push(await score(name, rank, seed, seen, unseen, { validationFraction: 0.1 }));
    }
  }
  const [nmf, ...others] = losses;
  const cells = others.flatMap(({ training, test }) => {
    const ratios = test.map((loss, split) => loss / nmf.test[split]);
    const range = [Math.min(...ratios), Math.max(...ratios)].map((ratio) => ratio.toFixed(2));
    return [
      (training / nmf.training).toFixed(2),
      `${mean(ratios).toFixed(3)} (${range.join('–')})`,
    ];
  });
  printRow(label, whole.shape.join('×'), rank, ...[...cells, 'not run', 'not run'].slice(0, 4));
}
