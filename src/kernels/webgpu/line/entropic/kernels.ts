// Transport on the line at ε > 0, in compute shaders. ./layout.ts has the method.
import * as tf from '@tensorflow/tfjs-core';
import { checkEpsilon } from '../../../line-method.js';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../../line.js';
import { allocate } from '../../launcher.js';
import { Batch } from '../batch.js';
import type { Shader, Work } from '../batch.js';
import { lanesFor } from '../team.js';
import {
  adjointShader,
  GATHER_UPSTREAM,
  INPUT_GRADIENTS,
  MEAN_GAINS,
  POINT_GRADIENTS,
  RIGHT_SIDE,
} from './gradient.js';
import { EntropicLayout } from './layout.js';
import { LOAD } from './load.js';
import { newtonShader } from './newton.js';
import { GATHER_CARRIED, RULE_THREADS, RULES } from './panels.js';
import { READ_COLUMNS, READ_ROWS, READ_TARGETS } from './readout.js';
import { SHARED_SIZE, SOLVER_THREADS } from './schur.js';
import type { Memory } from './schur.js';

const DEFAULT_ITERATIONS = 200;
const MAX_INTEGER = 2 ** 31 - 1;

export const entropicKernels: LineKernels = {
  forward: (inputs, settings) =>
    tf.tidy(() => {
      const { batch, layout } = setUp(inputs, settings);
      const { count, n, m, toSources } = batch;
      const { sourcePanels, targetPanels, columns } = layout;
      const state = layout.state.allocate(count);
      const records = [state];
      const output = batch.allocateOutput();
      const marginalError = allocate([count]);
      const potential = settings.withPotential ? allocate([count, m]) : undefined;

      batch.run(LOAD, { records, lanes: lanesFor(Math.max(n, m)) });
      const panels = sourcePanels + targetPanels;
      if (panels > 0) {
        const lanes = Math.min(RULE_THREADS, lanesFor((n + m) / panels));
        batch.run(RULES, { records, parts: panels, lanes });
      }
      if (targetPanels > 0 && toSources) {
        batch.run(GATHER_CARRIED, { records, parts: columns, lanes: lanesFor(m / targetPanels) });
      }
      runSolver(batch, layout, newtonShader, { records, writes: { marginalError, potential } });
      batch.run(READ_ROWS, { records, parts: n, writes: { output } });
      if (!toSources) {
        batch.run(READ_COLUMNS, { records, parts: columns, lanes: lanesFor(n) });
        batch.run(READ_TARGETS, { records, lanes: lanesFor(m), writes: { output } });
      }
      return { output, marginalError, potential, saved: [state.tensor] };
    }),

  backward: (inputs, [tensor], dOutput, settings) =>
    tf.tidy(() => {
      const { batch, layout } = setUp(inputs, settings);
      const { count, n, m } = batch;
      const { targetPanels, columns } = layout;
      const records = [{ records: layout.state, tensor }, layout.adjoint.allocate(count)];
      const work = { records, reads: { dOutput } };

      if (!batch.toSources) {
        const lanes = lanesFor(m / (targetPanels || m));
        batch.run(GATHER_UPSTREAM, { ...work, parts: columns, lanes });
      }
      batch.run(MEAN_GAINS, { ...work, parts: n });
      batch.run(RIGHT_SIDE, { ...work, parts: columns, lanes: lanesFor(n) });
      runSolver(batch, layout, adjointShader, { records });
      return batch.gradients(({ dCarried, ...writes }) => {
        batch.run(POINT_GRADIENTS, { ...work, parts: n + m, writes: { dCarried } });
        batch.run(INPUT_GRADIENTS, { records, lanes: lanesFor(Math.max(n, m)), writes });
      });
    }),
};

function setUp(
  inputs: LineInputs,
  settings: LineKernelSettings,
): { batch: Batch; layout: EntropicLayout } {
  const { epsilon, squash, tolerance, maxIterations = DEFAULT_ITERATIONS } = settings;
  const m = inputs.targetWeights.shape[1]!;
  checkEpsilon(epsilon);
  const layout = new EntropicLayout(inputs.x.shape[1]!, m, settings);
  const integers = {
    ...layout.uniforms,
    squash: Number(squash),
    maxIterations: Math.min(maxIterations, MAX_INTEGER),
  };
  return {
    batch: new Batch(inputs, settings, integers, { slope: 2 / epsilon, tolerance }),
    layout,
  };
}

/** Gives each slice a whole workgroup. */
function runSolver(
  batch: Batch,
  { solverSize }: EntropicLayout,
  shaderFor: (memory: Memory) => Shader,
  work: Work,
): void {
  const memory = solverSize <= SHARED_SIZE ? 'shared' : 'storage';
  const spilled = memory === 'storage' && { vectors: allocate([batch.count, solverSize]) };
  const writes = { ...work.writes, ...spilled };
  batch.run(shaderFor(memory), { ...work, writes, lanes: SOLVER_THREADS[memory] });
}
