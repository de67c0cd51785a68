// The frozen maps of long rows, solved on the grid that training used. That is many times faster.
import { Pacer } from '../../numeric/pacer.js';
import { createRowMath } from '../../numeric/rows.js';
import { frozenMapLayout, writeFrozenMap } from '../network/frozen-maps.js';
import type { Weights } from '../network/weights.js';
import type { Architecture } from '../settings.js';
import { createGrid, readInflatingQuantiles } from '../training/host/maps.js';

function momentsOf(z: ArrayLike<number>): { mean: number; deviation: number } {
  let total = 0;
  let squares = 0;
  for (let i = 0; i < z.length; i++) {
    total += z[i] - z[0];
    squares += (z[i] - z[0]) ** 2;
  }
  const shift = total / z.length;
  return { mean: z[0] + shift, deviation: Math.sqrt(Math.max(squares / z.length - shift ** 2, 0)) };
}

/** Undefined if the rows are too short for a grid. */
export async function freezeOnGrid(
  architecture: Architecture,
  weights: Weights<Float32Array>,
): Promise<Float32Array | undefined> {
  const long = createGrid(architecture);
  if (!long) return undefined;
  const { grid, transport } = long;
  const { features, samples, rank, numQuantiles: m } = architecture;
  const math = createRowMath(samples, rank + 2);
  const [v, u, z] = [rank * math.stride, rank, math.stride].map((size) => math.allocate(size));
  weights.logV.forEach((value, at) => {
    v[Math.floor(at / samples) * math.stride + (at % samples)] = Math.exp(value);
  });
  const unpadded = z.subarray(0, samples);
  const [b, q, gaps] = [m, m, m - 1].map((length) => new Float64Array(length));
  const packed = new Float32Array(features * frozenMapLayout(m).width);
  const writeH = transport.writeH.bind(transport);
  const pacer = new Pacer();
  for (let row = 0; row < features; row++) {
    for (let k = 0; k < rank; k++) u[k] = Math.exp(weights.logU[row * rank + k]);
    math.combine(u, v, z);
    readInflatingQuantiles(weights, row, { b, q, gaps });
    grid.place(unpadded);
    transport.solve(grid.nodes, grid.weights, b);
    writeFrozenMap(packed, row, { moments: momentsOf(unpadded), writeH }, q);
    if (pacer.isDue()) await pacer.pause();
  }
  return packed;
}
