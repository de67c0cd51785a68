// Passes over the lines of a table, shared among threads. Each line writes only its own row of a
// factor and its own loss, so the result does not depend on the number of threads.
import { Team, teamArray } from '../team.js';
import type { Member, Program } from '../team.js';
import { sum } from '../vectors.js';
import { KLSolver } from './kl.js';
import { ENTRIES_PER_TASK } from './line-solver.js';
import type { LineSolver } from './line-solver.js';
import type { Lines } from './lines.js';
import { strideOf } from './math.js';
import { SquaredErrorSolver } from './squared-error.js';

/** Sets of a table's entries. All but `columns` are by rows, and so go with U. */
export type Table = Partial<Record<LinesName, Lines>>;
type LinesName = 'rows' | 'columns' | 'heldOut';

export interface Problem {
  table: Table;
  rank: number;
  kl: boolean;
}

/** U, and V transposed: a row of `strideOf(rank)` numbers for each feature, and for each sample. */
export interface Factors {
  u: Float64Array;
  v: Float64Array;
}

interface Pass {
  /**
   * - `improve`: one step on each line's row of its factor;
   * - `solve`: steps until the line's loss is at its minimum;
   * - `measure`: only the loss;
   * - `project`: sets the factor to the table times the other factor.
   */
  kind: 'improve' | 'solve' | 'measure' | 'project';
  over: LinesName;
  /** The least value of the factor that moves. */
  floor?: number;
  /** See `LineSolver.improve`. */
  misfit?: number;
}

interface Shared extends Problem, Factors {
  /** The first line of each task, and then the number of lines. */
  tasks: Partial<Record<LinesName, number[]>>;
  losses: Float64Array;
}

/** The fixed work of a line is about that of this many entries. */
const ENTRIES_PER_LINE = 32;
/** A thread must have this many tasks in a pass to be worth starting. */
const TASKS_PER_THREAD = 8;
const STEP = { sweeps: 20, tolerance: 0.01, damping: 0.02 };
const FULL_STEP = { sweeps: 1000, tolerance: 1e-6, damping: 1e-9 };
const MAX_STEPS = 100;
/** In a solve, a step that gains less than this share of the loss is the last. */
const MIN_GAIN = 1e-6;

class PassMember implements Member<Pass> {
  readonly usesSimd: boolean;
  private readonly solver: LineSolver;
  private pass!: Pass;

  constructor(private readonly shared: Shared) {
    const Solver = shared.kl ? KLSolver : SquaredErrorSolver;
    this.solver = new Solver(shared.rank, shared.losses.length);
    this.usesSimd = this.solver.math.usesSimd;
  }

  prepare(pass: Pass): void {
    const { table, u, v } = this.shared;
    this.pass = pass;
    this.solver.fix(table[pass.over]!, pass.over === 'columns' ? u : v);
  }

  runTask(index: number): void {
    const { solver, shared } = this;
    const { kind, over, floor = 0, misfit } = this.pass;
    const task = {
      first: shared.tasks[over]![index],
      last: shared.tasks[over]![index + 1],
      factor: over === 'columns' ? shared.v : shared.u,
      losses: shared.losses,
    };
    solver.load(task);
    if (kind === 'improve') solver.improveAll(task, floor, STEP, misfit);
    else if (kind === 'solve') solver.forEachLine(task, () => this.solve(floor));
    else if (kind === 'measure') solver.forEachLine(task, () => solver.loss());
    else solver.forEachLine(task, () => solver.project());
  }

  private solve(floor: number): number {
    let loss = this.solver.improve(floor, FULL_STEP);
    for (let step = 1, gain = loss; step < MAX_STEPS && gain > MIN_GAIN * Math.abs(loss); step++) {
      const before = loss;
      loss = this.solver.improve(floor, FULL_STEP);
      gain = before - loss;
    }
    return loss;
  }
}

export const factorPasses: Program<Shared, Pass> = {
  name: 'nmf',
  start: (shared) => new PassMember(shared),
};

/** The first line of each task, and then the number of lines. */
export function cutIntoTasks({ count, pointers }: Lines): number[] {
  const starts = [0];
  for (let line = 1; line < count; line++) {
    const first = starts[starts.length - 1];
    const work = pointers[2 * line] - pointers[2 * first] + ENTRIES_PER_LINE * (line - first);
    if (work >= ENTRIES_PER_TASK) starts.push(line);
  }
  return [...starts, count];
}

export function usefulThreads(threads: number, tasks: number): number {
  return Math.min(threads, Math.ceil(tasks / TASKS_PER_THREAD));
}

/** A table's factors, which begin as zeros, and the threads that work on them. */
export class Passes implements Factors {
  readonly u: Float64Array;
  readonly v: Float64Array;
  /** Each line's loss, after the last pass. */
  readonly losses: Float64Array;
  private readonly shared: Shared;
  private readonly team: Team<Shared, Pass>;

  /** The table's arrays must be shared among as many `threads`. */
  constructor(
    readonly problem: Problem,
    threads: number,
  ) {
    const { table, rank } = problem;
    const features = table.rows?.count ?? table.columns!.length;
    const samples = table.rows?.length ?? table.columns!.count;
    const tasks: Shared['tasks'] = {};
    for (const [name, lines] of Object.entries(table)) {
      if (lines) tasks[name as LinesName] = cutIntoTasks(lines);
    }
    const mostTasks = Math.max(...Object.values(tasks).map(({ length }) => length));
    const useful = usefulThreads(threads, mostTasks);
    this.u = teamArray(Float64Array, features * strideOf(rank), useful);
    this.v = teamArray(Float64Array, samples * strideOf(rank), useful);
    this.losses = teamArray(Float64Array, Math.max(features, samples), useful);
    this.shared = { ...problem, u: this.u, v: this.v, tasks, losses: this.losses };
    this.team = new Team(factorPasses, this.shared, useful);
  }

  /** Returns the summed loss of those entries, after the pass. */
  async run(pass: Pass): Promise<number> {
    const { tasks, losses, table } = this.shared;
    await this.team.run(pass, tasks[pass.over]!.length - 1);
    return sum(losses.subarray(0, table[pass.over]!.count));
  }

  runAlone(pass: Pass): void {
    this.team.runAlone(pass, this.shared.tasks[pass.over]!.length - 1);
  }

  close(): Promise<void> {
    return this.team.close();
  }
}
