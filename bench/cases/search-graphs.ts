// `compare --nearest-only` on far more graphs than a matrix of all pairs could hold.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { commandUsage } from '../command.js';
import type { Row } from '../harness.js';
import { writeMolecules } from '../shape-collections.js';

const GRAPHS = 100_000;

export default async function* (): AsyncIterable<Row> {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-bench-'));
  try {
    writeMolecules(folder, GRAPHS);
    const out = join(folder, 'out');
    const { ms, megabytes } = commandUsage(['compare', folder, '--nearest-only', '--out', out]);
    yield {
      work: '`compare --nearest-only`, 100,000 graphs of 10 to 30 nodes',
      beside: 'the size of their float64 distance matrix',
      ours: megabytes,
      peer: (8 * GRAPHS ** 2) / 2 ** 20,
      unit: 'MB',
      note: `${Math.round(ms / 1000)} s on ${availableParallelism()} threads`,
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
