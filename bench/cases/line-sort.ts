// Soft ranks and sorts with their gradients, beside a plain sort of the same rows.
import { medianTime } from '../harness.js';
import type { Row } from '../harness.js';
import { BUDGET_MS, timeInTurn, variedInputs } from '../line-work.js';
import type { OperatorName, Settings } from '../line-work.js';

function plainSortTime([rows, n]: number[], inputs: Float32Array[]): Promise<number> {
  const copy = new Float32Array(rows * n);
  const slices = Array.from({ length: rows }, (_, row) => copy.subarray(row * n, (row + 1) * n));
  let turn = 0;
  return medianTime(
    () => slices.forEach((slice) => slice.sort()),
    BUDGET_MS,
    () => copy.set(inputs[turn++ % inputs.length]),
  );
}

/** `mostSorts` is the target: how many plain sorts a pass may cost. */
async function besideSort(
  name: OperatorName,
  shape: number[],
  mostSorts: number,
  settings: Settings = {},
): Promise<Row> {
  const inputs = variedInputs(shape);
  const ours = await timeInTurn(name, shape, inputs, settings);
  const peer = await plainSortTime(shape, inputs);
  return {
    work: `${settings.epsilon === 0 ? 'exact ' : ''}${name}, [${shape.join(', ')}], forward and backward`,
    beside: 'Float32Array.prototype.sort',
    ours,
    peer,
    target: 1 / mostSorts,
    note: `threads 1 : 1; costs ${(ours / peer).toFixed(2)} sorts, of at most ${mostSorts}`,
  };
}

export default async function* (): AsyncIterable<Row> {
  for (const [rows, n, mostSorts] of [
    [4096, 16, 12],
    [512, 100, 15],
    [64, 512, 4],
    [1, 8192, 2],
    [1, 1e6, 1],
  ]) {
    yield besideSort('softRank', [rows, n], mostSorts);
    yield besideSort('softSort', [rows, n], mostSorts);
  }
  yield besideSort('softSort', [64, 512], 3, { epsilon: 0 });
  yield besideSort('softSort', [1, 1e6], 3, { epsilon: 0 });
}
