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

async function besideSort(
  name: OperatorName,
  shape: number[],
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
    note: `threads 1 : 1; costs ${(ours / peer).toFixed(2)} sorts`,
  };
}

export default async function* (): AsyncIterable<Row> {
  for (const shape of [
    [4096, 16],
    [512, 100],
    [64, 512],
    [1, 8192],
    [1, 1e6],
  ]) {
    yield besideSort('softRank', shape);
    yield besideSort('softSort', shape);
  }
  yield besideSort('softSort', [64, 512], { epsilon: 0 });
  yield besideSort('softSort', [1, 1e6], { epsilon: 0 });
}
