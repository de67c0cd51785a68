// Batches of short slices, solved four at a time in float32 by numeric/simd/short-slices.
import { borrowSimdHeap } from '../../numeric/wasm/heap.js';
import { SHORT_SLICES_MODULE } from '../../numeric/wasm/short-slices.generated.js';
import { variableInputs } from '../line.js';
import type { LineGradients, LineInputs, LineKernelSettings } from '../line.js';
import type { HostArray } from './arrays.js';
import type { HostInputs } from './register.js';

/** [slices, m]: the m − 1 rises of a slice's potential and then a 1, or zeros if it is unsolved. */
export type ShortSolution = Float32Array;

export interface ShortResults {
  output: HostArray;
  marginalError: HostArray;
  potential?: HostArray;
}

type ShortExports = Record<'layOut' | 'solve' | 'differentiate', (...values: number[]) => number>;

/** Past these sizes the general solver is faster. */
const MAX_TARGETS = 48;
const MAX_SOURCES = 256;
const MAX_ENTRIES = 2560;
/** Under this ε a solve takes more steps, and most entries of the plan are zero. */
const SMALL_EPSILON = 3e-3;
const MAX_ENTRIES_AT_SMALL_EPSILON = 1280;
/** Float32 knows a squashed value to 6e-8, and a logit moves by κ times that. */
const MAX_KAPPA = 400;
const MIN_EPSILON = 1e-3;
const MIN_TOLERANCE = 1e-6;
const MAX_ITERATIONS = 24;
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
  const { epsilon, tolerance, increasing = false } = settings;
  const [count, n] = inputs.x.shape;
  const m = inputs.targetWeights.shape[1];
  const state = { values: new Float32Array(count * m), shape: [count, m] };
  // The share of the sources that a cut blurs on either side.
  const window = Math.max(0.5 / n, Math.min(0.7 * Math.sqrt(epsilon), (epsilon * (m - 1)) / 2));
  const variables = variableInputs(inputs, settings);
  const movesWeights = variables.includes('weights') || variables.includes('targetWeights');
  // The output of a light source, like the gradient of a weight, magnifies the marginal error.
  const isDelicate = movesWeights || (inputs.weights && settings.readout === 'toSources');
  // Any output moves by n or m times a misplaced mass, and a large ε leaves it a narrow range.
  const margin = isDelicate || epsilon > 0.1 ? 0.1 : Math.min(1, 8 / Math.max(n, m));
  const goal = Math.max(MIN_TOLERANCE, margin * tolerance);
  const minPivot = isDelicate ? MIN_PIVOT : 0;
  const maxScore = variables.includes('weights') ? MAX_SCORE : Infinity;
  const rules = [window, goal, tolerance, MAX_ITERATIONS, minPivot, maxScore, Number(increasing)];
  const written = [state, output, marginalError, potential];
  const ran = inChunks(inputs, settings, [], written, ({ solve }, table, slices) =>
    solve(table, slices, ...rules),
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
  const written = [x, weights, targetWeights, carried];
  const ran = inChunks(inputs, settings, [state, dOutput], written, (exports, table, slices) =>
    exports.differentiate(table, slices),
  );
  if (!ran) throw new Error('tfjs-ot: WebAssembly was refused the memory for a gradient');
}

function kappaOf(epsilon: number, m: number): number {
  return 2 / (epsilon * (m - 1));
}

function suits(inputs: HostInputs<LineInputs>, settings: LineKernelSettings): boolean {
  const { readout, epsilon, tolerance, maxIterations = Infinity } = settings;
  const n = inputs.x.shape[1];
  const m = inputs.targetWeights.shape[1];
  if (readout === 'plan' || inputs.mask || inputs.targetCounts) return false;
  if (n < 2 || m < 2 || n > MAX_SOURCES || m > MAX_TARGETS) return false;
  if (n * m > (epsilon < SMALL_EPSILON ? MAX_ENTRIES_AT_SMALL_EPSILON : MAX_ENTRIES)) return false;
  if (epsilon < MIN_EPSILON || kappaOf(epsilon, m) > MAX_KAPPA) return false;
  return tolerance >= MIN_TOLERANCE && maxIterations >= MAX_ITERATIONS;
}

/**
 * Calls `run` on each chunk of slices, with a table of where the inputs, `read` and `written` are
 * in the heap, in that order. False if there is no heap.
 */
function inChunks(
  inputs: HostInputs<LineInputs>,
  { epsilon, squash, readout }: LineKernelSettings,
  read: HostArray[],
  written: (HostArray | undefined)[],
  run: (exports: ShortExports, table: number, slices: number) => void,
): boolean {
  const { x, weights, targetWeights, carried } = inputs;
  const [count, n] = x.shape;
  const m = targetWeights.shape[1];
  const arrays = [x, weights, targetWeights, carried, ...read, ...written];
  const problem = [n, m, kappaOf(epsilon, m), Number(squash), Number(readout === 'toTargets')];
  const workBytes = borrowSimdHeap<ShortExports>(SHORT_SLICES_MODULE, 0)?.exports.layOut(
    0,
    ...problem,
  );
  if (workBytes === undefined) return false;
  const heap = borrowSimdHeap<ShortExports>(
    SHORT_SLICES_MODULE,
    workBytes + 4 * arrays.length * CHUNK * Math.max(n, m),
  );
  if (!heap) return false;
  heap.exports.layOut(heap.float32(workBytes / 4).byteOffset, ...problem);

  const table = heap.int32(2 * arrays.length).fill(0);
  const copies = arrays.flatMap((array, index) => {
    if (!array) return [];
    const { values, shape } = array;
    const stride = shape[0] === 1 ? 0 : values.length / shape[0];
    const copy = heap.float32(stride ? Math.min(CHUNK, count) * stride : values.length);
    table.set([copy.byteOffset, 4 * stride], 2 * index);
    return { values, stride, copy, isWritten: index >= arrays.length - written.length };
  });
  for (let first = 0; first < count; first += CHUNK) {
    const slices = Math.min(CHUNK, count - first);
    for (const { values, stride, copy } of copies) {
      copy.set(stride ? values.subarray(first * stride, (first + slices) * stride) : values);
    }
    run(heap.exports, table.byteOffset, slices);
    for (const { values, stride, copy, isWritten } of copies) {
      if (isWritten) values.set(stride ? copy.subarray(0, slices * stride) : copy, first * stride);
    }
  }
  return true;
}
