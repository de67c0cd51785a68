import { randomUUID } from 'node:crypto';
import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** What a file is to hold: all at once, or as pieces of text. */
export type Content = string | Uint8Array | Iterable<string>;

/**
 * Writes each file under a temporary name and flushes it, then renames them all, in order. A failure
 * while writing changes none of them. It is synchronous so that no signal handler runs in between.
 */
export function writeAtomically(files: Iterable<readonly [path: string, content: Content]>): void {
  const staged: [temporary: string, path: string][] = [];
  try {
    for (const [path, content] of files) {
      const temporary = join(dirname(path), `.${basename(path)}.${randomUUID().slice(0, 8)}.tmp`);
      const descriptor = openSync(temporary, 'wx');
      staged.push([temporary, path]);
      try {
        const isWhole = typeof content === 'string' || ArrayBuffer.isView(content);
        for (const piece of isWhole ? [content] : content) writeFileSync(descriptor, piece);
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    }
    for (const [temporary, path] of staged) renameSync(temporary, path);
  } catch (error) {
    for (const [temporary] of staged) rmSync(temporary, { force: true });
    throw error;
  }
}
