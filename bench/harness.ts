// What the benchmark cases share: timing, Python peers, peak memory and the rows of the report.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** One comparison, or a measurement that has no peer. Lower is better on both sides. */
export interface Row {
  work: string;
  beside?: string;
  ours: number;
  peer?: number;
  unit?: 'ms' | 'MB' | 'launches';
  /** Threads on each side, how well the answers agree, and anything else that a reader needs. */
  note?: string;
}

/** A file in cases/ exports one of these as its default. `data` is the --data folder, if given. */
export type Case = (context: { data?: string }) => AsyncIterable<Row>;

/** Throw this to skip the rest of a case, with a message that says how to get what it lacks. */
export class Skip extends Error {}

/** Work this long is run once: warming up no longer shows in it. */
const LONG_MS = 10_000;

/**
 * The median milliseconds of `run`, after warming up. The peers in Python and R are timed by the same
 * rule. `prepare` is called before each run, off the clock.
 */
export async function medianTime(
  run: () => unknown,
  budgetMs = 1500,
  prepare?: () => void,
): Promise<number> {
  const sample = async (budget: number, least: number): Promise<number[]> => {
    const times: number[] = [];
    for (let spent = 0; times.length < least || spent < budget; spent += times.at(-1)!) {
      prepare?.();
      const start = performance.now();
      await run();
      times.push(performance.now() - start);
    }
    return times.sort((a, b) => a - b);
  };
  const [first] = await sample(budgetMs / 3, 1);
  if (first > LONG_MS) return first;
  const times = await sample(budgetMs, 3);
  return times[times.length >> 1];
}

/** The largest difference between two answers, over the largest value. Throws past `limit`. */
export function agreement(ours: ArrayLike<number>, peer: ArrayLike<number>, limit: number): string {
  let [difference, scale] = [ours.length === peer.length ? 0 : NaN, 0];
  for (let i = 0; i < ours.length; i++) {
    difference = Math.max(difference, Math.abs(ours[i] - peer[i]));
    scale = Math.max(scale, Math.abs(peer[i]));
  }
  const relative = difference / scale;
  if (!(relative <= limit)) throw new Error(`The answers differ by ${relative}, past ${limit}.`);
  return `answers agree to ${relative.toExponential(0)}`;
}

export interface PeerResult {
  ms: number;
  /** The growth of peak resident memory while the peer ran. */
  megabytes: number;
  /** The BLAS threads, 1 or all cores, with which the peer was faster. */
  threads: number;
  output: Float64Array;
  /** Whatever else the script reports. */
  [key: string]: unknown;
}

/** Runs peers/NAME.py on the same numbers that we get. See peers/harness.py for its side. */
export function pythonPeer(
  name: string,
  arrays: Record<string, { values: ArrayLike<number>; shape: readonly number[] }>,
  settings: Record<string, unknown> = {},
): PeerResult {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-ot-bench-'));
  try {
    const shapes: Record<string, readonly number[]> = {};
    for (const [key, { values, shape }] of Object.entries(arrays)) {
      writeFileSync(join(folder, key), Float64Array.from(values));
      shapes[key] = shape;
    }
    // These can pin OpenBLAS to an older, slower kernel.
    const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
    const script = fileURLToPath(new URL(`peers/${name}.py`, import.meta.url));
    const { error, status, stdout, stderr } = spawnSync(
      process.env.PYTHON ?? '/usr/bin/python3',
      [script, folder, JSON.stringify({ shapes, settings })],
      { env, encoding: 'utf8' },
    );
    if (error || stderr.includes('ModuleNotFoundError')) {
      throw new Skip(
        'A Python peer is missing: apt-get install python3-pot python3-sklearn python3-scipy ' +
          'python3-torch libopenblas0-pthread, or set PYTHON to an interpreter that has them.',
      );
    }
    if (status !== 0) throw new Error(`peers/${name}.py failed:\n${stderr}`);
    const output = new Float64Array(new Uint8Array(readFileSync(join(folder, 'output'))).buffer);
    return { ...JSON.parse(stdout.trim().split('\n').at(-1)!), output };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export interface Usage {
  ms: number;
  /** The growth of peak resident memory during the work. */
  megabytes: number;
  /** The peak of the whole process. */
  totalMegabytes: number;
}

/**
 * Measures one cold run in a fresh process. The export `name` of the module at `url` takes `args`,
 * builds the inputs, and returns the function that does the work.
 */
export function isolatedUsage(url: string, name: string, ...args: unknown[]): Usage {
  const runner = fileURLToPath(new URL('isolated.ts', import.meta.url));
  const flags = ['--import', 'tsx', '--expose-gc', runner, url, name, JSON.stringify(args)];
  const printed = execFileSync(process.execPath, flags, { encoding: 'utf8' });
  return JSON.parse(printed.trim().split('\n').at(-1)!);
}
