import { limits } from './limits.js';

/** A file that cannot be read. The message gives the file, the line if there is one, and a way out. */
export class FormatError extends RangeError {
  override name = 'FormatError';

  /** @hidden The readers make these; a user only catches them. */
  constructor(
    /** The name of the file. */
    readonly file: string,
    problem: string,
    /** Counted from 1, where the fault is on one line. */
    readonly line?: number,
  ) {
    super(`${file}${line ? `, line ${line}` : ''}: ${problem}`);
  }
}

export const CUT_SHORT = 'The file is cut short or damaged: copy or export it again.';

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function checkLimit(file: string, what: keyof typeof limits, count: number): void {
  if (count <= limits[what]) return;
  const unit = what === 'lineLength' ? 'characters on one line' : what;
  throw new FormatError(
    file,
    `${formatCount(count)} ${unit} are more than the limit of ${formatCount(limits[what])}. ` +
      'Keep a part of the data, and read that.',
  );
}

/** Refuses a header that promises more items than `bytes` could hold. */
export function checkClaim(
  file: string,
  count: number,
  what: string,
  leastBytesEach: number,
  bytes: number,
): void {
  if (count * leastBytesEach <= bytes) return;
  throw new FormatError(
    file,
    `the header promises ${formatCount(count)} ${what}, more than ${formatCount(bytes)} bytes ` +
      `can hold. ${CUT_SHORT}`,
  );
}
