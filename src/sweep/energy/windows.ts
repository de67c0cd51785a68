// Cuts the levels from 0 to 1 into windows. A window holds a few steps of every quantile function,
// so the sweep's sorts and trees stay in the cache, and its rounding errors do not build up.
import { Sorter } from '../../numeric/sort.js';
import type { QuantileFunctions } from '../space/quantile-functions.js';

/** A window ends where the median function has taken this many steps. */
const STEPS_PER_WINDOW = 8;

/** The steps of two collections, clipped to a range of levels. Levels count from its start. */
export class Window {
  /** How many steps it holds. Those of one function are consecutive. */
  size = 0;
  width = 0;
  /** Each function's first step, and then `size`. */
  readonly firstSteps: Int32Array;
  /** Each step's index in the first collection, or past that, in the second. */
  steps!: Int32Array;
  values!: Float64Array;
  /** The weight of the step's function, negative in the second collection. */
  masses!: Float64Array;
  durations!: Float64Array;
  /** At the level `changes.keys[c]`, step `leaving[changes.order[c]]` gives way to the next. */
  changes!: Sorter;
  leaving!: Int32Array;
  changeCount = 0;

  constructor(functionCount: number) {
    this.firstSteps = new Int32Array(functionCount + 1);
  }

  reserve(size: number): void {
    if (this.steps?.length >= size) return;
    const capacity = Math.ceil(1.5 * size);
    this.steps = new Int32Array(capacity);
    this.values = new Float64Array(capacity);
    this.masses = new Float64Array(capacity);
    this.durations = new Float64Array(capacity);
    this.changes = new Sorter(capacity);
    this.leaving = new Int32Array(capacity);
  }
}

/** A quantile function's place in the sweep. */
interface Cursor {
  functions: QuantileFunctions;
  mass: number;
  /** Added to a step's index to number it across both collections. */
  base: number;
  step: number;
  lastInWindow: number;
  last: number;
}

/** Yields the windows in order. They are one object, refilled. */
export function* windows(first: QuantileFunctions, second: QuantileFunctions): Generator<Window> {
  const cursors = [...startCursors(first, 1, 0), ...startCursors(second, -1, first.values.length)];
  const window = new Window(cursors.length);
  const ahead = new Sorter(cursors.length);
  let from = 0;
  while (from < 1) {
    cursors.forEach(({ functions, step, last }, i) => {
      ahead.keys[i] = functions.levels[Math.min(step + STEPS_PER_WINDOW, last)];
    });
    ahead.sort(cursors.length);
    const to = ahead.keys[cursors.length >> 1];
    window.reserve(findLastSteps(cursors, to));
    fill(window, cursors, from, to);
    yield window;
    from = to;
  }
}

function startCursors(functions: QuantileFunctions, sign: number, base: number): Cursor[] {
  return Array.from(functions.weights, (weight, i) => {
    const step = functions.offsets[i];
    const last = functions.offsets[i + 1] - 1;
    return { functions, mass: sign * weight, base, step, lastInWindow: step, last };
  }).filter(({ mass }) => mass !== 0);
}

/** Finds each function's step at the level `to`, and counts the steps up to there. */
function findLastSteps(cursors: Cursor[], to: number): number {
  let size = 0;
  for (const cursor of cursors) {
    const { levels } = cursor.functions;
    let step = cursor.step;
    while (step < cursor.last && levels[step] <= to) step++;
    cursor.lastInWindow = step;
    size += step - cursor.step + 1;
  }
  return size;
}

function fill(window: Window, cursors: Cursor[], from: number, to: number): void {
  const { firstSteps, steps, values, masses, durations, changes, leaving } = window;
  let size = 0;
  let changeCount = 0;
  for (let i = 0; i < cursors.length; i++) {
    const { functions, mass, base, lastInWindow } = cursors[i];
    for (let step = cursors[i].step, start = from; step <= lastInWindow; step++, size++) {
      const end = step < lastInWindow ? functions.levels[step] : to;
      steps[size] = base + step;
      values[size] = functions.values[step];
      masses[size] = mass;
      durations[size] = end - start;
      start = end;
      if (step < lastInWindow) {
        changes.keys[changeCount] = end - from;
        leaving[changeCount++] = size;
      }
    }
    cursors[i].step = lastInWindow;
    firstSteps[i + 1] = size;
  }
  changes.sort(changeCount);
  window.size = size;
  window.changeCount = changeCount;
  window.width = to - from;
}
