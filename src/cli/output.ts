import { accessSync, constants, existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import Papa from 'papaparse';
import { writeAtomically, type Content, type OutputFile } from '../node/atomic-write.js';
import { UserError } from './errors.js';
import type { Cell } from './format.js';
import { catchInterrupt } from './interrupt.js';

export interface OutputFlags {
  out?: string;
  force?: boolean;
  json?: boolean;
}

/** Each piece costs a system call. */
const CELLS_PER_PIECE = 10_000;

/** Pieces of CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front. */
export function* csv(rows: Iterable<Cell[]>): Generator<string> {
  // Some spreadsheets split at semicolons and tabs too.
  const quotes = (cell: Cell): boolean => typeof cell === 'string' && /[;\t]/.test(cell);
  const options = { escapeFormulae: /^\s*[=+\-@]|^[\t\r]/, quotes, newline: '\n' };
  let batch: Cell[][] = [];
  for (const row of rows) {
    if (batch.push(row) * row.length < CELLS_PER_PIECE) continue;
    yield `${Papa.unparse(batch, options)}\n`;
    batch = [];
  }
  if (batch.length > 0) yield `${Papa.unparse(batch, options)}\n`;
}

/** The folder of --out, checked before the work starts and made when there is something to write. */
export class OutputFolder<Name extends string> {
  /** The path of each output, by its name. */
  readonly paths: Record<Name, string>;

  constructor(
    readonly folder: string,
    names: readonly Name[],
    force: boolean | undefined,
    inputs: readonly string[],
  ) {
    let nearest = resolve(folder);
    while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
    if (!statSync(nearest).isDirectory()) {
      throw new UserError(`${nearest} is a file, but --out needs a folder.`);
    }
    accessSync(nearest, constants.W_OK);

    this.paths = Object.fromEntries(names.map((name) => [name, join(folder, name)])) as Record<
      Name,
      string
    >;
    const read = new Set(inputs.filter((path) => existsSync(path)).map(realPath));
    for (const name of names.filter((name) => existsSync(this.paths[name]))) {
      const path = this.paths[name];
      if (read.has(realPath(path)))
        throw new UserError(`${path} is an input. Choose another --out.`);
      if (!force)
        throw new UserError(`${path} exists. Choose another --out, or replace it with --force.`);
      const isForFolder = !name.includes('.');
      if (statSync(path).isDirectory() !== isForFolder) {
        throw new UserError(`${path} is in the way. Move it, or choose another --out.`);
      }
    }
  }

  files(contents: Partial<Record<Name, Content>>): OutputFile[] {
    return (Object.keys(contents) as Name[]).map((name) => [this.paths[name], contents[name]!]);
  }

  /** Writes all of the files, or none. */
  write(contents: Partial<Record<Name, Content>>): void {
    // Stopping now would only leave temporary files.
    catchInterrupt();
    writeAtomically(this.files(contents));
  }
}

/** Pipes, as in `<(…)`, have no real path. */
function realPath(path: string): string {
  return statSync(path).isFile() ? realpathSync(path) : path;
}

/** For the commands that print their result where there is no --out. */
export function optionalFolder<Name extends string>(
  { out, force }: OutputFlags,
  names: readonly Name[],
  inputs: readonly string[],
): OutputFolder<Name> | undefined {
  return out === undefined ? undefined : new OutputFolder(out, names, force, inputs);
}
