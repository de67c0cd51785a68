// Batches of short slices, solved four at a time in float32 by numeric/short-slices.ts.
import { MAX_ITERATIONS, MIN_TOLERANCE, ShortSlices } from '../../numeric/short-slices.js';
import type { MatrixName } from '../../numeric/short-slices.js';
import { borrowSimdHeap } from '../../numeric/wasm/heap.js';
import { variableInputs } from '../line.js';
import type { LineGradients, LineInputs, LineKernelSettings } from '../line.js';
import type { HostArray } from './arrays.js';
import type { HostInputs } from './register.js';

/** The solver's `state`, [slices, m]. */
export type ShortSolution = Float32Array;

export interface ShortResults {
  output: HostArray;
  marginalError: HostArray;
  potential?: HostArray;
}

type Matrices = Partial<Record<MatrixName, HostArray>>;

/** Past these sizes the general solver is faster. */
const MAX_TARGETS = 64;
const MAX_SOURCES = 1024;
const MAX_ENTRIES = 4096;
/** Under this ε a solve takes more steps, and most entries of the plan are zero. */
const SMALL_EPSILON = 3e-3;
const MAX_ENTRIES_AT_SMALL_EPSILON = 1024;
/** Over this ε the general solver needs few nodes. */
const LARGE_EPSILON = 0.05;
const MAX_ENTRIES_AT_LARGE_EPSILON = 3072;
/**
 * Where less than this joins the two sides of a cut, the potential turns on marginal errors that
 * float32 cannot see.
 */
const MIN_PIVOT = 1e-3;
/** The gradient of a weight magnifies rounding by the square of its value's standard score. */
const MAX_SCORE = 16;
/** The slices that are copied in and out at a time. */
const CHUNK = 128;

/**
 * Writes the results of the slices that it can solve, and leaves the others' as they are.
 * Undefined if the batch does not suit it.
 */
export function solveShortSlices(
  inputs: HostInputs<LineInputs>,
  settings: LineKernelSettings,
  { output, marginalError, potential }: ShortResults,
): ShortSolution | undefined {
  if (!suits(inputs, settings)) return undefined;
  const { epsilon, tolerance, increasing } = settings;
  const [count, n] = inputs.x.shape;
  const m = inputs.targetWeights.shape[1];
  const state = { values: new Float32Array(count * m), shape: [count, m] };
  const variables = variableInputs(inputs, settings);
  const movesWeights = variables.includes('weights') || variables.includes('targetWeights');
  // The output of a light source, like the gradient of a weight, magnifies the marginal error.
  const isDelicate = movesWeights || (inputs.weights && settings.readout === 'toSources');
  // Any output moves by n or m times a misplaced mass, and a large ε leaves it a narrow range.
  const margin = isDelicate || epsilon > 0.1 ? 0.1 : Math.min(1, 8 / Math.max(n, m));
  const minPivot = isDelicate ? MIN_PIVOT : 0;
  const maxScore = variables.includes('weights') ? MAX_SCORE : Infinity;
  const rules = { tolerance, margin, minPivot, maxScore, increasing };
  const written = { state, output, marginalError, potential };
  const ran = inChunks(inputs, settings, {}, written, (solver, slices) =>
    solver.solve(slices, rules),
  );
  return ran ? state.values : undefined;
}

/** `m` is the number of targets. */
export function isSolved(solution: ShortSolution, slice: number, m: number): boolean {
  return solution[(slice + 1) * m - 1] === 1;
}

/** Adds the gradients of the solved slices to those that `gradients` holds. */
export function differentiateShortSlices(
  inputs: HostInputs<LineInputs>,
  solution: ShortSolution,
  dOutput: HostArray,
  settings: LineKernelSettings,
  { x, weights, targetWeights, carried }: HostInputs<LineGradients>,
): void {
  const state = { values: solution, shape: [inputs.x.shape[0], inputs.targetWeights.shape[1]] };
  const written = { dX: x, dWeights: weights, dTargetWeights: targetWeights, dCarried: carried };
  const ran = inChunks(inputs, settings, { state, dOutput }, written, (solver, slices) =>
    solver.differentiate(slices),
  );
  if (!ran) throw new Error('tfjs-ot: WebAssembly was refused the memory for a gradient');
}

function maxEntries(epsilon: number): number {
  if (epsilon < SMALL_EPSILON) return MAX_ENTRIES_AT_SMALL_EPSILON;
  return epsilon > LARGE_EPSILON ? MAX_ENTRIES_AT_LARGE_EPSILON : MAX_ENTRIES;
}

function suits(inputs: HostInputs<LineInputs>, settings: LineKernelSettings): boolean {
  const { readout, epsilon, tolerance, maxIterations = Infinity } = settings;
  const n = inputs.x.shape[1];
  const m = inputs.targetWeights.shape[1];
  if (readout === 'plan' || inputs.mask || inputs.targetCounts) return false;
  if (n > MAX_SOURCES || m > MAX_TARGETS) return false;
  if (n * m > maxEntries(epsilon)) return false;
  return tolerance >= MIN_TOLERANCE && maxIterations >= MAX_ITERATIONS;
}

/** Calls `run` on each chunk of slices, copied in and out. False if there is no solver for them. */
function inChunks(
  { x, weights, targetWeights, carried }: HostInputs<LineInputs>,
  { epsilon, squash, readout }: LineKernelSettings,
  read: Matrices,
  written: Matrices,
  run: (solver: ShortSlices, slices: number) => void,
): boolean {
  const [count, n] = x.shape;
  const m = targetWeights.shape[1];
  const problem = { n, m, epsilon, squash, readsTargets: readout === 'toTargets' };
  const solver = ShortSlices.create(problem, CHUNK, borrowSimdHeap);
  if (!solver) return false;
  const matrices: Matrices = { x, weights, targetWeights, carried, ...read, ...written };
  const copies = Object.entries(matrices).flatMap(([name, array]) => {
    if (!array) return [];
    const { values, shape } = array;
    const length = values.length / shape[0];
    const copy = solver.allocate(name as MatrixName, Math.min(CHUNK, shape[0]), length);
    return { values, stride: shape[0] === 1 ? 0 : length, copy, isWritten: name in written };
  });
  for (let first = 0; first < count; first += CHUNK) {
    const slices = Math.min(CHUNK, count - first);
    for (const { values, stride, copy } of copies) {
      copy.set(stride ? values.subarray(first * stride, (first + slices) * stride) : values);
    }
    run(solver, slices);
    for (const { values, stride, copy, isWritten } of copies) {
      if (isWritten) values.set(stride ? copy.subarray(0, slices * stride) : copy, first * stride);
    }
  }
  return true;
}
