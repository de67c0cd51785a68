import { randomUUID } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  renameSync,
  rmdirSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';

/** What a file is to hold: all at once, or as pieces of text. */
export type Content = string | Uint8Array | Iterable<string>;

export type OutputFile = readonly [path: string, content: Content];

/** The system's refusal, under the name of the file that was wanted and not of its temporary one. */
export class WriteError extends Error {
  override name = 'WriteError';
  readonly code?: string;

  constructor(
    readonly path: string,
    cause: NodeJS.ErrnoException,
    isUndone: boolean,
  ) {
    const reason = getSystemErrorMap().get(cause.errno!)?.[1] ?? cause.message;
    const advice = /^(EBUSY|EPERM)$/.test(cause.code!)
      ? ' If a program has it open, close it.'
      : '';
    const outcome = isUndone
      ? 'No file was changed.'
      : 'Not every change could be undone: a missing file is beside its place, hidden, as .old.';
    super(`cannot write ${path}: ${reason}.${advice} ${outcome}`, { cause });
    this.code = cause.code;
  }
}

/** Changes to the file system that can be taken back. */
class Transaction {
  private readonly undoSteps: (() => void)[] = [];
  private readonly oldFiles: string[] = [];

  /** Writes and flushes a temporary file beside `path`, and returns its name. */
  stage(path: string, content: Content): string {
    this.makeFolder(dirname(path));
    const temporary = hiddenName(path, 'tmp');
    const descriptor = openSync(temporary, 'wx');
    this.undoSteps.push(() => unlinkSync(temporary));
    try {
      const isWhole = typeof content === 'string' || ArrayBuffer.isView(content);
      for (const piece of isWhole ? [content] : content) writeFileSync(descriptor, piece);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    return temporary;
  }

  /** Keeps the file at `path`, if there is one, under another name until `commit`. */
  setAside(path: string): void {
    const status = lstatSync(path, { throwIfNoEntry: false });
    if (!status || status.isDirectory()) return;
    const old = hiddenName(path, 'old');
    this.move(path, old);
    this.oldFiles.push(old);
  }

  move(from: string, to: string): void {
    renameSync(from, to);
    this.undoSteps.push(() => renameSync(to, from));
  }

  commit(): void {
    this.oldFiles.forEach(discard);
  }

  /** Returns whether every change was undone. */
  rollBack(): boolean {
    return this.undoSteps.reverse().map(succeeds).every(Boolean);
  }

  private makeFolder(folder: string): void {
    if (existsSync(folder) || folder === dirname(folder)) return;
    this.makeFolder(dirname(folder));
    if (mkdirSync(folder, { recursive: true })) this.undoSteps.push(() => rmdirSync(folder));
  }
}

function hiddenName(path: string, extension: string): string {
  return join(dirname(path), `.${basename(path)}.${randomUUID().slice(0, 8)}.${extension}`);
}

function succeeds(step: () => void): boolean {
  try {
    step();
    return true;
  } catch {
    return false;
  }
}

/** Removes a file that nothing needs any more. One that will not go is no reason to fail. */
export function discard(path: string): void {
  succeeds(() => unlinkSync(path));
}

/**
 * Writes all of the files, with their folders, or changes nothing. It is synchronous so that no
 * signal handler runs in between.
 */
export function writeAtomically(files: Iterable<OutputFile>): void {
  const transaction = new Transaction();
  let current = '';
  try {
    const staged = Array.from(files, ([path, content]) => {
      current = path;
      return { path, temporary: transaction.stage(path, content) };
    });
    staged.forEach(({ path, temporary }, i) => {
      current = path;
      // Nothing can fail after the last file, so it replaces the old one in a single step.
      if (i < staged.length - 1) transaction.setAside(path);
      transaction.move(temporary, path);
    });
  } catch (error) {
    const isUndone = transaction.rollBack();
    const cause = error as NodeJS.ErrnoException;
    throw cause?.errno === undefined ? error : new WriteError(current, cause, isUndone);
  }
  transaction.commit();
}
