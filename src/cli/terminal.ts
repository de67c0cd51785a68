// All that the command prints: results on stdout; notes, progress and errors on stderr.
import { SingleBar } from 'cli-progress';
import { withFlags } from './errors.js';
import { ProgressClock } from './progress-clock.js';
import { formatCell, type Cell } from './format.js';

/** A folder of files can repeat one note hundreds of times. */
const MOST_NOTES_SHOWN = 10;

/** Names from files must not be able to drive the terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, '\ufffd');
}

/** Aligned columns, with numbers to the right. */
export function textTable([header, ...rows]: Cell[][]): string {
  const cells = [header, ...rows].map((row) => row.map(formatCell));
  const widths = header.map((_, j) => Math.max(...cells.map((row) => row[j].length)));
  const pad = (cell: string, j: number): string =>
    typeof rows[0][j] === 'string' ? cell.padEnd(widths[j]) : cell.padStart(widths[j]);
  return cells.map((row) => `  ${row.map(pad).join('   ')}`.trimEnd()).join('\n');
}

class Terminal {
  readonly notes: string[] = [];
  private bar?: SingleBar;
  private readonly clock = new ProgressClock();

  readonly note = (message: string): void => {
    const count = this.notes.push(withFlags(message));
    if (count > MOST_NOTES_SHOWN + 1) return;
    const shown =
      count > MOST_NOTES_SHOWN ? 'there are more: --json lists them all.' : withFlags(message);
    this.endProgress();
    process.stderr.write(`note: ${printable(shown)}\n`);
  };

  /** Says that the result is not to be trusted. */
  warn(message: string): void {
    this.endProgress();
    process.stderr.write(`warning: ${printable(message)}\n`);
  }

  error(message: string): void {
    this.endProgress();
    process.stderr.write(`error: ${printable(message)}\n`);
  }

  /** Shows `share` of the work as done, from 0 to 1. A share of 0 begins a new piece of work. */
  progress(share: number, stage: string): void {
    const timeLeft = this.clock.timeLeft(share);
    const label = timeLeft ? `${timeLeft}  ${stage}` : stage;
    if (!process.stderr.isTTY) {
      if (this.clock.isLineDue()) process.stderr.write(`${Math.floor(100 * share)}%  ${label}\n`);
      return;
    }
    if (!this.bar) {
      this.bar = new SingleBar({
        stream: process.stderr,
        format: '{bar} {percentage}%  {label}',
        barsize: 24,
        barCompleteChar: '█',
        barIncompleteChar: '░',
        autopadding: true,
        clearOnComplete: true,
        // Otherwise it switches wrapping off, and a killed process leaves the terminal so.
        linewrap: true,
      });
      this.bar.start(1000, 0, { label });
    }
    this.bar.update(Math.floor(1000 * share), { label });
  }

  endProgress(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  /** Prints the result: `data` under --json, and otherwise `text`, or pieces of CSV as they are. */
  finish({ json }: { json?: boolean }, data: object, text: string | Iterable<string>): void {
    this.endProgress();
    if (json) process.stdout.write(`${JSON.stringify({ ...data, notes: this.notes })}\n`);
    else if (typeof text === 'string') process.stdout.write(`${printable(text)}\n`);
    else
      for (const piece of text)
        process.stdout.write(process.stdout.isTTY ? printable(piece) : piece);
  }
}

export const terminal = new Terminal();
