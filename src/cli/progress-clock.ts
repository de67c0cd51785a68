/** An estimate from less than this much time, or this share of the work, would be a guess. */
const MIN_SECONDS = 2;
const MIN_SHARE = 0.01;
/** Between the lines of a log. The wait grows with the run, so that a long one stays short to read. */
const SECONDS_BETWEEN_LINES = 10;
const SHARE_OF_RUN_BETWEEN_LINES = 0.1;

function describeSeconds(seconds: number): string {
  if (seconds < 20) return `${Math.ceil(seconds)} s`;
  if (seconds < 90) return `${5 * Math.round(seconds / 5)} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  return `${(seconds / 3600).toFixed(1)} h`;
}

/** Estimates the time left, and spaces the lines that stand in for a bar in a log. */
export class ProgressClock {
  private began?: number;
  private lastLine = 0;

  /** `now` gives the seconds since the command began. */
  constructor(private readonly now = (): number => performance.now() / 1000) {}

  /** Undefined while it is too early to say. A share of 0 restarts the clock. */
  timeLeft(share: number): string | undefined {
    const now = this.now();
    if (share === 0 || this.began === undefined) this.began = now;
    const elapsed = now - this.began;
    if (elapsed < MIN_SECONDS || share < MIN_SHARE || share >= 1) return undefined;
    return `about ${describeSeconds((elapsed * (1 - share)) / share)} left`;
  }

  /** True at most once in a while, and never in a short run. */
  isLineDue(): boolean {
    const now = this.now();
    const wait = Math.max(SECONDS_BETWEEN_LINES, SHARE_OF_RUN_BETWEEN_LINES * now);
    if (now - this.lastLine < wait) return false;
    this.lastLine = now;
    return true;
  }
}
