// Seeded slices of the kinds that are hard, in different ways, for a solver on the line.
import { randomLcg, randomLogNormal, randomNormal, randomPoisson, randomUniform } from 'd3-random';

const DRAWS = {
  Gaussian: (source) => randomNormal.source(source)(),
  'heavy-tailed': (source) => randomLogNormal.source(source)(0, 1.5),
  clustered: (source) => {
    const noise = randomNormal.source(source)(0, 0.1);
    return () => (source() < 0.4 ? -2 : 2) + noise();
  },
  tied: (source) => randomPoisson.source(source)(2),
  constant: () => () => 0.7,
  weights: (source) => randomUniform.source(source)(0.2, 2),
};

export const DATA_KINDS = Object.keys(DRAWS).filter((kind) => kind !== 'weights');

/** `n` float32 numbers of one of `DATA_KINDS`, or uneven `'weights'`. */
export function draw(kind, n, seed = 1) {
  return Float32Array.from({ length: n }, DRAWS[kind](randomLcg((seed * Math.SQRT2) % 1)));
}
