import { describeValue } from '../../checks/describe.js';
import { checkLimit, CUT_SHORT, FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { decode, encodingOf } from './encoding.js';
import { parseNumber } from './numbers.js';
import { scanNumbers } from './scan.js';

/** A cursor over the lines of a text file, whatever its encoding and line endings. */
export class Lines {
  /** The number of the line last returned, from 1. */
  number = 0;
  private readonly chunks: Generator<string, void>;
  private isFinished = false;
  private ready: string[] = [];
  private position = 0;
  private unfinished = '';

  constructor(readonly source: Source) {
    this.chunks = decode(source.bytes, encodingOf(source));
  }

  next(): string | undefined {
    while (this.position === this.ready.length) if (!this.decodeChunk()) return undefined;
    this.number++;
    return this.ready[this.position++];
  }

  /** The words of the next line that has any before `comment`. */
  nextWords(comment = '#'): string[] | undefined {
    for (let line = this.next(); line !== undefined; line = this.next()) {
      const end = line.indexOf(comment);
      const text = (end < 0 ? line : line.slice(0, end)).trim();
      if (text) return text.split(/\s+/);
    }
    return undefined;
  }

  /** Takes the next line if it is just the plain numbers that `output` has room for. */
  nextPlainNumbers(output: Float64Array): boolean {
    const line = this.ready[this.position];
    if (line === undefined || !scanNumbers(line, 0, ' ', '.', output)) return false;
    this.next();
    return true;
  }

  /** As `nextWords`, where the file may not end before `expected`. */
  requireWords(expected: string, comment?: string): string[] {
    return this.nextWords(comment) ?? this.fail(`the file ends before ${expected}. ${CUT_SHORT}`);
  }

  /** Words are split at spaces, so a comma can only be a decimal mark. */
  value(word: string | undefined, what: string): number {
    const value = word ? parseNumber(word, word.includes(',') ? ',' : '.') : undefined;
    return value ?? this.refuse(word, what, 'a number');
  }

  finite(word: string | undefined, what: string): number {
    const value = this.value(word, what);
    return Number.isFinite(value) ? value : this.refuse(word, what, 'a finite number');
  }

  integer(word: string | number | undefined, what: string, min = 0, max = Infinity): number {
    const value = word === '' ? NaN : Number(word);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    const range = max < Infinity ? ` from ${min} to ${max}` : min > 0 ? ` from ${min}` : '';
    return this.refuse(word, what, `a whole number${range}`);
  }

  fail(problem: string): never {
    throw new FormatError(this.source.name, problem, this.number);
  }

  private refuse(word: string | number | undefined, what: string, wanted: string): never {
    if (word === undefined) this.fail(`${what} is missing. ${CUT_SHORT}`);
    this.fail(`${what} must be ${wanted}, not ${describeValue(word)}. Correct that line.`);
  }

  private decodeChunk(): boolean {
    if (this.isFinished) return false;
    const { value, done: isLast = false } = this.chunks.next();
    this.isFinished = isLast;
    let text = this.unfinished + (value ?? '');
    // DOS programs end a file with Ctrl-Z.
    if (isLast && text.endsWith('\x1a')) text = text.slice(0, -1);
    // A final CR may be half of a line ending, so it waits for the next chunk.
    const held = isLast ? '' : (/\r{1,2}$/.exec(text.slice(-2))?.[0] ?? '');
    text = text.slice(0, text.length - held.length);
    this.ready = text.includes('\r') ? text.split(/\r{0,2}\n|\r/) : text.split('\n');
    this.position = 0;
    if (!isLast || this.ready.at(-1) === '') this.unfinished = this.ready.pop() + held;
    checkLimit(this.source.name, 'lineLength', this.unfinished.length);
    return true;
  }
}

/** How many lines hold more than white space. */
export function countLines(source: Source): number {
  const lines = new Lines(source);
  let count = 0;
  for (let line = lines.next(); line !== undefined; line = lines.next()) if (line.trim()) count++;
  return count;
}
