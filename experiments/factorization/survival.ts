// tsx experiments/factorization/survival.ts [--data FOLDER]
// The paper's multi-omics run: stack a cancer's tables, factorise at rank 10, and test each factor
// for an association with survival. `paper` is QMF without regularisation, as the paper has it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as Plot from '@observablehq/plot';
import { NMF, QMF } from 'tfjs-ot';
import { saveFigure } from '../plot.js';
import type { Panel } from '../plot.js';
import { ACC, data, loggedAcc, mapValues, mean, printRow, read, stack } from './common.js';
import type { Matrix } from './common.js';
import { coxP, coxPFromR } from './cox.js';

const RANK = 10;
const SEEDS = [1, 2, 3];
const RUNS = {
  NMF: (seed: number) => ({ model: new NMF({ rank: RANK, seed }), epochs: 200 }),
  paper: (seed: number) => ({ model: new QMF({ rank: RANK, seed, penalty: 0 }), epochs: 200 }),
  QMF: (seed: number) => ({ model: new QMF({ rank: RANK, seed }), epochs: undefined }),
};

const cancers: [name: string, folder: string, x: Matrix, samples: string[]][] = [
  ['tcga-acc', ACC, await loggedAcc(), (await read(ACC, 'mirna.tsv')).columnNames],
];
if (data) {
  const folder = join(data, 'omics/tcga-brca');
  const [expression, methylation, mirna] = await Promise.all(
    ['expression', 'methylation', 'mirna'].map((name) => read(folder, `${name}.tsv.gz`)),
  );
  // These are on a log scale already. Expression is centred, and KL needs it non-negative.
  const lowest = expression.values.reduce((a, b) => Math.min(a, b));
  const x = stack([mapValues(expression, (value) => value - lowest), methylation, mirna]);
  cancers.push(['tcga-brca', folder, x, mirna.columnNames]);
}

/** The patients whose survival is known, each with their column. */
function readPatients(folder: string, samples: string[]) {
  const lines = readFileSync(join(folder, 'survival.tsv'), 'utf8').trim().split('\n').slice(1);
  return lines
    .map((line) => line.split('\t'))
    .map(([name, time, event]) => ({ column: samples.indexOf(name), time: +time, event: +event }))
    .filter(({ column, time, event }) => column >= 0 && Number.isFinite(time + event));
}

printRow('cancer', 'patients, deaths', 'model', 'KL per entry', 'significant factors', 'lowest p');
printRow(...Array(6).fill('---'));
const panels: Panel[] = [];
const gapsToR: number[] = [];
for (const [cancer, folder, x, samples] of cancers) {
  const patients = readPatients(folder, samples);
  const points: { model: string; run: string; evidence: number }[] = [];
  for (const [name, create] of Object.entries(RUNS)) {
    const runs: { loss: number; corrected: number[] }[] = [];
    for (const seed of SEEDS) {
      const { model, epochs } = create(seed);
      await model.fit(x, { epochs });
      const v = await model.factors().v.array();
      const covariates = v.map((factor) => patients.map(({ column }) => factor[column]));
      const p = covariates.map((covariate) => coxP(patients, covariate));
      gapsToR.push(
        ...(coxPFromR(patients, covariates) ?? []).map((r, k) => Math.abs(p[k] / r - 1)),
      );
      const corrected = p.map((value) => Math.min(1, RANK * value));
      runs.push({ loss: await model.evaluate(x), corrected });
      points.push(
        ...corrected.map((value) => ({
          model: name,
          run: `${name} ${seed}`,
          evidence: -Math.log10(value),
        })),
      );
      model.dispose();
    }
    printRow(
      `\`${cancer}\`, ${x.shape.join('×')}`,
      `${patients.length}, ${patients.filter(({ event }) => event).length}`,
      name,
      mean(runs.map(({ loss }) => loss)).toPrecision(3),
      runs.map(({ corrected }) => corrected.filter((value) => value < 0.05).length).join(', '),
      runs.map(({ corrected }) => Math.min(...corrected).toPrecision(1)).join(', '),
    );
  }
  panels.push({
    title: cancer,
    x: { label: 'model and seed' },
    y: { label: '−log₁₀ corrected p', grid: true },
    marks: [
      Plot.ruleY([-Math.log10(0.05)], { strokeDasharray: '4 3' }),
      Plot.dot(points, { x: 'run', y: 'evidence', fill: 'model', fillOpacity: 0.7, r: 4 }),
    ],
  });
}
saveFigure('factorization-survival', { panels, legend: Object.keys(RUNS), panelWidth: 480 });
console.log(
  gapsToR.length > 0
    ? `${gapsToR.length} p-values agree with R's to ${Math.max(...gapsToR).toExponential(0)}, relative`
    : 'Not checked against R, which needs: apt-get install r-cran-survival',
);
