// Flags that several commands share, and checks of what was typed.
import { InvalidArgumentError, Option } from 'commander';
import { checkNumber, type NumberRange } from '../checks/options.js';
import type { ParseOptions } from '../formats/types.js';
import { DEFINITIONS } from '../models/definitions/index.js';
import type { Kind, QMFQOptions } from '../models/settings.js';
import { toFlag, UsageError } from './errors.js';
import type { FitOptions } from '../models/training/fit-options.js';

export type ReadFlags = Omit<ParseOptions, 'onNote'>;

export function parseOptionsOf(flags: ReadFlags): ReadFlags {
  const { encoding, delimiter, decimal, header, rowNames, skipLines } = flags;
  const { nameColumn, dropColumns, keepColumns, sheet, layer } = flags;
  return {
    encoding,
    delimiter,
    decimal,
    header,
    rowNames,
    skipLines,
    nameColumn,
    dropColumns,
    keepColumns,
    sheet,
    layer,
  };
}

export function numberIn(range: NumberRange): (text: string) => number {
  return (text) => {
    try {
      return checkNumber('', '', text.trim() === '' ? NaN : Number(text), range);
    } catch (error) {
      // Commander names the flag and the value, so keep only the rule from our message.
      const rule = /must be .*(?=, not)/.exec((error as Error).message)?.[0];
      throw new InvalidArgumentError(`It ${rule}.`);
    }
  };
}

export function numberOption(flags: string, description: string, range: NumberRange): Option {
  return new Option(flags, description).argParser(numberIn(range));
}

export function countOption(flags: string, description: string, min = 1, max?: number): Option {
  return numberOption(flags, description, { integer: true, min, max });
}

export function seedOption(): Option {
  return numberOption('--seed <n>', 'the seed of every random choice', { integer: true }).default(
    0,
  );
}

function parseEncoding(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new InvalidArgumentError('It must be a label such as utf-8, windows-1251 or shift_jis.');
  }
}

function parseDelimiter(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t';
  if (text === 'space') return ' ';
  if (/^[^"\r\n]$/.test(text)) return text;
  throw new InvalidArgumentError('It must be one character, tab or space.');
}

/** Commas set columns apart, unless quoted as in CSV. The flag may be repeated. */
function parseColumns(text: string, earlier: string[] = []): string[] {
  const columns = (text.match(/\s*"[^"]*"|[^,]+/g) ?? []).map((column) =>
    column.trim().replace(/^"(.*)"$/s, '$1'),
  );
  if (columns.length > 0) return [...earlier, ...columns];
  throw new InvalidArgumentError('It must list headings, or numbers from 1.');
}

export function readOptions(): Option[] {
  return [
    new Option('--delimiter <char>', 'one character, tab or space').argParser(parseDelimiter),
    new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']),
    new Option('--encoding <label>', 'a code page, such as windows-1251').argParser(parseEncoding),
    new Option('--header', 'the first row names the columns'),
    new Option('--no-header', 'the first row is data'),
    new Option('--row-names', 'the first column names the rows'),
    new Option('--no-row-names', 'the first column is data'),
    new Option('--name-column <column>', 'the heading or number of the column that names the rows'),
    new Option('--drop-columns <a,b>', 'columns to leave out, by heading or number').argParser(
      parseColumns,
    ),
    new Option('--keep-columns <a,b>', 'columns that are data, whatever they look like').argParser(
      parseColumns,
    ),
    countOption('--skip-lines <n>', 'lines to pass over at the top', 0),
    new Option('--sheet <name>', "a workbook's sheet, by name or number"),
    new Option('--layer <name>', "an .h5ad's matrix: X, raw or a layer"),
  ];
}

export function outputOptions(out: string, isRequired = false): Option[] {
  return [
    new Option('-o, --out <dir>', out).makeOptionMandatory(isRequired),
    new Option('-f, --force', 'replace earlier results in that folder'),
    new Option('--json', 'print the result as JSON'),
  ];
}

export interface StudyFlags
  extends Omit<QMFQOptions, 'rank'>, Omit<FitOptions, 'callbacks' | 'signal'> {
  model: Kind | 'auto';
  rank?: number[];
  validationFraction: number;
}

/** The model that was asked for. `auto` sets QMF against NMF. */
export function firstKind({ model }: Pick<StudyFlags, 'model'>): Kind {
  return model === 'auto' ? 'qmf' : model;
}

export function checkStudyFlags(
  flags: StudyFlags & { topBy?: string; topFeatures?: number },
): void {
  if (flags.topBy && !flags.topFeatures) throw new UsageError('--top-by needs --top-features.');
  const ownKeys = DEFINITIONS[firstKind(flags)].optionKeys;
  const allKeys = Object.values(DEFINITIONS).flatMap(({ optionKeys }) => optionKeys);
  const foreign = allKeys.find((key) => flags[key] !== undefined && !ownKeys.includes(key));
  if (foreign) throw new UsageError(`--model ${flags.model} has no ${toFlag(foreign)}.`);
  if (flags.validationFraction > 0) return;
  const refuse = (need: string): never => {
    throw new UsageError(`${need} held-out entries, so --validation-fraction cannot be 0.`);
  };
  if (flags.patience) refuse('--patience needs');
  if (flags.rank && flags.rank.length > 1) refuse('Several ranks need');
  if (flags.model === 'auto') refuse('--model auto needs');
}
