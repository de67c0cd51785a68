import { coarsePosition, readGuideRow, type Guide } from './guide.js';
import { interpolate } from './lattice.js';

/** Steps of the R2 sequence, whose values spread evenly over any patch of pixels. */
const DITHER_X = 0.7548776662;
const DITHER_Y = 0.569840291;

/**
 * Shifts the colours of `strip` in place, and leaves its opacity. The strip starts at row `top` of a
 * picture that is `rows` tall.
 */
export function recolor(
  strip: ImageData,
  shifts: Float32Array,
  guide: Guide,
  { top = 0, rows = strip.height } = {},
): void {
  const { data, width, height } = strip;
  const positions = Float64Array.from({ length: width }, (_, x) =>
    coarsePosition(x, width, guide.width),
  );
  // One pixel longer, so that the last has a neighbour to give no share to.
  const row = new Float32Array(4 * (guide.width + 1));
  const smoothed = new Float64Array(3);
  const shift = new Float64Array(3);
  for (let y = 0; y < height; y++) {
    readGuideRow(guide, top + y, rows, row);
    for (let x = 0; x < width; x++) {
      const pixel = 4 * (y * width + x);
      const left = 4 * (positions[x] | 0);
      const share = positions[x] - left / 4;
      const gain = row[left + 3] + share * (row[left + 7] - row[left + 3]);
      for (let channel = 0; channel < 3; channel++) {
        const offset =
          row[left + channel] + share * (row[left + 4 + channel] - row[left + channel]);
        smoothed[channel] = gain * data[pixel + channel] + offset;
      }
      interpolate(shifts, smoothed, shift);
      // Under half a level either way: it breaks up bands, and leaves an unshifted pixel as it was.
      const phase = x * DITHER_X + (top + y) * DITHER_Y;
      const dither = 0.9 * (phase - (phase | 0) - 0.5);
      for (let channel = 0; channel < 3; channel++)
        data[pixel + channel] += shift[channel] + dither;
    }
  }
}
