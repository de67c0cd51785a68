// Pictures of eight bits a channel, as data URLs.
import { deflateSync } from 'node:zlib';
import { updateCrc } from '../../formats/gzip.js';

const COLOUR_TYPES = { rgb: 2, indexed: 3 };

function chunk(type: string, data: Uint8Array): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeInt32BE(updateCrc(0, bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** A pixel is red, green and blue, or an index into a `palette` of those. */
export function pngUrl(
  pixels: Uint8ClampedArray,
  width: number,
  height: number,
  palette?: number[],
): string {
  const lineLength = pixels.length / height;
  // Each line starts with a filter byte, which stays 0.
  const lines = new Uint8Array(height * (lineLength + 1));
  for (let y = 0; y < height; y++) {
    lines.set(pixels.subarray(y * lineLength, (y + 1) * lineLength), y * (lineLength + 1) + 1);
  }
  const header = Buffer.from([
    0,
    0,
    0,
    0,
    0,
    0,
    0,
    0,
    8,
    COLOUR_TYPES[palette ? 'indexed' : 'rgb'],
    0,
    0,
    0,
  ]);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  const file = Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    chunk('IHDR', header),
    ...(palette ? [chunk('PLTE', Buffer.from(palette))] : []),
    chunk('IDAT', deflateSync(lines)),
    chunk('IEND', Buffer.alloc(0)),
  ]);
  return `data:image/png;base64,${file.toString('base64')}`;
}
