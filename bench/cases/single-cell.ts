// `tfjs-ot factorize` and QMF's epoch on a sparse table of cells, beside scikit-learn's KL NMF.
import {
  appendFileSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomLcg } from 'd3-random';
import { QMF } from 'tfjs-ot';
import type { TableData } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { commandUsage, MAIN } from '../command.js';
import { Skip } from '../harness.js';
import type { Row } from '../harness.js';
import { epochTime } from './factorization.js';
import { scikitLearn } from './nmf.js';

/** The growth with the cells is measured on one gene in so many, to keep it short. */
const GENE_STEP = 16;

/** The whole process, with its report. */
function factorize(table: string, out: string, threads: number): { ms: number; megabytes: number } {
  const flags = ['--rank', '10', '--threads', `${threads}`, '--force', '--out', out];
  return commandUsage(['factorize', table, ...flags]);
}

/**
 * Writes some of the genes as Matrix Market, with so many times the cells. In each copy a gene's counts
 * are rotated among the cells of each type: exact copies would give held-out entries away.
 */
function writeCopies(path: string, x: TableData, types: string[], copies: number): string {
  const random = randomLcg(0.5);
  const cellsOf = new Map(types.map((type) => [type, [] as number[]]));
  const places = types.map((type, cell) => cellsOf.get(type)!.push(cell) - 1);
  const [genes, cells] = x.shape;
  const rows = [...Array(genes).keys()].filter((row) => row % GENE_STEP === 0);
  const pointers = x.rowPointers!;
  const stored = copies * rows.reduce((sum, row) => sum + pointers[row + 1] - pointers[row], 0);
  const size = `${rows.length} ${copies * cells} ${stored}`;
  writeFileSync(path, `%%MatrixMarket matrix coordinate integer general\n${size}\n`);
  rows.forEach((row, place) => {
    let text = '';
    for (let copy = 0; copy < copies; copy++) {
      const turn = Math.floor(random() * cells);
      for (let at = pointers[row]; at < pointers[row + 1]; at++) {
        const cell = x.columnIndices![at];
        const alike = cellsOf.get(types[cell])!;
        const moved = alike[(places[cell] + turn) % alike.length];
        text += `${place + 1} ${copy * cells + moved + 1} ${x.values[at]}\n`;
      }
    }
    appendFileSync(path, text);
  });
  return path;
}

/** The same counts among so many times the cells: each goes to one of its cell's copies. */
function spread(x: TableData, copies: number): TableData {
  const random = randomLcg(0.5);
  const move = (cell: number): number => Math.floor((cell + random()) * copies);
  const columnIndices = Uint32Array.from(x.columnIndices!, move);
  return { ...x, shape: [x.shape[0], copies * x.shape[1]], columnIndices };
}

/** The first cells, with one in so many of their counts. */
function firstCells(x: TableData, cells: number, step: number): TableData {
  const values = new Float32Array(x.shape[0] * cells);
  for (let row = 0, seen = 0; row < x.shape[0]; row++) {
    for (let at = x.rowPointers![row]; at < x.rowPointers![row + 1]; at++) {
      const cell = x.columnIndices![at];
      if (cell < cells && seen++ % step === 0) values[row * cells + cell] = x.values[at];
    }
  }
  return { values, shape: [x.shape[0], cells] };
}

async function timeStartAndValidation(x: TableData) {
  const model = new QMF({ rank: 10 });
  const began = performance.now();
  const times = { onTrainBegin: 0, onBatchEnd: 0, onEpochEnd: 0 };
  const callbacks = Object.fromEntries(
    Object.keys(times).map((name) => [
      name,
      () => void Object.assign(times, { [name]: performance.now() }),
    ]),
  );
  await model.fit(x, { epochs: 1, validationFraction: 0.1, callbacks });
  const validation = times.onEpochEnd - times.onBatchEnd;
  // The start's weights have a validation pass of their own.
  return { model, start: times.onTrainBegin - began - validation, validation };
}

/** Work on every entry would take four times as long on the wider table, and as long on fewer counts. */
async function* byStoredEntries(x: TableData): AsyncIterable<Row> {
  const narrow = await timeStartAndValidation(x);
  const wide = await timeStartAndValidation(spread(x, 4));
  wide.model.dispose();
  for (const stage of ['start', 'validation'] as const) {
    yield {
      work: `QMF's ${stage}, with the counts of \`pbmc-facs\` spread over four times the cells`,
      beside: 'the table as it is',
      ours: wide[stage],
      peer: narrow[stage],
      note: 'one thread; work on every entry is 0.25×',
    };
  }
  const { model } = narrow;
  // The maps ignore the scale of V, but a V that has moved is placed through them, as after long training.
  const logV = model.network.weights.find(({ name }) => name.includes('logV'))!;
  logV.write(logV.read().add(1));
  const times: number[] = [];
  for (const step of [4, 1]) {
    const cells = firstCells(x, 400, step);
    const began = performance.now();
    (await model.transform(cells)).dispose();
    times.push(performance.now() - began);
  }
  model.dispose();
  yield {
    work: "a trained QMF's `transform` of 400 cells, with a quarter of their counts",
    beside: 'all their counts',
    ours: times[0],
    peer: times[1],
    note: 'work on every entry is 1×',
  };
}

export default async function* ({ data }: { data?: string }): AsyncIterable<Row> {
  const pbmc = join(data ?? '', 'counts/pbmc-facs');
  if (!data || !existsSync(pbmc) || !existsSync(MAIN)) {
    throw new Skip(
      'It needs npm run build, and --data with counts/pbmc-facs: see docs/factorization-results.md.',
    );
  }
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-bench-'));
  const out = join(folder, 'out');
  try {
    const [two, one] = [2, 1].map((threads) => factorize(pbmc, out, threads));
    const work = '`factorize pbmc-facs --rank 10`, on two threads';
    const note = `peak ${Math.round(two.megabytes)} : ${Math.round(one.megabytes)} MB`;
    yield { work, beside: 'one thread', ours: two.ms, peer: one.ms, note };

    const x = await readTable(pbmc);
    const labels = readFileSync(join(pbmc, 'labels.tsv'), 'utf8').trim().split('\n').slice(1);
    const types = labels.map((line) => line.split('\t')[2]);
    const [many, few] = [10, 1].map((copies) =>
      factorize(writeCopies(join(folder, 'cells.mtx'), x, types, copies), out, 2),
    );
    yield {
      work: `the same on every ${GENE_STEP}th gene, with ten times the cells`,
      beside: 'as many cells as it has',
      ours: many.ms,
      peer: few.ms,
      note: `linear growth is 0.1×; peak ${Math.round(many.megabytes)} : ${Math.round(few.megabytes)} MB`,
    };

    yield* byStoredEntries(x);

    const peer = scikitLearn(x);
    yield { work, beside: 'one scikit-learn KL fit', ours: two.ms, peer: peer.ms };
    yield {
      work: 'a QMF epoch on `pbmc-facs`, rank 10, on one thread',
      beside: `that fit's time over its ${peer.iterations} updates`,
      ours: await epochTime('QMF', x, 8),
      peer: peer.ms / peer.iterations,
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
