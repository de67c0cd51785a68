import { FormatError } from '../errors.js';
import { leadingText, note, type Source } from '../source.js';

/** Text is decoded this many bytes at a time, so that a large file is never one string. */
export const CHUNK = 1 << 20;

const detected = new WeakMap<Source, string>();

function isUtf8(bytes: Uint8Array): boolean {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  try {
    for (let at = 0; at < bytes.length; at += CHUNK) {
      decoder.decode(bytes.subarray(at, at + CHUNK), { stream: at + CHUNK < bytes.length });
    }
    return true;
  } catch {
    return false;
  }
}

function detectEncoding(source: Source): string {
  const { name, bytes, options } = source;
  const start = leadingText(bytes);
  if (/^(\xff\xfe\0\0|\0\0\xfe\xff)/.test(start)) {
    throw new FormatError(name, 'this is UTF-32 text. Save it as UTF-8.');
  }
  if (start.startsWith('\xff\xfe')) return 'utf-16le';
  if (start.startsWith('\xfe\xff')) return 'utf-16be';
  if (start.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (options.encoding) return options.encoding;
  if (start.includes('\0')) {
    // In UTF-16, digits and separators have a zero in every other byte.
    const zeros = [0, 0];
    for (let i = 0; i < start.length; i++) if (bytes[i] === 0) zeros[i % 2]++;
    const [few, many] = [Math.min(...zeros), Math.max(...zeros)];
    if (many > start.length / 8 && few < many / 8) return zeros[0] > few ? 'utf-16be' : 'utf-16le';
    throw new FormatError(name, 'this is not a text file. Export the data in a supported format.');
  }
  if (isUtf8(bytes)) return 'utf-8';
  note(
    source,
    'not UTF-8, so read as Windows-1252. If names look wrong, set the option `encoding`.',
  );
  return 'windows-1252';
}

/** The `TextDecoder` label of a text file. */
export function encodingOf(source: Source): string {
  const encoding = detected.get(source) ?? detectEncoding(source);
  detected.set(source, encoding);
  return encoding;
}
