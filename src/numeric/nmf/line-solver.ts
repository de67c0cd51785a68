// With one factor held fixed, each line of the table is a small convex problem in its own row w of the
// other. Zeros need no visit: they enter through a moment of the fixed rows f, which lines share.
import type { Lines } from './lines.js';
import { createFactorMath, LANES, strideOf } from './math.js';
import type { FactorMath } from './math.js';

/** A task is some whole lines, with about this many entries. */
export const ENTRIES_PER_TASK = 2 ** 14;

export interface Effort {
  // How closely a step's quadratic is minimised. See `descend`.
  sweeps: number;
  tolerance: number;
  /**
   * A step counts the change in a missing entry's prediction as an error, with this weight. That moves
   * no minimum, but keeps a factor that the known entries hardly see from leaping.
   */
  damping: number;
}

/** The lines `first` up to `last`, with the factor that holds their w, and a place for each one's loss. */
export interface Task {
  first: number;
  last: number;
  factor: Float64Array;
  losses: Float64Array;
}

/**
 * A factor that lives on a line's missing entries could grow without bound there. So its moment counts
 * as if, beside the mean factor's, at least this share were on known entries.
 */
const MIN_KNOWN_SHARE = 0.3;

export abstract class LineSolver {
  readonly math: FactorMath;
  /** The selected line's row of the factor that moves. */
  readonly w: Float64Array;
  protected readonly stride: number;
  protected readonly gradient: Float64Array;
  protected readonly lowest: Float64Array;
  protected readonly hessian: Float64Array;
  /** The predictions of the listed entries. */
  protected readonly y: Float64Array;
  /** The moment of all the fixed rows. */
  protected readonly wholeMoment: Float64Array;
  /** The moment of the selected line's entries that are not missing. See `findMoment`. */
  protected readonly moment: Float64Array;
  /** What `findRestraint` adds to each factor's own moment. */
  protected readonly restraint: Float64Array;
  protected readonly ones: Float64Array;
  // The selected line's known entries are `from` to `to` in `math`, and its missing ones run to `end`.
  protected from = 0;
  protected to = 0;
  protected end = 0;
  /** For each group of lines, the moment of its chosen blocks. */
  private groupMoments: Float64Array[] = [];
  private group = 0;
  /** The group whose moment `moment` is, or −1 if it is one line's own. */
  private momentGroup = -1;
  private lines!: Lines;
  /** The place in `lines` of the first entry in `math`. */
  private offset = 0;

  /** No line, and no side of the table, is longer than `longest`. */
  constructor(
    protected readonly rank: number,
    longest: number,
    private readonly order: 1 | 2,
  ) {
    const stride = strideOf(rank);
    const spare = 4 * (longest + 4) + 3 * stride * stride + (8 + 3 * LANES) * stride;
    const entries = ENTRIES_PER_TASK + longest + 1;
    const math = createFactorMath({ rank, rows: longest, entries, spare });
    this.math = math;
    this.stride = stride;
    this.w = math.allocate(stride);
    this.gradient = math.allocate(stride);
    this.lowest = math.allocate(stride);
    this.hessian = math.allocate(stride * stride);
    this.y = math.allocate(longest + 3);
    this.wholeMoment = math.allocate(stride ** order);
    this.moment = math.allocate(stride ** order);
    this.restraint = new Float64Array(rank);
    this.ones = math.allocate(longest).fill(1);
  }

  /**
   * Lowers the selected line's loss over w ≥ floor, and returns it. `misfit`, from 0 to 1, is the table's
   * loss over its size. The guards against wild predictions fade with it, so that an exact product is found.
   */
  abstract improve(floor: number, effort: Effort, misfit?: number): number;
  /** The moment of the entries `from` to `to`: Σ f under KL, and Σ f fᵀ under squared error. */
  protected abstract sumMoment(from: number, to: number, out: Float64Array): void;
  /** The loss of w on the selected line. `moment` is up to date. */
  protected abstract measure(): number;

