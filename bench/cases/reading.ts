// Reads a table of 20,000 × 1,000, beside numpy.loadtxt.
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomLcg } from 'd3-random';
import { readTable } from 'tfjs-ot/node';
import { agreement, isolatedUsage, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';

const [ROWS, COLUMNS] = [20_000, 1000];

function writeTable(path: string, digits: number): void {
  const random = randomLcg(1);
  const row = (): string[] =>
    Array.from({ length: COLUMNS }, () => Math.exp(8 * random()).toPrecision(digits));
  const distinct = Array.from({ length: 100 }, row);
  appendFileSync(path, `gene,${distinct[0].map((_, j) => `s${j}`).join()}\n`);
  for (let i = 0; i < ROWS; i++) appendFileSync(path, `g${i},${distinct[i % 100].join()}\n`);
}

export function reading(path: string): () => Promise<unknown> {
  return () => readTable(path);
}

export default async function* (): AsyncIterable<Row> {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-bench-'));
  try {
    for (const digits of [6, 17]) {
      const path = join(folder, `${digits}.csv`);
      writeTable(path, digits);
      const { totalMegabytes } = isolatedUsage(import.meta.url, 'reading', path);
      const ours = await medianTime(reading(path));
      const peer = pythonPeer('reading', {}, { path, columns: COLUMNS });
      const same = agreement((await readTable(path)).values.subarray(-COLUMNS), peer.output, 0);
      const size = Math.round(statSync(path).size / 2 ** 20);
      yield {
        work: `read 20,000 × 1,000 at ${digits} digits (${size} MB of CSV)`,
        beside: 'numpy.loadtxt',
        ours,
        peer: peer.ms,
        note: `our whole process peaks at ${Math.round(totalMegabytes)} MB; ${same}`,
      };
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
