// The synthetic data of the quantile matrix factorisation paper. Runs in Node and in browsers.
import { randomGamma, randomLcg, randomNormal, randomPoisson } from 'd3-random';

export interface SyntheticOptions {
  features?: number;
  samples?: number;
  rank?: number;
  /** Each entry gains max(0, noise · N(0, 1)). */
  noise?: number;
  seed?: number;
}

/** A table that the models take as it is. */
export interface SyntheticData {
  values: Float64Array;
  shape: [features: number, samples: number];
  /** The true quantile function of each feature: its values without noise, in increasing order. */
  quantiles: number[][];
}

/**
 * U is Poisson(2), and each column of V is Dirichlet(½). Each row of U V then keeps its order but
 * takes new values: the running sum of log-normal steps.
 */
export function syntheticData(options: SyntheticOptions = {}): SyntheticData {
  const { features = 160, samples = 80, rank = 8, noise = 0, seed = 0 } = options;
  const source = randomLcg(((seed + 1) * Math.SQRT2) % 1);
  const normal = randomNormal.source(source)();
  const poisson = randomPoisson.source(source)(2);
  const gamma = randomGamma.source(source)(0.5);
  const columns = Array.from({ length: samples }, () => {
    const draws = Array.from({ length: rank }, gamma);
    const total = draws.reduce((sum, draw) => sum + draw);
    return draws.map((draw) => draw / total);
  });

  const values = new Float64Array(features * samples);
  const quantiles = Array.from({ length: features }, (_, feature) => {
    const u = Array.from({ length: rank }, poisson);
    const product = columns.map((v) => v.reduce((sum, share, k) => sum + u[k] * share, 0));
    const order = product.map((_, sample) => sample).sort((a, b) => product[a] - product[b]);
    let level = 0;
    return order.map((sample) => {
      level += Math.exp(normal());
      values[feature * samples + sample] = level + Math.max(0, noise * normal());
      return level;
    });
  });
  return { values, shape: [features, samples], quantiles };
}
