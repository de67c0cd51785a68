// The zip archive that a workbook is.
import { unzipSync, type UnzipFileInfo } from 'fflate';
import { viewOf } from '../binary.js';
import { checkLimit, CUT_SHORT, FormatError } from '../errors.js';
import { updateCrc } from '../gzip.js';
import { leadingText, type Source } from '../source.js';

/** An entry of a zip's directory: its signature, and where its fields are. */
const ENTRY = { signature: 0x02014b50, crc: 16, nameLength: 28, name: 46 };

/** fflate does not compare checksums, so damage would pass as other numbers. */
function statedCrc(archive: Uint8Array, path: string): number | undefined {
  const view = viewOf(archive);
  for (let at = archive.length - ENTRY.name; at >= 0; at--) {
    if (view.getUint32(at, true) !== ENTRY.signature) continue;
    const length = view.getUint16(at + ENTRY.nameLength, true);
    const name = leadingText(archive.subarray(at + ENTRY.name), length);
    if (name === path) return view.getInt32(at + ENTRY.crc, true);
  }
  return undefined;
}

/** One part of the workbook, unpacked, or nothing if there is none at `path`. */
export function openPart(workbook: Source, path: string): Source | undefined {
  const { name, bytes: archive } = workbook;
  const damaged = new FormatError(name, `this workbook does not unpack. ${CUT_SHORT}`);
  const filter = (entry: UnzipFileInfo): boolean => {
    if (entry.name.replaceAll('\\', '/').toLowerCase() !== path.toLowerCase()) return false;
    checkLimit(`${name} (unpacked)`, 'bytes', entry.originalSize);
    return true;
  };
  let found: [string, Uint8Array] | undefined;
  try {
    [found] = Object.entries(unzipSync(archive, { filter }));
  } catch (error) {
    throw error instanceof FormatError ? error : damaged;
  }
  if (!found) return undefined;
  const [storedPath, bytes] = found;
  if (updateCrc(0, bytes) !== statedCrc(archive, storedPath)) throw damaged;
  return { name, extension: 'xml', bytes, options: {} };
}
