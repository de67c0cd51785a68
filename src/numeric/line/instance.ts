import type { Runtime, SolverExports } from './runtime.js';
import type { SliceSolver } from './solver/slice.js';

const BUFFERS = [
  'x',
  'weights',
  'targetWeights',
  'carried',
  'signal',
  'dWeights',
  'dTargetWeights',
] as const;
type Buffers = Record<(typeof BUFFERS)[number], Float64Array>;

/** A solver in one of the runtimes, with views of the arrays that it shares with its caller. */
export class SolverInstance<Solver extends SliceSolver = SliceSolver> {
  readonly run: SolverExports;
  private views?: Buffers;

  constructor(
    readonly runtime: Runtime,
    readonly solver: Solver,
  ) {
    this.run = runtime.exports;
  }

  get buffers(): Buffers {
    // Growing a WebAssembly memory empties every view of it.
    if (!this.views?.x.length) {
      const views = BUFFERS.map((name) => [name, this.runtime.view(this.run[name](this.solver))]);
      this.views = Object.fromEntries(views) as Buffers;
    }
    return this.views;
  }
}
