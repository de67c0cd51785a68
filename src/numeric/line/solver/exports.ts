// The solver as plain functions, which is all that can cross the border of a WebAssembly module.
// There a solver or an array is a pointer.
import type { Int } from '../../integers.js';
import { PermutationSolver } from './permutation.js';
import { SolverSettings } from './settings.js';
import { SliceBuffers, SliceSolver } from './slice.js';
import { TransportSolver } from './transport.js';

export function createTransport(
  maxSources: Int,
  maxTargets: Int,
  epsilon: number,
  squash: boolean,
  tolerance: number,
  maxIterations: Int,
  keepsSources: boolean,
  keepsTargets: boolean,
  variesWeights: boolean,
  variesTargetWeights: boolean,
): TransportSolver {
  const settings = new SolverSettings(
    epsilon,
    squash,
    tolerance,
    maxIterations,
    keepsSources,
    keepsTargets,
    variesWeights,
    variesTargetWeights,
  );
  return new TransportSolver(
    new SliceBuffers(maxSources, maxTargets),
    settings,
    maxSources,
    maxTargets,
  );
}

export function createPermutation(maxSources: Int): PermutationSolver {
  return new PermutationSolver(new SliceBuffers(maxSources, maxSources));
}

export function x(solver: SliceSolver): Float64Array {
  return solver.buffers.x;
}

export function weights(solver: SliceSolver): Float64Array {
  return solver.buffers.weights;
}

export function targetWeights(solver: SliceSolver): Float64Array {
  return solver.buffers.targetWeights;
}

export function carried(solver: SliceSolver): Float64Array {
  return solver.buffers.carried;
}

export function signal(solver: SliceSolver): Float64Array {
  return solver.buffers.signal;
}

export function dWeights(solver: SliceSolver): Float64Array {
  return solver.buffers.dWeights;
}

export function dTargetWeights(solver: SliceSolver): Float64Array {
  return solver.buffers.dTargetWeights;
}

export function setSizes(solver: SliceSolver, n: Int, m: Int, hasWeights: boolean): void {
  solver.buffers.n = n;
  solver.buffers.m = m;
  solver.buffers.hasWeights = hasWeights;
}

export function solve(solver: SliceSolver, warm: boolean, tolerance: number): number {
  return solver.solve(warm, tolerance);
}

export function restore(solver: SliceSolver): void {
  solver.restore();
}

export function toSources(solver: SliceSolver): void {
  solver.toSources();
}

export function toTargets(solver: SliceSolver, increases: boolean): void {
  solver.toTargets(increases);
}

export function toSourcesGradient(solver: SliceSolver): boolean {
  return solver.toSourcesGradient();
}

export function toTargetsGradient(solver: SliceSolver): boolean {
  return solver.toTargetsGradient();
}

// The rest is for a transport at ε > 0.

/** Saves the last solve, and returns how many numbers that took. */
export function save(solver: TransportSolver): Int {
  solver.save();
  return solver.saved.cursor;
}

/** Those numbers, in an array that has room for `size` before a `restore`. */
export function saved(solver: TransportSolver, size: Int): Float64Array {
  solver.saved.rewind(size);
  return solver.saved.numbers;
}

export function tau(solver: TransportSolver): Float64Array {
  return solver.entropic!.tau;
}

export function writePotential(solver: TransportSolver): void {
  solver.writePotential();
}

export function mean(solver: TransportSolver): number {
  return solver.squash.mean;
}

export function deviation(solver: TransportSolver): number {
  return solver.squash.deviation;
}
