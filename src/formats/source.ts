// What every parser starts from: a file that is unpacked and is not of a kind we cannot read.
import { checkLimit, FormatError } from './errors.js';
import { gunzip, isGzip } from './gzip.js';
import { describeForeign, ON_DEMAND, onDemandFormatOf } from './signatures.js';
import type { InputFile, ParseOptions } from './types.js';

export interface Source {
  name: string;
  /** In lower case, without the dot and without `.gz`. */
  extension: string;
  bytes: Uint8Array;
  options: ParseOptions;
  beside?: readonly InputFile[];
}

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

/** The file without its gzip, whatever it holds. */
export function unpackSource(file: InputFile, options: ParseOptions): Source {
  const { name, bytes: content, beside } = file;
  let bytes = ArrayBuffer.isView(content) ? content : new Uint8Array(content);
  checkLimit(name, 'bytes', bytes.length);
  if (isGzip(bytes)) bytes = gunzip(name, bytes);
  if (bytes.length === 0) throw new FormatError(name, 'the file is empty. Export it again.');
  return { name, extension: extensionOf(name), bytes, options, beside };
}

/** A file for the synchronous parsers. One that they cannot read is refused by its format's name. */
export function openSource(file: InputFile, options: ParseOptions): Source {
  const source = unpackSource(file, options);
  const { name, extension, bytes } = source;
  const start = leadingText(bytes);
  const format = onDemandFormatOf(extension, start);
  if (format) {
    const parser = format === 'hdf5' || format === 'xlsx' ? 'parseTableAsync' : 'parseGraphsAsync';
    const problem = `this is ${ON_DEMAND[format]}, whose reader is loaded on demand. Use ${parser}.`;
    throw new FormatError(name, problem);
  }
  const foreign = describeForeign(extension, start, leadingText(bytes.subarray(-64)));
  if (foreign) throw new FormatError(name, foreign);
  return source;
}

export function note({ name, options }: Pick<Source, 'name' | 'options'>, message: string): void {
  options.onNote?.(`${name}: ${message}`);
}
