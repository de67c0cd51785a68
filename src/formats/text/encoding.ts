import { FormatError } from '../errors.js';
import { leadingText, note, type Source } from '../source.js';

/** Text is decoded this many bytes at a time, so that a large file is never one string. */
const CHUNK = 1 << 16;

/** Western text has its accents one or two at a time; other alphabets come in runs. */
const OTHER_ALPHABET = /[^\0-\x7f]{4}/;

const detected = new WeakMap<Source, string>();

/** The whole text in pieces. */
export function* decode(bytes: Uint8Array, encoding: string): Generator<string, void> {
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  // Streaming is slow for UTF-8. Without it, some Node releases decode Windows-1252 as Latin-1.
  const stream = decoder.encoding !== 'utf-8';
  for (let at = 0, end; at < bytes.length; at = end) {
    end = at + CHUNK;
    // End the chunk after any continuation bytes, so that no character is split.
    while (!stream && bytes[end] >> 6 === 0b10 && end < at + CHUNK + 3) end++;
    const text = decoder.decode(bytes.subarray(at, end), { stream });
    yield at === 0 ? text.replace(/^\ufeff+/, '') : text;
  }
}

/** Counts the characters beyond ASCII that are valid UTF-8, and those that are not. */
function countUtf8(bytes: Uint8Array): { valid: number; invalid: number } {
  let valid = 0;
  let invalid = 0;
  for (const text of decode(bytes, 'utf-8')) {
    for (const [character] of text.matchAll(/[\x80-\uffff]/g)) {
      if (character === '\ufffd') invalid++;
      else valid++;
    }
  }
  return { valid, invalid };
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
    const few = Math.min(...zeros);
    const many = Math.max(...zeros);
    if (many > start.length / 8 && few < many / 8) return zeros[0] > few ? 'utf-16be' : 'utf-16le';
    throw new FormatError(
      name,
      `byte ${start.indexOf('\0') + 1} is a NUL, so this is damaged or not text. Export it again.`,
    );
  }
  const { valid, invalid } = countUtf8(bytes);
  if (invalid === 0) return 'utf-8';
  if (valid < 2 * invalid) return 'windows-1252';
  note(source, `characters that are not valid UTF-8 were replaced by \ufffd (${invalid} in all).`);
  return 'utf-8';
}

/** The `TextDecoder` label of a text file. */
export function encodingOf(source: Source): string {
  const encoding = detected.get(source) ?? detectEncoding(source);
  detected.set(source, encoding);
  return encoding;
}

/** For files with names in them: refuses an unlikely guess of Windows-1252, and notes a likely one. */
export function checkGuessedEncoding(source: Source): void {
  if (source.options.encoding || encodingOf(source) !== 'windows-1252') return;
  for (const text of decode(source.bytes, 'windows-1252')) {
    if (!OTHER_ALPHABET.test(text)) continue;
    throw new FormatError(
      source.name,
      'its text is neither UTF-8 nor Western European. Save it as UTF-8, or set the option ' +
        '`encoding` to its code page, such as windows-1251, gbk, shift_jis or euc-kr.',
    );
  }
  note(
    source,
    'not UTF-8, so read as Windows-1252. If names look wrong, set the option `encoding`.',
  );
}
