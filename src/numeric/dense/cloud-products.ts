// Products with the row softmax of the cost between two clouds, each in one pass.
import { largestMagnitude } from '../vectors.js';
import type { CloudCost } from './cloud-cost.js';
import type { Floats } from './passes.js';
import { SoftmaxStream } from './softmax-stream.js';
import type { Precision } from './workspace.js';

/** Π, the softmax of (h_j − C_ij / ε) in each row. */
export interface CloudSoftmax {
  cost: CloudCost;
  h: Float64Array;
  epsilon: number;
  precision: Precision;
}

/** The matrix of Σ_k left_ik right_jk. */
export interface LowRank {
  left: Floats;
  right: Floats;
  rank: number;
}

export interface PointGradients {
  forRows: Float64Array;
  forColumns: Float64Array;
  /** Of W. */
  columnSums: Float64Array;
}

/** The gradients of Σ W_ij C_ij for the points, where W is Π times the factors, entry by entry. */
export function pointGradients(
  { cost, h, epsilon, precision }: CloudSoftmax,
  { left, right, rank }: LowRank,
): PointGradients {
  const { n, m, x, y, dimensions: d, metric } = cost;
  const stream = new SoftmaxStream(cost, precision, { blocks: 1, vectors: 2 * d + rank + 4 });
  const { workspace, block, ones, sums } = stream;
  const { passes, layout } = workspace;
  // The factors are brought to a size that suits float32.
  const [leftSize, rightSize] = [largestMagnitude(left) || 1, largestMagnitude(right) || 1];
  const W = workspace.block();
  const rowFactors = workspace.perRow(rank);
  const columnFactors = workspace.asColumns(
    Float64Array.from(right).map((entry) => entry / rightSize),
    rank,
  );
  const centredY = cost.centred(y);
  const yColumns = workspace.asColumns(centredY, d);
  const coordinates = Array.from({ length: d }, (_, k) => yColumns.subarray(k * layout.stride));
  const moments = coordinates.map(() => workspace.columnSums());
  const columnSums = workspace.columnSums();
  const columnTotals = metric === 'euclidean' ? workspace.columnSums() : columnSums;
  const rowOnes = workspace.perRow().fill(1);
  const coordinate = workspace.perRow();
  const rowTotals = workspace.rowSums();
  const dots = workspace.rowSums();
  const centredX = new Float64Array(layout.blockRows * d);
  const forRows = new Float64Array(n * d);
  // The gradient of C_ij for x_i is 2 (x_i − y_j), or (x_i − y_j) / C_ij.
  const scale = (metric === 'euclidean' ? 1 : 2) * leftSize * rightSize;

  stream.run(h, epsilon, (first, rows) => {
    for (let at = 0; at < rows * rank; at++) {
      rowFactors[at] = left[first * rank + at] / (leftSize * sums[Math.floor(at / rank)]);
    }
    passes.pairs(W, rows, rowFactors, columnFactors, rank, 'product');
    passes.combine(W, rows, block, false);
    passes.addRows(W, rows, rowOnes, columnSums);
    if (metric === 'euclidean') {
      stream.read(block, first, rows);
      passes.combine(W, rows, block, true);
      passes.addRows(W, rows, rowOnes, columnTotals);
    }
    passes.rowDots(W, rows, ones, rowTotals);
    cost.centred(x.subarray(first * d, (first + rows) * d), centredX);
    for (let k = 0; k < d; k++) {
      passes.rowDots(W, rows, coordinates[k], dots);
      for (let i = 0; i < rows; i++) {
        coordinate[i] = centredX[i * d + k];
        forRows[(first + i) * d + k] = scale * (rowTotals[i] * coordinate[i] - dots[i]);
      }
      passes.addRows(W, rows, coordinate, moments[k]);
    }
  });

  const forColumns = new Float64Array(m * d);
  for (let j = 0; j < m; j++) {
    for (let k = 0; k < d; k++) {
      forColumns[j * d + k] = scale * (columnTotals[j] * coordinates[k][j] - moments[k][j]);
    }
  }
  const unscaled = columnSums.subarray(0, m).map((total) => total * leftSize * rightSize);
  return { forRows, forColumns, columnSums: unscaled };
}

/** Π values, where the values have `channels` numbers for each column. */
export function averageColumns<Out extends Floats>(
  { cost, h, epsilon, precision }: CloudSoftmax,
  values: Floats,
  channels: number,
  out: Out,
): Out {
  const stream = new SoftmaxStream(cost, precision, { blocks: 0, vectors: channels + 1 });
  const { workspace, block, sums } = stream;
  // Taken from one of them, values far from 0 keep their digits.
  const origin = values.subarray(0, channels);
  const offsets = Float64Array.from(values).map((entry, at) => entry - origin[at % channels]);
  const columns = workspace.asColumns(offsets, channels);
  const perChannel = Array.from(origin, (_, k) => columns.subarray(k * workspace.layout.stride));
  const dots = workspace.rowSums();
  stream.run(h, epsilon, (first, rows) => {
    for (let k = 0; k < channels; k++) {
      workspace.passes.rowDots(block, rows, perChannel[k], dots);
      for (let i = 0; i < rows; i++)
        out[(first + i) * channels + k] = origin[k] + dots[i] / sums[i];
    }
  });
  return out;
}

/** Πᵀ values, where the values have `channels` numbers for each row. */
export function spreadRows(
  { cost, h, epsilon, precision }: CloudSoftmax,
  values: Floats,
  channels: number,
): Float64Array {
  const stream = new SoftmaxStream(cost, precision, { blocks: 0, vectors: channels + 1 });
  const { workspace, block, sums } = stream;
  const totals = Array.from({ length: channels }, () => workspace.columnSums());
  const weights = workspace.perRow();
  stream.run(h, epsilon, (first, rows) => {
    for (let k = 0; k < channels; k++) {
      for (let i = 0; i < rows; i++) weights[i] = values[(first + i) * channels + k] / sums[i];
      workspace.passes.addRows(block, rows, weights, totals[k]);
    }
  });
  const out = new Float64Array(cost.m * channels);
  return out.map((_, at) => totals[at % channels][Math.floor(at / channels)]);
}
