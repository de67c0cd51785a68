// A map that stretches a sky's few colours would stretch its grain, JPEG blocks and 8-bit steps too.
// So a pixel's shift is looked up for a smoothed colour, gain × pixel + offset: the local mean where
// the picture is flat, and the pixel itself at an edge. This is a guided filter, fitted on a small copy.
import { blur2 } from 'd3';

export interface Guide {
  width: number;
  height: number;
  /** The offsets of red, green and blue, and then the gain, for each pixel of the small copy. */
  coefficients: Float32Array;
}

/** In pixels of the small copy. */
const RADIUS = 2;
/** Variation of less than this many levels counts as noise. */
const NOISE = 6;

export function fitGuide({ data, width, height }: ImageData): Guide {
  const localMean = (valueAt: (pixel: number) => number): Float32Array => {
    const plane = new Float32Array(width * height).map((_, pixel) => valueAt(pixel));
    blur2({ data: plane, width, height }, RADIUS);
    return plane;
  };
  const squaredNorm = (red: number, green: number, blue: number) =>
    red ** 2 + green ** 2 + blue ** 2;
  const means = [0, 1, 2].map((channel) => localMean((pixel) => data[4 * pixel + channel]));
  const squares = localMean((i) => squaredNorm(data[4 * i], data[4 * i + 1], data[4 * i + 2]));
  const coefficients = new Float32Array(data.length);
  squares.forEach((square, i) => {
    const variance = Math.max(0, square - squaredNorm(means[0][i], means[1][i], means[2][i])) / 3;
    const gain = variance / (variance + NOISE ** 2);
    for (let channel = 0; channel < 3; channel++) {
      coefficients[4 * i + channel] = (1 - gain) * means[channel][i];
    }
    coefficients[4 * i + 3] = gain;
  });
  return { width, height, coefficients };
}

/** Where the centre of pixel `index` of `size` lies among `count` coarser ones. */
export function coarsePosition(index: number, size: number, count: number): number {
  return Math.min(count - 1, Math.max(0, ((index + 0.5) * count) / size - 0.5));
}

/** Interpolates the coefficients along row `y` of a picture with `rows` of them, into `row`. */
export function readGuideRow(guide: Guide, y: number, rows: number, row: Float32Array): void {
  const { width, height, coefficients } = guide;
  const position = coarsePosition(y, rows, height);
  const above = 4 * width * Math.floor(position);
  const below = 4 * width * Math.ceil(position);
  const share = position % 1;
  for (let i = 0; i < 4 * width; i++) {
    row[i] = (1 - share) * coefficients[above + i] + share * coefficients[below + i];
  }
}
