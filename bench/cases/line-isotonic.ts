// softRank beside the soft rank by isotonic regression, in C++. That is another operator, so only
// the times are compared.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { finiteDifferences } from '../../test/support/finite-differences.js';
import { agreement, Skip } from '../harness.js';
import type { Row } from '../harness.js';
import { BUDGET_MS, timeInTurn, variedInputs } from '../line-work.js';

/** At this strength the middle of a Gaussian slice is pooled, and its tails are not. */
const strengthFor = (n: number) => 4 / n;

function compile(program: string): void {
  const source = fileURLToPath(new URL('../peers/line_isotonic.cpp', import.meta.url));
  const flags = ['-O3', '-std=c++17', '-o', program, source];
  const { error, status, stderr } = spawnSync(process.env.CXX ?? 'c++', flags);
  if (error) throw new Skip('There is no C++ compiler: apt-get install g++, or set CXX.');
  if (status !== 0) throw new Error(`peers/line_isotonic.cpp did not compile:\n${stderr}`);
}

function runPeer(
  program: string,
  [rows, n]: number[],
  inputs: Float32Array[],
  cotangent: Float32Array,
  budgetMs: number,
) {
  const printed = execFileSync(program, [rows, n, strengthFor(n), budgetMs].map(String), {
    input: Buffer.concat(
      [cotangent, ...inputs].map((matrix) => new Uint8Array(matrix.slice().buffer)),
    ),
    maxBuffer: Infinity,
  });
  const floats = new Float32Array(new Uint8Array(printed).buffer);
  return {
    ms: floats[0],
    ranks: floats.subarray(1, 1 + rows * n),
    gradient: floats.subarray(1 + rows * n),
  };
}

/** The same projection, by the max-min formula of isotonic regression. */
function naiveSoftRank(x: number[]): number[] {
  const scaled = x.map((value) => value / strengthFor(x.length));
  const sorted = scaled.toSorted((a, b) => a - b);
  const excess = sorted.map((value, i) => value - (i + 1));
  const places = [...x.keys()];
  const mean = (first: number, last: number) =>
    excess.slice(first, last + 1).reduce((sum, value) => sum + value) / (last + 1 - first);
  return scaled.map((value) => {
    const at = sorted.indexOf(value);
    const leastMean = (first: number) =>
      Math.min(...places.slice(at).map((last) => mean(first, last)));
    return value - Math.max(...places.slice(0, at + 1).map(leastMean));
  });
}

/** Throws unless the peer's ranks and gradient are those of the naive projection. */
function checkPeer(program: string): void {
  const n = 30;
  const [x, cotangent] = variedInputs([1, 2 ** 18]).map((values) => values.slice(0, n));
  const { ranks, gradient } = runPeer(program, [1, n], [x], cotangent, 0);
  const loss = (moved: number[]) =>
    naiveSoftRank(moved).reduce((sum, rank, i) => sum + rank * cotangent[i], 0);
  agreement(ranks, naiveSoftRank([...x]), 1e-6);
  agreement(gradient, finiteDifferences(loss, x), 1e-5);
}

export default async function* (): AsyncIterable<Row> {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-bench-'));
  try {
    const program = join(folder, 'line_isotonic');
    compile(program);
    checkPeer(program);
    for (const shape of [
      [4096, 16],
      [512, 100],
      [64, 512],
      [1, 8192],
      [1, 1e6],
    ]) {
      const inputs = variedInputs(shape);
      yield {
        work: `softRank, [${shape.join(', ')}], forward and backward`,
        beside: 'isotonic soft rank in C++, with std::sort',
        ours: await timeInTurn('softRank', shape, inputs),
        peer: runPeer(program, shape, inputs, inputs[1], BUDGET_MS).ms,
        note: 'threads 1 : 1; another operator',
      };
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
