// A whole NMF fit at default options, beside RcppML and scikit-learn, and on two threads.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as tf from '@tensorflow/tfjs';
import { NMF } from 'tfjs-ot';
import type { NMFOptions, TableData } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { medianTime, pythonPeer, Skip } from '../harness.js';
import type { Row } from '../harness.js';

const rank = 10;

tf.enableProdMode();

interface Outcome {
  ms: number;
  /** The mean over entries. */
  loss: number;
  iterations: number;
}

async function fit(x: TableData, loss: NMFOptions['loss'], threads = 1): Promise<Outcome> {
  let losses: number[] = [];
  const ms = await medianTime(async () => {
    const model = new NMF({ rank, loss });
    losses = (await model.fit(x, { threads })).history.loss as number[];
    model.dispose();
  });
  return { ms, loss: losses.at(-1)!, iterations: losses.length };
}

function arraysOf({
  values,
  columnIndices,
  rowPointers,
}: TableData): [string, ArrayLike<number>][] {
  return Object.entries(
    rowPointers ? { values, columnIndices: columnIndices!, rowPointers } : { values },
  );
}

/** RcppML until it stops by itself, or until it reaches the loss `goal`. */
function rPeer(x: TableData, goal?: number): Outcome {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-bench-'));
  try {
    for (const [name, values] of arraysOf(x))
      writeFileSync(join(folder, name), Float64Array.from(values));
    const script = fileURLToPath(new URL('../peers/nmf.R', import.meta.url));
    const args = [script, folder, ...x.shape, rank, goal ?? []].flat().map(String);
    const env = { ...process.env, OPENBLAS_NUM_THREADS: '1' };
    const { error, status, stdout, stderr } = spawnSync('Rscript', args, { env, encoding: 'utf8' });
    if (error || stderr.includes('there is no package')) {
      throw new Skip('RcppML is missing: apt-get install r-cran-rcppml.');
    }
    if (status !== 0) throw new Error(`peers/nmf.R failed:\n${stderr}`);
    const [ms, loss, iterations] = stdout.trim().split(' ').map(Number);
    return { ms, loss, iterations };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function scikitLearn(x: TableData): Outcome {
  const arrays = arraysOf(x).map(([name, values]) => [name, { values, shape: [values.length] }]);
  const { ms, output, iterations } = pythonPeer('nmf', Object.fromEntries(arrays), {
    rank,
    shape: x.shape,
  });
  return { ms, loss: output[0], iterations: iterations as number };
}

function row(work: string, beside: string, ours: Outcome, peer: Outcome): Row {
  const losses = [ours, peer].map(({ loss }) => loss.toPrecision(4)).join(' : ');
  const note = `mean loss ${losses}; passes ${ours.iterations} : ${peer.iterations}`;
  return { work, beside, ours: ours.ms, peer: peer.ms, note };
}

export default async function* ({ data }: { data?: string }): AsyncIterable<Row> {
  const paths = ['omics/all/expression.tsv.gz', 'counts/pbmc-facs'].map((path) =>
    join(data ?? '', path),
  );
  if (!data || !paths.every(existsSync)) {
    throw new Skip(
      'It needs --data with omics/all and counts/pbmc-facs: see docs/factorization-results.md.',
    );
  }
  const [all, pbmc] = await Promise.all(paths.map((path) => readTable(path)));
  const byItself = 'RcppML, until it stops';
  yield row('`all`, squared error', byItself, await fit(all, 'frobenius'), rPeer(all));
  const squared = await fit(pbmc, 'frobenius');
  yield row('`pbmc-facs`, squared error', byItself, squared, rPeer(pbmc));
  yield row('the same', 'RcppML, cut off at a loss of 0.1248', squared, rPeer(pbmc, 0.1248));
  const kl = await fit(pbmc, 'kl');
  yield row('`pbmc-facs`, KL, on two threads', 'one thread', await fit(pbmc, 'kl', 2), kl);
  yield row('`pbmc-facs`, KL', 'scikit-learn, until it stops', kl, scikitLearn(pbmc));
}