  /** Takes a copy of the fixed factor, which has a row for each entry of a line. */
  fix(lines: Lines, fixed: Float64Array): void {
    const { math, moment, wholeMoment } = this;
    const { groupCount, crossGroups, isChosen } = lines.blocks;
    this.lines = lines;
    math.fixed.set(fixed);
    const starts = new Int32Array(groupCount + 1);
    for (let i = 0; i < lines.length; i++) starts[crossGroups[i] + 1]++;
    for (let cross = 0; cross < groupCount; cross++) starts[cross + 1] += starts[cross];
    const free = starts.slice();
    for (let i = 0; i < lines.length; i++) math.indices[free[crossGroups[i]]++] = i;

    wholeMoment.fill(0);
    this.groupMoments = Array.from({ length: groupCount }, () => new Float64Array(moment.length));
    for (let cross = 0; cross < groupCount; cross++) {
      this.sumMoment(starts[cross], starts[cross + 1], moment);
      add(moment, wholeMoment);
      for (let group = 0; group < groupCount; group++) {
        if (isChosen[group * groupCount + cross]) add(moment, this.groupMoments[group]);
      }
    }
    this.momentGroup = -1;
  }

  /** Takes a copy of the task's entries. */
  load({ first, last }: Task): void {
    const { pointers, indices, values } = this.lines;
    const end = pointers[2 * last];
    this.offset = pointers[2 * first];
    // Shared memory is copied a byte at a time, unless it starts on an 8-byte boundary.
    this.offset -= this.offset % 2;
    this.math.indices.set(indices.subarray(this.offset, end));
    this.math.values.set(values.subarray(this.offset, end));
  }

  /** Calls `work`, which may change w and gives a loss, on each line of the loaded task. */
  forEachLine({ first, last, factor, losses }: Task, work: () => number): void {
    const { w, rank, stride } = this;
    for (let line = first; line < last; line++) {
      this.select(line);
      for (let k = 0; k < rank; k++) w[k] = factor[line * stride + k];
      losses[line] = work();
      for (let k = 0; k < rank; k++) factor[line * stride + k] = w[k];
    }
  }

  improveAll(task: Task, floor: number, effort: Effort, misfit?: number): void {
    this.forEachLine(task, () => this.improve(floor, effort, misfit));
  }

  protected select(line: number): void {
    const { pointers, blocks } = this.lines;
    this.from = pointers[2 * line] - this.offset;
    this.to = pointers[2 * line + 1] - this.offset;
    this.end = pointers[2 * line + 2] - this.offset;
    this.group = blocks.lineGroups[line];
  }

  loss(): number {
    this.findMoment();
    return this.measure();
  }

  /** Sets w to the line times the fixed factor, with the guesses for its listed missing entries. It has no loss. */
  project(): number {
    this.math.sumValues(this.from, this.end, this.w);
    return 0;
  }

  protected get hasMissing(): boolean {
    return this.end > this.to || this.groupMoments.length > 1;
  }

  protected findMoment(): void {
    const { moment, group } = this;
    const ofGroup = this.groupMoments[group];
    if (this.end > this.to) {
      this.sumMoment(this.to, this.end, moment);
      // The factors are not negative, so only rounding can take a moment under zero.
      for (let at = 0; at < moment.length; at++) moment[at] = Math.max(ofGroup[at] - moment[at], 0);
      this.momentGroup = -1;
    } else if (this.momentGroup !== group) {
      moment.set(ofGroup);
      this.momentGroup = group;
    }
  }

  /** `moment` must be up to date. */
  protected findRestraint(misfit: number): void {
    const { rank, moment, wholeMoment, restraint } = this;
    const step = this.order === 1 ? 1 : this.stride + 1;
    let meanShare = 0;
    for (let k = 0; k < rank; k++) meanShare += moment[k * step] / wholeMoment[k * step] / rank;
    const leastShare = MIN_KNOWN_SHARE * Math.sqrt(misfit) * meanShare;
    for (let k = 0; k < rank; k++) {
      restraint[k] = Math.max(leastShare * wholeMoment[k * step] - moment[k * step], 0) || 0;
    }
  }

  protected dot(a: Float64Array, b: Float64Array): number {
    let total = 0;
    for (let k = 0; k < this.rank; k++) total += a[k] * b[k];
    return total;
  }
}

function add(terms: Float64Array, sums: Float64Array): void {
  for (let at = 0; at < sums.length; at++) sums[at] += terms[at];
}
