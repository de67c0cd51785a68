import * as tf from '@tensorflow/tfjs';
import { setKernels, softQuantileNormalize, softRank, softSort, softTransport } from 'tfjs-ot';
import { measure, readAll, serve } from '../site/backend.js';
import { SWEEP, type Operator, type Probe, type Problem } from './problem.js';

function operators({ quantiles }: Problem, epsilon: number) {
  return {
    sorted: (x: tf.Tensor) => softSort(x, { epsilon }),
    ranks: (x: tf.Tensor) => softRank(x, { epsilon }),
    normalized: (x: tf.Tensor) => softQuantileNormalize(x, quantiles, { epsilon }),
  } satisfies Record<Operator, unknown>;
}

/** The exact operators have no fused shader, and for six values need hundreds of stock ones. */
function chooseKernels(epsilon: number): void {
  setKernels(epsilon === 0 ? 'host' : 'auto');
}

/** Every operator at one ε, with the probed output's gradient and its response to one input. */
function evaluate(problem: Problem, probe: Probe, epsilon: number) {
  const all = operators(problem, epsilon);
  const n = problem.values.length;
  const picker = problem.values.map((_, i) => Number(i === probe.output));
  const probed = (x: tf.Tensor) => all[probe.operator](x).mul(picker).sum(-1);
  return readAll(() => {
    chooseKernels(epsilon);
    const x = tf.tensor(problem.values);
    return {
      shares: softTransport(x, { epsilon }).plan.mul(n),
      sorted: all.sorted(x),
      ranks: all.ranks(x),
      normalized: all.normalized(x),
      gradient: tf.grad(probed)(x),
      // One batch, with a row for each position of the input.
      response: probed(tf.tensor(SWEEP.map((value) => problem.values.with(probe.input, value)))),
    };
  });
}

const methods = {
  transport: (problem: Problem) =>
    measure(() =>
      readAll(() => {
        const { values, epsilon } = problem;
        chooseKernels(epsilon);
        return {
          shares: softTransport(values, { epsilon }).plan.mul(values.length),
          normalized: operators(problem, epsilon).normalized(tf.tensor(values)),
        };
      }),
    ),
  compare: (problem: Problem, probe: Probe) =>
    measure(async () => {
      const [soft, exact] = await Promise.all(
        [problem.epsilon, 0].map((epsilon) => evaluate(problem, probe, epsilon)),
      );
      return { soft, exact };
    }),
};
serve(methods);

export type SortingWorker = typeof methods;
export type Outputs = Awaited<ReturnType<typeof evaluate>>;
