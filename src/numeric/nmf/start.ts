// NMF's start from an SVD: NNDSVD (Boutsidis and Gallopoulos, 2008).
import { seededRandom } from '../random.js';
import type { Random } from '../random.js';
import { dot } from '../vectors.js';
import type { Factors, Problem } from './passes.js';
import { singularPairs, writeColumns } from './svd.js';
import type { SingularPair } from './svd.js';

/** Factors past this many start at random, since the SVD's cost has the cube of their number in it. */
const MAX_PAIRS = 64;

export class NonNegativeSvd {
  private constructor(
    private readonly parts: SingularPair[],
    private readonly rank: number,
    private readonly random: Random,
  ) {}

  static async of(
    { table, rank }: Problem,
    { seed, threads, signal }: { seed: number; threads: number; signal?: AbortSignal },
  ): Promise<NonNegativeSvd> {
    const random = seededRandom(seed);
    const pairs = await singularPairs(table, Math.min(rank, MAX_PAIRS), {
      random,
      threads,
      signal,
    });
    return new NonNegativeSvd(pairs.map(largerPart), rank, random);
  }

  /** Each factor gains a random share of the first, so that it holds no zeros. A table of zeros writes nothing. */
  writeTo({ u, v }: Factors, noiseShare: number): void {
    const { parts, rank, random } = this;
    if (parts.length === 0) return;
    const withNoise = (side: keyof SingularPair): Float64Array[] =>
      Array.from({ length: rank }, (_, k) =>
        addNoise(parts[k]?.[side], parts[0][side], noiseShare / Math.sqrt(rank), random),
      );
    writeColumns(withNoise('left'), u);
    writeColumns(withNoise('right'), v);
  }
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
