// NMF's start from an SVD: NNDSVD (Boutsidis and Gallopoulos, 2008).
import { seededRandom } from '../random.js';
import type { Random } from '../random.js';
import { dot } from '../vectors.js';
import type { Passes } from './passes.js';
import { singularPairs, writeColumns } from './svd.js';
import type { SingularPair } from './svd.js';

/** Factors past this many start at random, since the SVD's cost has the cube of their number in it. */
const MAX_PAIRS = 64;
/** Together the factors gain about this share of the first, at random, so that none holds a zero. */
const NOISE_SHARE = 0.1;

/** Sets the factors of `passes`, to numbers that are not negative. */
export async function startFromSvd(
  passes: Passes,
  { seed, threads, signal }: { seed: number; threads: number; signal?: AbortSignal },
): Promise<void> {
  const { table, rank } = passes.problem;
  const random = seededRandom(seed);
  const pairs = await singularPairs(table, Math.min(rank, MAX_PAIRS), { random, threads, signal });
  if (pairs.length === 0) return;
  const parts = pairs.map(largerPart);
  const withNoise = (side: keyof SingularPair): Float64Array[] =>
    Array.from({ length: rank }, (_, k) =>
      addNoise(parts[k]?.[side], parts[0][side], NOISE_SHARE / Math.sqrt(rank), random),
    );
  writeColumns(withNoise('left'), passes.u);
  writeColumns(withNoise('right'), passes.v);
}

/** left rightᵀ is positive where their signs agree. This is the larger of those two blocks, balanced. */
function largerPart({ left, right }: SingularPair): SingularPair {
  const [plus, minus] = [1, -1].map((sign) => {
    const part = { left: positivePart(left, sign), right: positivePart(right, sign) };
    const leftLength = Math.sqrt(dot(part.left, part.left));
    const rightLength = Math.sqrt(dot(part.right, part.right));
    return {
      ...part,
      size: leftLength * rightLength,
      balance: Math.sqrt(leftLength / rightLength),
    };
  });
  const part = plus.size >= minus.size ? plus : minus;
  if (part.size === 0) return part;
  return {
    left: positivePart(part.left, 1 / part.balance),
    right: positivePart(part.right, part.balance),
  };
}

/** max(factor · vector, 0) */
function positivePart(vector: Float64Array, factor: number): Float64Array {
  const part = new Float64Array(vector.length);
  for (let i = 0; i < part.length; i++) part[i] = Math.max(factor * vector[i], 0);
  return part;
}

function addNoise(
  part: Float64Array | undefined,
  first: Float64Array,
  share: number,
  random: Random,
): Float64Array {
  const noisy = new Float64Array(first.length);
  for (let i = 0; i < noisy.length; i++)
    noisy[i] = (part?.[i] ?? 0) + share * (0.5 + random()) * first[i];
  return noisy;
}
