import { Gunzip } from 'fflate';
import { viewOf } from './binary.js';
import { checkLimit, CUT_SHORT, FormatError } from './errors.js';
import { limits } from './limits.js';

/** Deflate cannot shrink anything by more than this. */
const BEST_RATIO = 1032;
const SLICE = 1 << 14;
/** Real data shrinks far less than this over so many bytes. */
const BOMB = { ratio: 200, bytes: 1 << 25 };

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

export function updateCrc(previous: number, bytes: Uint8Array): number {
  let crc = ~previous;
  for (let i = 0; i < bytes.length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc;
}

export function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

/** Unpacks every member of a gzip file into one allocation, checking sizes and checksums. */
export function gunzip(name: string, packed: Uint8Array): Uint8Array {
  const damaged = new FormatError(name, `its gzip data does not unpack. ${CUT_SHORT}`);
  if (packed.length < 18) throw damaged;
  const view = viewOf(packed);

  /** Fills `output` as far as it goes, and returns the whole unpacked size. */
  const unpackInto = (output: Uint8Array): number => {
    let size = 0;
    let crc = 0;
    const stream = new Gunzip((chunk) => {
      checkLimit(name, 'bytes', size + chunk.length);
      if (size + chunk.length <= output.length) output.set(chunk, size);
      size += chunk.length;
      crc = updateCrc(crc, chunk);
    });
    // fflate does not compare checksums, so damage would pass as other numbers.
    const endMember = (end: number): void => {
      if (crc !== view.getInt32(end - 8, true)) throw damaged;
      crc = 0;
    };
    stream.onmember = endMember;
    try {
      for (let at = 0; at < packed.length; at += SLICE) {
        stream.push(packed.subarray(at, at + SLICE), at + SLICE >= packed.length);
        // The stated size wraps at 4 GiB and covers one member, so estimate it from the ratio so far.
        const ratio = size / (at + SLICE);
        if (size > BOMB.bytes && ratio > BOMB.ratio && ratio * packed.length > 2 * limits.bytes) {
          checkLimit(
            `${name} (unpacked, as estimated)`,
            'bytes',
            Math.round(ratio * packed.length),
          );
        }
      }
    } catch (error) {
      throw error instanceof FormatError ? error : damaged;
    }
    endMember(packed.length);
    return size;
  };

  const stated = view.getUint32(packed.length - 4, true);
  if (stated > packed.length * BEST_RATIO) throw damaged;
  checkLimit(`${name} (unpacked, unless it is cut short)`, 'bytes', stated);
  let output = new Uint8Array(stated);
  const size = unpackInto(output);
  // The stated size is the last member's only. With several (bgzip), the first pass just measures.
  if (size !== stated) {
    output = new Uint8Array(size);
    unpackInto(output);
  }
  return output;
}
