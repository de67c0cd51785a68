// The start of a regularised fit: the posterior's factors, and maps that give its predictions.
import type { Numbers } from '../../../numeric/line/transport.js';
import { createRowMath } from '../../../numeric/rows.js';
import type { RowMath } from '../../../numeric/rows.js';
import { Team, toTeamArray } from '../../../numeric/team.js';
import type { Program } from '../../../numeric/team.js';
import type { BayesianFit } from '../../bayes/fit.js';
import { Predictor } from '../../bayes/prediction.js';
import { toScore } from '../../bayes/scores.js';
import { sampleColumns } from '../../data/line-sample.js';
import type { LineSample } from '../../data/line-sample.js';
import { viewSplit } from '../../data/split-view.js';
import type { SharedSplit, SplitView } from '../../data/split-view.js';
import type { StartSetup } from '../../definitions/definition.js';
import type { Encoder, WeightName, Weights } from '../../network/weights.js';
import type { Architecture } from '../../settings.js';
import { SampledProduct } from '../host/sampled-product.js';
import { MapStarter } from './maps.js';
import type { StartFactors } from './maps.js';

/** In place of a U of zero. Its gradient is far under Adam's ε, so a faded factor stays so. */
const FADED_U = 1e-16;
/** Keeps QMFQ's deflated rows off zero, near which KL would give an entry too much weight. */
const MARGIN = 1;
const ROWS_PER_TASK = 16;
/** A thread must have this many rows to be worth starting. */
const ROWS_PER_THREAD = 1024;

class PosteriorFactors implements StartFactors {
  readonly unit = 1;
  readonly math: RowMath;
  private readonly predictor: Predictor;
  private readonly v: Numbers;
  private readonly sampled?: SampledProduct;
  // One row each of U, of U V, and of the data.
  private readonly u: Numbers;
  private readonly z: Numbers;
  private readonly x: Float64Array;

  constructor(
    private readonly architecture: Architecture,
    private readonly fit: BayesianFit<SplitView>,
    private readonly encoder: Encoder,
    sample?: LineSample,
  ) {
    const { rank, samples } = architecture;
    const math = createRowMath(samples, 2 * rank + 2);
    this.math = math;
    this.predictor = new Predictor(fit);
    this.v = math.allocate(rank * math.stride);
    this.u = math.allocate(rank);
    this.z = math.allocate(math.stride);
    this.x = new Float64Array(samples);
    for (let k = 0; k < rank; k++) {
      this.v.set(encoder.startV.subarray(k * samples, (k + 1) * samples), k * math.stride);
    }
    this.sampled = sample && new SampledProduct(sample, rank);
    this.sampled?.loadV(this.v, math.stride);
  }

  writeTo({ logU, logV }: Weights<Float32Array>): void {
    const { features, rank } = this.architecture;
    for (let row = 0; row < features; row++) logU.set(this.loadU(row).map(Math.log), row * rank);
    logV.set(this.encoder.startV.map(Math.log));
  }

  /** The scores, less the feature's offset. */
  scaledRow(row: number): Numbers {
    const { x, fit, encoder } = this;
    fit.split.readRow(row, x);
    for (let i = 0; i < x.length; i++) {
      x[i] = Math.max(toScore(fit.scoreMaps, row, x[i]) - encoder.noise[2 * row], 0) + MARGIN;
    }
    return x;
  }

  productRow(row: number): Numbers {
    this.math.combine(this.loadU(row), this.v, this.z);
    return this.z.subarray(0, this.architecture.samples);
  }

  sampledRow(row: number): { z: Numbers; counts: Numbers } | undefined {
    const { sampled } = this;
    // The features that have less than full weight are those that are nearly all zeros.
    if (!sampled || this.fit.featureWeights[row] === 1) return undefined;
    return { z: sampled.row(this.loadU(row)), counts: sampled.sample.weights };
  }

  predict(row: number, z: Numbers, out: Float64Array, counts?: Numbers): void {
    this.predictor.predict(row, z, out, counts);
  }

  private loadU(row: number): Numbers {
    const { u } = this;
    const { uMeans, priors } = this.encoder;
    for (let k = 0; k < u.length; k++) {
      u[k] = uMeans[row * u.length + k] * priors[2 * k + 1] + FADED_U;
    }
    return u;
  }
}

interface Shared {
  architecture: Architecture;
  weights: Weights<Float32Array>;
  fit: BayesianFit<SharedSplit>;
  encoder: Encoder;
  sample?: LineSample;
}

export const posteriorMaps: Program<Shared, undefined> = {
  name: 'maps',
  start({ architecture, weights, fit, encoder, sample }) {
    const split = viewSplit(fit.split);
    const factors = new PosteriorFactors(architecture, { ...fit, split }, encoder, sample);
    const starter = new MapStarter({ architecture, weights, split }, factors);
    return {
      usesSimd: factors.math.usesSimd,
      prepare() {},
      runTask(task) {
        const end = Math.min((task + 1) * ROWS_PER_TASK, architecture.features);
        for (let row = task * ROWS_PER_TASK; row < end; row++) starter.start(row);
      },
    };
  },
};

/** Writes the posterior's factors, and each map that the model has. */
export async function startFromPosterior(
  { architecture, weights, threads: offered = 1 }: StartSetup,
  fit: BayesianFit,
  encoder: Encoder,
): Promise<void> {
  const { features } = architecture;
  const threads = Math.min(offered, Math.ceil(features / ROWS_PER_THREAD));
  new PosteriorFactors(architecture, fit, encoder).writeTo(weights);
  for (const name of Object.keys(weights) as WeightName[]) {
    weights[name] = toTeamArray(weights[name], threads);
  }
  const shared = {
    architecture,
    weights,
    encoder,
    sample: sampleColumns(architecture, weights.logV),
    fit: { ...fit, split: fit.split.share(threads) },
  };
  const team = new Team(posteriorMaps, shared, threads);
  try {
    await team.run(undefined, Math.ceil(features / ROWS_PER_TASK));
  } finally {
    await team.close();
  }
}
