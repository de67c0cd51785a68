// What every parser starts from: a file that is unpacked and is not of a kind we cannot read.
import { checkLimit, FormatError } from './errors.js';
import { gunzip, isGzip } from './gzip.js';
import type { InputFile, ParseOptions } from './types.js';

export interface Source {
  name: string;
  /** In lower case, without the dot and without `.gz`. */
  extension: string;
  bytes: Uint8Array;
  options: ParseOptions;
}

const WORKBOOK = 'this is a spreadsheet workbook. Open it, save the sheet as CSV, and read that.';
const REPACK = 'Unpack it first: of the compressed formats, only gzip is read.';

/** Files that people bring and that we do not read, by their first bytes. */
/* eslint-disable no-control-regex */
const FOREIGN: [RegExp, string][] = [
  [/^PK\x03\x04.*(\[Content_Types\]|_rels\/|docProps\/|xl\/|opendocument|Index\/)/s, WORKBOOK],
  [/^\xd0\xcf\x11\xe0|^.{0,3}<\?xml.*office:spreadsheet/s, WORKBOOK],
  [/^PK\x03\x04.{26}[^\0]*\.npy/s, 'this is a .npz archive. Save one array with numpy.save.'],
  [/^PK\x03\x04/, `this is a zip archive. ${REPACK}`],
  [/^(BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf)/, `this file is compressed. ${REPACK}`],
  [/^.{257}ustar[\0 ]/s, 'this is a tar archive. Unpack it, and read what it holds.'],
  [/^\x89HDF/, 'this is an HDF5 file. Export the matrix as a 10x folder, Matrix Market or CSV.'],
  [/^(RD[XA]\d\n|X\n\0\0\0)/, 'this is an R data file. Export the table with write.csv.'],
  [/^PAR1\x15/, 'this is a Parquet file. Export the table as CSV.'],
  [
    /^version https:\/\/git-lfs/,
    'this is a Git LFS pointer, not the data. Fetch the data with git lfs pull.',
  ],
];
/* eslint-enable no-control-regex */

/** The name without its folders and without `.gz`. */
export function baseName(name: string): string {
  return name.replace(/^.*[\\/]/s, '').replace(/\.gz$/i, '');
}

export function extensionOf(name: string): string {
  return /\.([^.]*)$/.exec(baseName(name))?.[1].toLowerCase() ?? '';
}

/** The first bytes, one character each. */
export function leadingText(bytes: Uint8Array, length = 1024): string {
  return Array.from(bytes.subarray(0, length), (byte) => String.fromCharCode(byte)).join('');
}

export function openSource({ name, bytes: content }: InputFile, options: ParseOptions): Source {
  let bytes = ArrayBuffer.isView(content) ? content : new Uint8Array(content);
  checkLimit(name, 'bytes', bytes.length);
  if (isGzip(bytes)) bytes = gunzip(name, bytes);
  if (bytes.length === 0) throw new FormatError(name, 'the file is empty. Export it again.');
  const extension = extensionOf(name);
  const start = leadingText(bytes);
  if (start.startsWith('PK\x03\x04') && /^(xls[xmb]|ods|numbers)$/.test(extension)) {
    throw new FormatError(name, WORKBOOK);
  }
  const foreign = FOREIGN.find(([signature]) => signature.test(start));
  if (foreign) throw new FormatError(name, foreign[1]);
  return { name, extension, bytes, options };
}

export function note({ name, options }: Source, message: string): void {
  options.onNote?.(`${name}: ${message}`);
}
