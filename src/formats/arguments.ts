// Checks of what callers pass to the public parsers.
import { describeValue } from '../checks/describe.js';
import { checkBoolean, checkChoice, checkNumber, checkOptions } from '../checks/options.js';
import type { InputFile, ParseOptions } from './types.js';

const KNOWN = [
  'encoding',
  'delimiter',
  'decimal',
  'header',
  'rowNames',
  'nameColumn',
  'dropColumns',
  'keepColumns',
  'skipLines',
  'sheet',
  'layer',
  'onNote',
] as const;

function isColumn(value: unknown): boolean {
  return typeof value === 'string' || (Number.isInteger(value) && (value as number) >= 1);
}

export function checkParseOptions<Options extends ParseOptions>(
  caller: string,
  options: Options,
  more: (keyof Options & string)[] = [],
): void {
  checkOptions(caller, options, [...KNOWN, ...more]);
  const { encoding, delimiter, decimal, header, rowNames, skipLines, onNote } = options;
  const refuse = (name: string, value: unknown, wanted: string): never => {
    throw new TypeError(`${caller}: ${name} must be ${wanted}, not ${describeValue(value)}`);
  };
  try {
    new TextDecoder(encoding);
  } catch {
    refuse('encoding', encoding, "a label such as 'windows-1251' or 'shift_jis'");
  }
  if (delimiter !== undefined && !(typeof delimiter === 'string' && /^[^"\r\n]$/.test(delimiter))) {
    refuse('delimiter', delimiter, 'one character');
  }
  if (decimal !== undefined) checkChoice(caller, 'decimal', decimal, ['.', ',']);
  if (header !== undefined) checkBoolean(caller, 'header', header);
  if (rowNames !== undefined) checkBoolean(caller, 'rowNames', rowNames);
  if (options.nameColumn !== undefined && !isColumn(options.nameColumn)) {
    refuse('nameColumn', options.nameColumn, 'a heading, or a number from 1');
  }
  for (const name of ['dropColumns', 'keepColumns'] as const) {
    const columns = options[name];
    if (columns !== undefined && !(Array.isArray(columns) && columns.every(isColumn))) {
      refuse(name, columns, 'an array of headings, or of numbers from 1');
    }
  }
  if (skipLines !== undefined)
    checkNumber(caller, 'skipLines', skipLines, { integer: true, min: 0 });
  if (options.sheet !== undefined && !isColumn(options.sheet)) {
    refuse('sheet', options.sheet, 'a name, or a number from 1');
  }
  if (options.layer !== undefined && typeof options.layer !== 'string') {
    refuse('layer', options.layer, 'a name');
  }
  if (onNote !== undefined && typeof onNote !== 'function') refuse('onNote', onNote, 'a function');
}

/** One file or several, as a list. */
export function checkFiles(caller: string, input: InputFile | readonly InputFile[]): InputFile[] {
  const files = [input].flat();
  const isFile = (file: InputFile | undefined): boolean =>
    typeof file?.name === 'string' &&
    typeof file.bytes?.byteLength === 'number' &&
    (file.beside === undefined || (Array.isArray(file.beside) && file.beside.every(isFile)));
  if (files.length > 0 && files.every(isFile)) return files;
  throw new TypeError(
    `${caller}: a file must be { name, bytes }, with bytes a Uint8Array or an ArrayBuffer, ` +
      `not ${describeValue(input)}`,
  );
}
