// Transport on the line at ε = 0, in compute shaders. ./cells.ts has the method.
import * as tf from '@tensorflow/tfjs-core';
import type { LineKernels, LineKernelSettings } from '../../../line.js';
import { allocate } from '../../launcher.js';
import { Batch } from '../batch.js';
import { Records } from '../records.js';
import { lanesFor } from '../team.js';
import { LEVELS, READ_MEANS } from './forward.js';
import { EDGE_GRADIENTS, UPSTREAM_TREE, VALUE_GRADIENTS, WEIGHT_GRADIENTS } from './gradient.js';
import { sortSlices } from './sort.js';

export const exactKernels: LineKernels = {
  forward: (inputs, settings) =>
    tf.tidy(() => {
      const batch = new Batch(inputs, settings);
      const { count, n, m } = batch;
      const sorted = sortSlices(batch);
      const state = layoutOf(n, m, settings).state.allocate(count);
      const work = { records: [state], reads: { sorted } };
      const output = batch.allocateOutput();
      const marginalError = allocate([count]);
      batch.run(LEVELS, { ...work, lanes: lanesFor(Math.max(n, m)), writes: { marginalError } });
      batch.run(READ_MEANS, { ...work, parts: output.shape[1], writes: { output } });
      const potential = settings.withPotential ? tf.zeros([count, m]) : undefined;
      return { output, marginalError, potential, saved: [sorted, state.tensor] };
    }),

  backward: (inputs, [sorted, tensor], dOutput, settings) =>
    tf.tidy(() => {
      const batch = new Batch(inputs, settings);
      const { count, n, m } = batch;
      const { state, adjoint } = layoutOf(n, m, settings);
      const records = [{ records: state, tensor }, adjoint.allocate(count)];
      const work = { records, reads: { sorted, dOutput } };
      const longer = Math.max(n, m);
      batch.run(UPSTREAM_TREE, { ...work, lanes: lanesFor(longer) });
      return batch.gradients(({ dX, dCarried, ...ofWeights }) => {
        batch.run(VALUE_GRADIENTS, { ...work, parts: longer, writes: { dX, dCarried } });
        if (!ofWeights.dWeights && !ofWeights.dTargetWeights) return;
        batch.run(EDGE_GRADIENTS, { ...work, parts: n + m });
        batch.run(WEIGHT_GRADIENTS, { ...work, lanes: lanesFor(longer), writes: ofWeights });
      });
    }),
};

/** What a slice takes of the largest buffer. */
export function exactEntries(n: number, m: number, settings: LineKernelSettings): number {
  const { state, adjoint } = layoutOf(n, m, settings);
  return Math.max(state.size, adjoint.size);
}

function layoutOf(
  n: number,
  m: number,
  { readout }: LineKernelSettings,
): Record<'state' | 'adjoint', Records> {
  const [carrying, reading] = readout === 'toSources' ? [m, n] : [n, m];
  return {
    state: new Records('state', ['status', 'targetCount', 'weightTotal', 'targetTotal'], {
      wholeLevel: n + m,
      partLevel: n + m,
      hasWeight: m,
      value: carrying,
      carriedTree: 2 * carrying,
    }),
    adjoint: new Records('adjoint', [], {
      upstreamTree: 2 * reading,
      ownTerm: n + m,
      passedOn: n + m,
    }),
  };
}
